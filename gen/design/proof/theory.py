"""What is known of each rule, beyond decoding every pattern."""

from collections.abc import Callable, Iterable
from typing import ClassVar

from gen.design.harm.screen import Screen
from gen.design.proof.supports import screen_supported
from gen.design.structure.symmetry import Symmetry
from sim.decoder import rules
from sim.decoder.graph import Graph
from sim.decoder.spec import DecoderSpec

_MOST_SUPPORTED_WEIGHT = 10


class Theory:
    """Nothing is known: J is proved by exhaustion."""

    bounds_often_meet: ClassVar[bool] = False

    def __init__(self, spec: DecoderSpec) -> None:
        self.spec = spec

    def bound_from_girth(self, graph: Graph, girth: int | None) -> int:
        return 1

    def shortcut(self, weight: int) -> Callable[[Screen, Symmetry], None] | None:
        """A way to screen only those patterns of this weight that can keep a message wrong."""
        return None

    def cycles_are_fatal(self, degrees: Iterable[int]) -> bool:
        """Whether errors on all the variables of an isolated cycle hold each other wrong."""
        return False

    def obstacle(self, graph: Graph) -> str | None:
        """Why a single error defeats every lifting of this graph, if that is known."""
        return None


class _GallagerTheory(Theory):
    bounds_often_meet = True

    def bound_from_girth(self, graph: Graph, girth: int | None) -> int:
        """Chilappagari, Nguyen, Vasić and Marcellin (2010): girth g ≥ 10 gives J ≥ g/2."""
        spec, g = self.spec, girth or 0
        same_decoder = spec.schedule == "flooding" and spec.flip_threshold(3) == 2
        # The theorem needs g/2 iterations. Asking for g leaves room for our decision rule's lag.
        if same_decoder and 10 <= g <= spec.iterations and (graph.variable_degrees == 3).all():
            return g // 2
        return 1

    def shortcut(self, weight: int) -> Callable[[Screen, Symmetry], None] | None:
        return screen_supported if 1 < weight <= _MOST_SUPPORTED_WEIGHT else None

    def cycles_are_fatal(self, degrees: Iterable[int]) -> bool:
        spec = self.spec
        return all(d - 2 < min(spec.flip_threshold(d), spec.decision_threshold(d)) for d in degrees)

    def obstacle(self, graph: Graph) -> str | None:
        if graph.variable_degrees.min() >= 2:
            return None
        return "Gallager decoding never corrects a column of weight 0 or 1, and every lift has some"


THEORIES = rules.PerRule[type[Theory]](
    "J", {rules.GallagerRule: _GallagerTheory, rules.FixedMinSumRule: Theory}
)


def theory_of(spec: DecoderSpec) -> Theory:
    return THEORIES.of(spec)(spec)
