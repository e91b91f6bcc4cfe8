"""The hardware's sections of the datasheet of a build for several codes."""

from gen.codes.sets import LEAST_LAYERS, drops_layers
from gen.hdl.export.datasheet import (
    decoder_meanings,
    memory_table,
    number,
    port_table,
    symbols_in_words,
)
from gen.hdl.export.overview import Overview
from gen.hdl.framing.axi import AxiCore
from gen.hdl.parts.varying import at
from gen.hdl.sets.core import SetCore
from gen.hdl.sets.decoder import SetDecoder
from gen.hdl.sets.encoder import SetEncoder
from gen.markdown import markdown_table, plain

_TYPICAL_ITERATIONS, _LAYERS = 5, (LEAST_LAYERS, 6, 8, 13, 24, 35)
_CHOICE = {
    "mode": "The frame's code. Like the data, it must hold until the first beat is taken.",
    "layers": f"5G: the block rows in use, from {LEAST_LAYERS}. 0, or too many, means all.",
    "fillers": "5G: the last message bits that are 0, up to all but the first 2·Z",
}
_FIVE_G = """
A 5G frame with L layers is the message's block columns and the first L of parity. Its fillers keep
their places at every port, and whatever is sent there is ignored. The figures below are for all
layers."""


def _sizes(core: SetCore, mode: int) -> list[str]:
    beats = (f"{at(side.beats, mode):,}" for side in (core.inlet, core.outlet))
    return [str(mode), plain(core.codes[mode].name), str(core.beat_of(mode)), *beats]


def _frames(core: SetDecoder) -> str:
    inputs = "the columns that are sent" if core.options.sent_only else "all its columns"
    outputs = "the message" if core.options.output == "message" else "the same"
    return f"{inputs}, and leaves as {outputs}"


def _with_fewer_layers(core: SetDecoder) -> str:
    """For the last mode of each 5G graph."""
    graphs = {
        code.block_shape[0]: mode for mode, code in enumerate(core.codes) if drops_layers(code)
    }
    rows = [
        (
            plain(core.codes[mode].name),
            *(number(core.plan.clocks_per_iteration(mode, every - own)) for own in _LAYERS),
        )
        for every, mode in graphs.items()
    ]
    table = markdown_table(("Layers", *map(str, _LAYERS)), rows)
    return f" With fewer layers, an iteration takes these clocks.\n\n{table}" * bool(rows)


def decoder_sections(decoder: AxiCore[SetDecoder], top: str, shown: Overview) -> str:
    core, plan, rows = decoder.core, decoder.core.plan, []
    iterations = min(_TYPICAL_ITERATIONS, core.spec.iteration_limit)
    for mode, code in enumerate(core.codes):
        timing = core.timing(mode)
        figures = timing.clocks_per_iteration, timing.latency_per_iteration, timing.port_clocks
        rate = 100 * code.k / timing.interval_for(iterations)
        rows.append(
            [*_sizes(core, mode), *map(number, (plan.frames_at_once(mode), *figures, rate))]
        )
    header = (
        *("Mode", "Code", "Symbols a beat", "Beats in", "Beats out", "Frames at once"),
        *("Clocks an iteration", "For a lone frame", "Ports' clocks", "Information Mb/s"),
    )
    meanings = decoder_meanings(core) | _CHOICE
    used, full = plan.multiplexers
    return f"""## Ports

`decoder.v` has the top module `{top}`, with two AXI4-Stream ports.

{shown.blocks}

{port_table(decoder, meanings)}

A frame comes in as {_frames(core)}, in the code's own order.
A mode uses the low symbols of each beat. The others are ignored at the input, and 0 at the output.
{symbols_in_words(core, [code.graph for code in core.codes])}
Frames leave in the order in which they came. One that ends early is filled with zeros, one that
ends late is cut, and both are flagged. One whose code does not exist is dropped up to its `tlast`,
and leaves as a single beat of zeros with the error bit set.
{_FIVE_G * bool(plan.fillers)}

{shown.details}

## Timing

{markdown_table(header, rows)}

These are computed from the schedules, for ports that do not stall. In a run of frames of one code,
a frame of i iterations costs i + 1 times the clocks of an iteration, or the ports' clocks if those
are more. The rate is for {iterations} iterations and a 100 MHz clock.

A frame of another code waits until the decoder is empty. If every frame differs, each is a lone
frame.{_with_fewer_layers(core)}

## Shifters

Rotating one bit of every lane takes {used:,} two-input multiplexers, against {full:,} with full
barrel shifters.

## Memories

{memory_table(core.memories())}

The programs, of which there are {len(plan.programs)}, have {plan.rom_steps:,} steps in all.
Another ROM holds each mode's shifts.
"""


def encoder_section(encoder: AxiCore[SetEncoder], top: str, shown: Overview) -> str:
    core, rows = encoder.core, []
    for mode, code in enumerate(core.codes):
        clocks = core.clocks_per_frame(mode)
        rows.append([*_sizes(core, mode), f"{clocks:,}", number(100 * code.k / clocks)])
    meanings = _CHOICE | {
        "s_axis_tdata": f"Up to {core.symbols_per_beat} message bits",
        "m_axis_tdata": f"Up to {core.symbols_per_beat} bits of the codeword",
        "m_axis_tuser": "There is no such code",
    }
    header = (
        "Mode",
        "Code",
        "Bits a beat",
        "Beats in",
        "Beats out",
        "Clocks a frame",
        "Information Mb/s",
    )
    return f"""## The encoder

`encoder.v` has the top module `{top}`, and gives the codewords of `qclift encode`.

{shown.blocks}

{port_table(encoder, meanings)}

It takes its code, and refuses one that does not exist, as the decoder does. A message that ends
early is filled with zeros, and one that ends late is cut.

{markdown_table(header, rows)}

These are computed from the programs, for a run of frames of one code, ports that do not stall and
a 100 MHz clock.

{shown.details}
"""
