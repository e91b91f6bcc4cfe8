"""Everything static about an encoder's engine: its equations, its rotator and its program."""

from gen.codes.code import Code
from gen.hdl.encoder.blocks import BlockMatrix, EncoderError, in_words
from gen.hdl.encoder.dense_unit import DensePlan, select_latency
from gen.hdl.encoder.equations import write_equations
from gen.hdl.encoder.gap import solve_gap
from gen.hdl.encoder.schedule import LONGEST_IDLE, DenseTiming, make_program
from gen.hdl.encoder.triangle import triangulate
from gen.hdl.order.folding import MAX_BLOCKS, MAX_LANES, Block, Folded, divisors, lane_choices
from gen.hdl.parts.storage import SHALLOW
from gen.hdl.program.rotator import lean_latency
from gen.hdl.program.shifters import Routing
from sim.common.arrays import Flags
from sim.common.errors import InputError

_LUTS_A_LANE, _CONTROL_LUTS = 8, 100
"""Roughly, without the dense unit."""
_PASSES = 4
"""The aim is to keep up with a serial decoder of as many lanes, at three iterations."""


def _choose_lanes(code: Code, lanes: int | None) -> int:
    """By default it takes the code's own circulants whole, sums and all."""
    sizes = {*divisors(code.N), *(code.N * groups for groups in divisors(code.Z))}
    choices = sorted(size for size in sizes if size <= MAX_LANES)
    if lanes is not None and lanes not in choices:
        choices = sorted({*choices, *lane_choices(code, code.N)})
        if lanes not in choices:
            listed = ", ".join(map(str, choices))
            raise InputError(f"this code cannot be folded onto {lanes} lanes; choose from {listed}")
    return lanes or choices[-1]


class Encoding:
    """`wanted` says which columns must leave. It raises `EncoderError` if there can be none.

    It has a program once `schedule` has fitted it to a rotator.
    """

    def __init__(self, code: Code, lanes: int | None, wanted: Flags) -> None:
        self.lanes = lanes = _choose_lanes(code, lanes)
        if not code.k:
            raise EncoderError("the code has no message bits")
        if code.graph.edges > MAX_BLOCKS * lanes:
            raise EncoderError(f"its program would have more than {MAX_BLOCKS:,} blocks")
        self.matrix = matrix = BlockMatrix(code, lanes)
        self.triangle = triangle = triangulate(matrix)
        self._edges = code.graph.edges
        self._solver = solver = solve_gap(matrix, triangle) if triangle.gap else None
        self.leaving = in_words(wanted[matrix.columns], lanes)
        """For each word of the blocks, whether it is sent out."""
        self.equations = equations = write_equations(matrix, triangle, solver, lanes, self.leaving)

        groups = lanes // matrix.N
        reads = [read for total in equations.sums for read in total.reads]
        # As one layer, so that all rotations share an offset, which wires can undo.
        self.rotations = sorted({Block(0, 0, (0,) * groups), *(read.rotation for read in reads)})
        self.folded = Folded(groups, matrix.N, 1, 1, [self.rotations])
        self.gap_lead = select_latency(len(equations.gap_words)) + 1

    def schedule(self, turning: int, *, deep: bool = False) -> None:
        """For a rotator that takes so many clocks, and a memory that may be known to be `deep`."""
        equations, solver, lanes, groups = (
            self.equations,
            self._solver,
            self.lanes,
            self.folded.groups,
        )
        # A draft, with a dense unit that takes no time, shows what is left for the real one.
        self.depth, timing = 2 + turning, DenseTiming(0, self.gap_lead)
        self.program = draft = make_program(equations, groups, self.depth, timing)
        self.read_latency, self.dense = 1 + (deep or draft.slots > SHALLOW), None
        self.depth += self.read_latency - 1
        if solver and draft.feeds:
            luts, goal = _LUTS_A_LANE * lanes + _CONTROL_LUTS, _PASSES * self._edges // lanes
            self.dense = DensePlan.beside(solver, luts, draft.length, goal)
            timing = timing._replace(clocks=self.dense.clocks)
        if self.dense or self.read_latency > 1:
            self.program = make_program(equations, groups, self.depth, timing)
        self.asks = {
            time + self.depth - self.gap_lead: issue.gap_word
            for time, issue in self.program.issues.items()
            if issue.gap_word is not None
        }
        """The word of the dense unit that a step asks for."""
        self.start = max(self.program.feeds, default=None)
        """The step that starts the dense unit."""
        self.wait = None
        """The step that stops until the dense unit is done."""
        if timing.clocks > LONGEST_IDLE:
            self.wait = min(self.asks, default=self.program.length - 1)

    @property
    def clocks(self) -> int:
        """For a frame whose input is all there."""
        return self.step_times([0] * len(self.program.takes))[-1] + 1

    def step_times(self, arrivals: list[int]) -> list[int]:
        """The clock of each step of a lone frame, given when each input word is offered."""
        offered = dict(zip(self.program.takes, arrivals, strict=True))
        times: list[int] = []
        clock = 0
        for step in range(self.program.length):
            clock = max(clock, offered.get(step, 0))
            if self.dense and self.start is not None and step == self.wait:
                clock = max(clock, times[self.start] + self.dense.clocks)
            times.append(clock)
            clock += 1
        return times


class EncoderPlan(Encoding):
    """With a rotator of its own."""

    def __init__(self, code: Code, lanes: int | None, wanted: Flags) -> None:
        super().__init__(code, lanes, wanted)
        self.routing = Routing(self.folded)
        self.schedule(lean_latency(self.routing))
