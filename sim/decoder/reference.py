"""The decoders' definitions, written to be read. Tests hold the fast model to them.

Every decoder keeps one message on each edge, from its check to its variable. A rule says what a
variable sends, what a check answers, and how a variable decides. A schedule says when answers
take effect: after each layer, which is one check or a run of `layer_rows`, or at the end of the
iteration (flooding). Under rescue, the number of the iteration picks the table. Towards a syndrome,
a check that is to be odd inverts its answers.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import starmap
from typing import NamedTuple

from sim.decoder import rules
from sim.decoder.graph import Graph
from sim.decoder.spec import DecoderSpec
from sim.decoder.tables import entry

FLOAT_LIMIT = 1e6
"""Floating-point min-sum clips its messages here, so that they stay finite."""
SUM_PRODUCT_LIMIT = 30.0
"""Sum-product clips its messages here, where tanh still differs from 1."""


class Outcome(NamedTuple):
    bits: list[int]
    converged: bool
    iterations: int


class _Gallager:
    """A check dissents while its latest message differs from the variable's channel bit."""

    def __init__(self, graph: Graph, spec: DecoderSpec, received: Sequence[float]) -> None:
        self.graph, self.spec = graph, spec
        self.channel = [int(bit) for bit in received]
        self.messages = [self.channel[v] for v in graph.edge_variable]
        self.totals: list[float] = []
        self.iteration = 0

    def _dissent(self, variable: int, but: int | None = None) -> int:
        edges = self.graph.edges_of(variable)
        return sum(self.messages[e] != self.channel[variable] for e in edges if e != but)

    def send(self, variable: int, edge: int) -> float:
        needed = self.spec.flip_threshold(int(self.graph.variable_degrees[variable]))
        return self.channel[variable] ^ (self._dissent(variable, but=edge) >= needed)

    def answer(self, others: dict[int, float], odd: int) -> float:
        return (sum(others.values()) + odd) % 2

    def receive(self, variable: int, answers: dict[int, float]) -> None:
        for edge, answer in answers.items():
            self.messages[edge] = int(answer)

    def decide(self, variable: int) -> int:
        dissent = self._dissent(variable)
        support = 1 + int(self.graph.variable_degrees[variable]) - dissent
        return self.channel[variable] ^ (dissent > support)


class _Soft(ABC):
    """A variable's total is its LLR plus its checks' messages."""

    limit = math.inf

    def __init__(self, graph: Graph, spec: DecoderSpec, received: Sequence[float]) -> None:
        self.graph, self.spec = graph, spec
        self.channel = [float(llr) for llr in received]
        self.totals = list(self.channel)
        self.messages = [0.0] * graph.edges
        self.iteration = 0

    @abstractmethod
    def magnitude(self, others: dict[int, float]) -> float:
        """Of an answer, from the magnitudes that came along the check's other edges."""

    def _is_one(self, variable: int, value: float) -> bool:
        return value < 0

    def _clip(self, total: float) -> float:
        return max(-self.limit, min(self.limit, total))

    def send(self, variable: int, edge: int) -> float:
        return self._clip(self.totals[variable] - self.messages[edge])

    def answer(self, others: dict[int, float], odd: int) -> float:
        ones = sum(self._is_one(self.graph.edge_variable[e], value) for e, value in others.items())
        magnitude = self.magnitude({edge: abs(value) for edge, value in others.items()})
        return -magnitude if (ones + odd) % 2 else magnitude

    def receive(self, variable: int, answers: dict[int, float]) -> None:
        if self.spec.has_wide_layers:
            rest = self.totals[variable] - sum(self.messages[edge] for edge in answers)
        elif self.spec.schedule == "layered":
            (edge,) = answers
            rest = self.send(variable, edge)
        else:
            rest = self.channel[variable]
        self.totals[variable] = self._clip(rest + sum(answers.values()))
        for edge, answer in answers.items():
            self.messages[edge] = answer

    def decide(self, variable: int) -> int:
        return int(self._is_one(variable, self.totals[variable]))


class _FixedMinSum(_Soft):
    def __init__(self, graph: Graph, spec: DecoderSpec, received: Sequence[float]) -> None:
        symbols = [-1 if x else 1 for x in received] if spec.llr_bits == 1 else list(received)
        llrs = [float(spec.input_value(int(x))) for x in symbols]
        super().__init__(graph, spec, llrs)
        self.tie_is_one = [spec.ties == "channel" and x < 0 for x in symbols]
        self.limit = spec.total_limit(int(graph.variable_degrees.max()))

    def _is_one(self, variable: int, value: float) -> bool:
        return bool(value < 0 if value else self.tie_is_one[variable])

    def _message(self, edge: int, magnitude: float) -> int:
        graph = self.graph
        degree = graph.check_degrees[graph.edge_check[edge]]
        table = self.spec.table_number(degree, graph.variable_degrees[graph.edge_variable[edge]])
        return self.spec.message_magnitude(int(magnitude), table)

    def magnitude(self, others: dict[int, float]) -> float:
        if table := self.spec.rescue_table(self.iteration):
            return entry(table, int(min(others.values(), default=len(table))))
        return min(starmap(self._message, others.items()), default=self.spec.message_limit)


class _FloatMinSum(_Soft):
    def magnitude(self, others: dict[int, float]) -> float:
        spec, least = self.spec, min(others.values(), default=math.inf)
        return min(max(least * spec.scale - spec.offset * spec.llr_step, 0), FLOAT_LIMIT)


class _SumProduct(_Soft):
    def magnitude(self, others: dict[int, float]) -> float:
        product = math.prod(math.tanh(value / 2) for value in others.values())
        return 2 * math.atanh(min(product, math.tanh(SUM_PRODUCT_LIMIT / 2)))


DEFINITIONS = rules.PerRule[type[_Gallager] | type[_Soft]](
    "the reference",
    {
        rules.GallagerRule: _Gallager,
        rules.FixedMinSumRule: _FixedMinSum,
        rules.FloatMinSumRule: _FloatMinSum,
        rules.SumProductRule: _SumProduct,
    },
)


def decode(graph: Graph, spec: DecoderSpec, received: Sequence[float]) -> Outcome:
    """Decode one frame of the decoder's `input`."""
    return decode_towards(graph, spec, received, [0] * graph.m)[0]


def decode_towards(
    graph: Graph, spec: DecoderSpec, received: Sequence[float], syndrome: Sequence[int]
) -> tuple[Outcome, list[float]]:
    """With the final totals, of which Gallager's rules have none."""
    rule = DEFINITIONS.of(spec)(graph, spec, received)
    while True:
        bits = [rule.decide(variable) for variable in range(graph.n)]
        converged = graph.is_codeword(bits, syndrome)
        if converged or rule.iteration == spec.iteration_limit:
            return Outcome(bits, converged, rule.iteration), rule.totals
        rule.iteration += 1
        pending: dict[int, dict[int, float]] = {}
        for check in range(graph.m):
            edges = dict(enumerate(graph.variables_of(check).tolist(), graph.check_start[check]))
            sent = {edge: rule.send(variable, edge) for edge, variable in edges.items()}
            for edge, variable in edges.items():
                others = {other: sent[other] for other in edges if other != edge}
                pending.setdefault(variable, {})[edge] = rule.answer(others, syndrome[check])
            if (check + 1) % spec.rows_together(graph.m) == 0 or check == graph.m - 1:
                for variable, answers in pending.items():
                    rule.receive(variable, answers)
                pending = {}
