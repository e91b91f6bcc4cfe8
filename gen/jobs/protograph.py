"""The part of `build` and `analyze` that says what a protograph can become."""

from gen.codes.code import Code
from gen.codes.protograph import Protograph
from gen.design.facts import CodeFacts, ProtographFacts, Threshold
from gen.design.protograph.ensemble import ensemble_of
from gen.design.protograph.permanents import distance_bound
from gen.design.protograph.prelift import prelifted
from gen.design.protograph.rate import design_rate
from gen.design.protograph.threshold import shannon_limit, threshold
from gen.design.threads import side_by_side
from gen.design.work import SECOND, Work
from sim.channel.channel_kinds import BINARY_CHANNELS
from sim.common.errors import InputError
from sim.common.settings import whole_number

_LOW_DISTANCE = 32
"""Up to here, codewords can make a floor that a long code's user would see."""


def first_step(source: Code, prelift: int, seed: int) -> Protograph | None:
    """The protograph that gets the circulants, or None if the source is a code."""
    prelift = whole_number("prelift", prelift, 1, 64)
    if isinstance(source, Protograph):
        design_rate(source)
        return prelifted(source, prelift, seed)
    if prelift > 1:
        raise InputError("--prelift is for a protograph; a matrix file needs --format protograph")
    return None


def protograph_facts(source: Code, lifted_once: Code) -> ProtographFacts:
    rate, graph = design_rate(source), source.graph
    ensemble = ensemble_of(graph)
    # The other channels have no erasure, so no decoder of theirs takes punctured columns.
    names = ["awgn"] if source.punctured_blocks else [*BINARY_CHANNELS]
    points = side_by_side(lambda channel: threshold(ensemble, channel, rate), names)
    bounds = [distance_bound(code, Work(SECOND / 2)) for code in {source: 0, lifted_once: 0}]
    return ProtographFacts(
        edges=source.block_counts.tolist(),
        punctured=[*source.punctured_blocks],
        rate=rate,
        thresholds={
            channel: Threshold(x, shannon_limit(channel, rate))
            for channel, x in zip(names, points, strict=True)
        },
        prelift=lifted_once.n // source.n,
        one_step_bound=bounds[0],
        distance_bound=bounds[-1],
    )


def distance_warnings(facts: ProtographFacts, code: CodeFacts) -> list[str]:
    """If the protograph caps the distance, and not the length or the search."""
    cap, word = facts.distance_bound, code.lightest_codeword
    if not cap or cap > _LOW_DISTANCE or (word and word.weight < cap) or code.n < 16 * cap:
        return []
    return [
        f"this protograph caps the minimum distance at {cap} for every N; "
        f"--prelift {2 * facts.prelift} with half the --N keeps the length, and can raise the cap"
    ]
