"""A min-sum decoder's arithmetic and its loss, in words."""

from collections.abc import Iterable

from gen.design.facts import Loss
from gen.design.tuning.loss import FLOOR
from gen.markdown import markdown_table
from gen.store.records import Design
from sim.channel.channel_kinds import CHANNELS
from sim.decoder.spec import DecoderSpec

LOSS_PLOT = "loss.png"


def floor_in_words(loss: Loss) -> str:
    worst = max(loss.probes, key=lambda probe: probe.own / probe.frames, default=None)
    if worst and (worst.own > 3 or not loss.saturated_failures):
        return (
            f"at {worst.ebn0_db:g} dB it fails {worst.own / worst.frames:.1e} of frames that "
            "sum-product corrects"
        )
    return "one or two saturated inputs of the wrong sign defeat it"


def loss_in_words(loss: Loss) -> str:
    if loss.sum_product_ebn0_db is None:
        return f"Its loss is unknown, since sum-product does not reach a FER of {loss.fer:g} here."
    floor = f"No floor of its own was seen above a FER of about {FLOOR:.0e}."
    if loss.own_floor:
        floor = f"It has a floor of its own: {floor_in_words(loss)}."
    if loss.db is None:
        return f"It never reaches a FER of {loss.fer:g} in simulation. {floor}"
    where = f"With {CHANNELS[loss.channel].title} it" if loss.channel != "awgn" else "It"
    return (
        f"{where} loses {loss.db:.2f} dB (simulated, ± {2 * loss.standard_error:.2f}) against "
        f"sum-product, which reaches a FER of {loss.fer:g} at {loss.sum_product_ebn0_db:.2f} dB. "
        f"{floor}"
    )


def _listed(table: Iterable[float]) -> str:
    return ",".join(map(str, table))


def arithmetic_flags(spec: DecoderSpec) -> str:
    """The flags that give this fixed-point arithmetic to any command."""
    flags = [f"--decoder min-sum --llr-bits {spec.llr_bits} --message-bits {spec.message_bits}"]
    flags += [f"--llr-step {spec.llr_step}"] * spec.knows_erasures
    flags += [f"--read-thresholds {_listed(spec.read_thresholds)}"] if spec.read_thresholds else []
    flags += [f"--total-bits {spec.total_bits}"] * bool(spec.total_bits)
    flags += [f"--llr-table {_listed(spec.llr_table)}"] if spec.llr_table else []
    if spec.message_table:
        flags.append(f"--message-table {_listed(spec.message_table)}")
    else:
        flags.append(f"--scale {spec.scale:g} --offset {spec.offset:g}")
    if spec.class_tables:
        classes = (f"{d}:{w}:{_listed(table)}" for d, w, table in spec.class_tables)
        flags.append(" ".join(["--class-tables", *classes]))
    if spec.rescue_tables:
        phases = (f"{iterations}:{_listed(table)}" for iterations, table in spec.rescue_tables)
        flags.append(" ".join([f"--iterations {spec.iterations} --rescue-tables", *phases]))
    return " \\\n".join(flags + ["--ties channel"] * (spec.ties == "channel"))


def arithmetic_sections(design: Design, plotted: bool) -> list[str]:
    """The datasheet's paragraphs for a decoder that was tuned or has a loss."""
    loss, tuning = design.loss, design.tuning
    if not loss and not tuning:
        return []
    origin = "It was not tuned."
    if tuning:
        origin = f"It was tuned for this code on {CHANNELS[tuning.channel].title}."
    elif design.decoder.message_table:
        origin = "Its tables were given to this build, which did not tune them."
    if tuning and tuning.reason:
        origin += f" That fell short: {tuning.reason}."
    parts = [
        "## The arithmetic",
        f"{origin} These flags give it to any command:",
        f"```\n{arithmetic_flags(design.decoder)}\n```",
    ]
    if loss:
        parts.append(
            f"{loss_in_words(loss)} Sum-product is layered, in floating point, and has the same "
            "iteration limit. The loss and the plot count frames with a wrong information bit"
            f"{', and leave the rescue out' * bool(design.decoder.rescue)}."
        )
        parts += [f"![The FER beside sum-product's]({LOSS_PLOT})"] * plotted
    if loss and loss.probes:
        header = ["Eb/N0, dB", "Frames", "With any wrong bit", "Which sum-product corrects"]
        rows = [[f"{p.ebn0_db:g}", f"{p.frames:,}", str(p.wrong), str(p.own)] for p in loss.probes]
        parts.append("These simulations looked for a floor, and say nothing of lower rates:")
        parts.append(markdown_table(header, rows))
    return parts
