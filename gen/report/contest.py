"""How a code was designed from its length and rate, in words."""

from collections import Counter

from gen.markdown import markdown_table
from gen.store.records import Contest, Finalist
from sim.channel.channel_kinds import CHANNELS


def _weights(finalist: Finalist) -> str:
    hidden, sent = (
        finalist.column_weights[: finalist.punctured],
        finalist.column_weights[finalist.punctured :],
    )
    counted = (
        f"{weight}" + f" (×{count})" * (count > 1) for weight, count in Counter(sent).items()
    )
    return ", ".join([*(f"{weight} (punctured)" for weight in hidden), *counted])


def finalists_table(contest: Contest) -> tuple[list[str], list[list[str]]]:
    label = CHANNELS[contest.channel].label
    header = ["Column weights", "Z", "Bits a message", f"FER {contest.waterfall_fer:g} at"]
    rows = [
        [
            _weights(own),
            str(own.Z),
            str(own.message_bits),
            "never" if own.waterfall is None else label(own.waterfall),
            f"{own.floor:.0e}" if own.floor else "none seen",
            f"{own.cost / contest.finalists[0].cost:.2f}",
        ]
        for own in contest.finalists
    ]
    return [*header, f"Floor at {label(contest.floor_point)}", "Cost"], rows


def contest_in_words(contest: Contest) -> str:
    where = CHANNELS[contest.channel].label(contest.floor_point)
    return (
        f"{contest.protographs} protographs were simulated for {contest.k:,} bits at rate "
        f"{contest.rate}. The best got a decoder and a lifting, and the first of these won, for a "
        f"floor below {contest.floor_fer:g} at {where}."
    )


def contest_sections(contest: Contest | None) -> list[str]:
    if not contest:
        return []
    return [
        "## How the code was chosen",
        contest_in_words(contest),
        markdown_table(*finalists_table(contest)),
        "Z is the size of the circulants, and the cost is the decoder's LUTs for the same work, "
        "beside the winner's. The waterfalls are simulated and the floors estimated, quickly and "
        "before any rescue was trained: they only ranked the designs.",
    ]
