# amaranth: UnusedElaboratable=no
"""A whole encoder: with Amaranth streams, and with AXI4-Stream ports."""

from functools import partial
from itertools import pairwise

import numpy as np
from amaranth.hdl import Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gen.codes.code import Code
from gen.hdl.encoder.engine import OwnCircuit
from gen.hdl.encoder.plan import EncoderPlan
from gen.hdl.encoder.queued import Queues
from gen.hdl.framing.axi import AxiCore
from gen.hdl.framing.repacker import ZERO, Repacker, Repacking
from gen.hdl.framing.tags import carry_tags, tag_field
from gen.hdl.framing.waking import join_once_awake
from gen.hdl.options import HardwareOptions
from gen.hdl.parts.slices import WHOLE
from gen.hdl.parts.streams import NO_NOTE, Framer, join
from gen.hdl.parts.transposer import FromWords, ToWords, Transposition
from sim.common.arrays import Ints
from sim.ports import port_columns, without_tail

_FREE_WORDS = 28
"""A queue for fewer takes as many LUTs."""


class StreamEncoder(wiring.Component):
    """Takes messages of `message_beats` beats, and gives codewords of `beats` beats.

    Both payloads have `data`, which is `symbols_per_beat` bits, and `last`. If the options ask
    for one they have a `tag`, which is read with a frame's first beat.
    """

    def __init__(self, code: Code, options: HardwareOptions | None = None) -> None:
        self.code = code
        self.options = options = options or HardwareOptions()
        self.columns = columns = port_columns(code.graph, options.sent_only)
        wanted = np.isin(np.arange(code.n), without_tail(columns))
        self.plan = plan = EncoderPlan(code, options.lanes, wanted)
        self.copies = options.encoders or 1
        self.symbols_per_beat = size = (
            options.stream_width or options.symbols_per_beat or plan.lanes
        )
        self.message_beats, self.beats = -(-code.k // size), -(-len(columns) // size)

        self._plan_input(size)
        self._plan_output(size)
        taken, given = len(plan.program.takes), len(plan.program.emits)
        slow = bool(self._inward or (self._spreading and len(self._spreading.steps) > taken))
        self._queues = queues = Queues.holding(self.copies, taken, self._held(), slow_input=slow)
        self.capacity = 5 + self.copies * (-(-queues.before // taken) + -(-queues.after // given))
        self.capacity += 3 * (self.copies - 1)
        """An upper bound on the frames inside."""
        self.capacity += sum(side.capacity for side in (self._inward, self._outward) if side)
        self.latency, self.clocks_per_frame = self._time()

        self.request: dict[str, int] = {}
        self.user = NO_NOTE
        beat = data.StructLayout({"data": size, "last": 1, **tag_field(options)})
        super().__init__({"i": In(stream.Signature(beat)), "o": Out(stream.Signature(beat))})

    def _transposition(self, chosen: Ints) -> Transposition:
        """Of these words. It keeps up with the engine."""
        plan, N = self.plan, self.plan.matrix.N
        every = plan.matrix.words(plan.lanes)
        words, clocks = [every[word] for word in chosen], plan.clocks / self.copies
        return Transposition(words, plan.lanes // N, N, self.code.n // N, clocks)

    def _held(self) -> int:
        """The words that the output queue must hold."""
        program = self.plan.program
        if self._outward or self._picking or self.copies > 1:
            return len(program.emits)
        # The port is as quick as the engine, so it need only take a whole message unasked.
        early = sum(step <= max(program.takes) for step in program.emits)
        return min(len(program.emits), max(early + 1, _FREE_WORDS))

    def _plan_input(self, size: int) -> None:
        code, plan, self._inward = self.code, self.plan, None
        bit_of = np.full(code.n, ZERO)
        bit_of[code.encoder.info_positions] = np.arange(code.k)
        spread = bit_of[plan.matrix.columns].reshape(-1, plan.lanes)[plan.equations.inputs].ravel()
        width = plan.lanes
        if (np.diff(spread[spread != ZERO]) < 0).any():
            self._inward = self._transposition(np.array(plan.equations.inputs))
            spread, width = bit_of, self._inward.symbols
        self._spreading = Repacking.if_needed(spread, code.k, size, width)

    def _plan_output(self, size: int) -> None:
        plan, width, self._outward = self.plan, self.plan.lanes, None
        leaving = plan.matrix.columns.reshape(-1, width)[plan.leaving].ravel()
        if (np.diff(leaving) < 0).any():
            self._outward = self._transposition(np.flatnonzero(plan.leaving))
            leaving, width = np.arange(self.code.n), self._outward.symbols
        picked = np.flatnonzero(np.isin(leaving, without_tail(self.columns)))
        picked = np.r_[picked, np.full(len(self.columns) - len(picked), ZERO)]
        self._picking = Repacking.if_needed(picked, len(leaving), width, size)

    def _time(self) -> tuple[int, int]:
        """From a lone frame's first beat in to its last beat out, and from frame to frame."""
        plan, emits = self.plan, self.plan.program.emits
        times = [Framer.latency + beat for beat in range(self.message_beats)]
        if self._spreading:
            times = self._spreading.departures(times)
        if self._inward:
            times = self._inward.word_times(times)
        before, after = self._queues.latencies
        steps = plan.step_times([time + before for time in times])
        times = [steps[step] + after for step in emits]
        if self._outward:
            times = self._outward.beat_times(times)
        if self._picking:
            times = self._picking.departures(times)
        ports = [-(-plan.clocks // self.copies), len(plan.program.takes), len(emits)]
        for repacking, turning in ((self._spreading, self._inward), (self._picking, self._outward)):
            clocks = len(repacking.steps) if repacking else 0
            ports.append(turning.clocks(clocks) if turning else clocks)
        return times[-1], max(ports)

    def memories(self) -> dict[str, tuple[int, int]]:
        """The depth and width of each large memory."""
        plan, dense, (copies, before, after) = self.plan, self.plan.dense, self._queues
        columns = (len(dense.solver.columns), copies * dense.bits) if dense else (0, 0)
        found = {
            "message in the ports' order": self._inward.memory(1) if self._inward else (0, 0),
            "input words": (before, copies * plan.lanes),
            "words": (plan.program.slots, copies * plan.lanes),
            "output words": (after, copies * (plan.lanes + 1)),
            "codeword in the ports' order": self._outward.memory(1) if self._outward else (0, 0),
            "dense columns (ROM)": columns,
        }
        return {name: shape for name, shape in found.items() if shape[0]}

    def elaborate(self, platform: object) -> Module:
        m = Module()
        chain = {
            "framer": Framer(self.symbols_per_beat, self.message_beats, 0, WHOLE),
            "spread": self._spreading and Repacker(self._spreading, NO_NOTE),
            "to_words": self._inward and ToWords(self._inward, 1, NO_NOTE),
            **self._queues.chain(self.plan.lanes, partial(OwnCircuit, self.plan)),
            "from_words": self._outward and FromWords(self._outward, NO_NOTE),
            "pick": self._picking and Repacker(self._picking, NO_NOTE),
        }
        parts = {name: part for name, part in chain.items() if part}
        for name, part in parts.items():
            m.submodules[name] = part
        first, *_, last = parts.values()
        m.d.comb += first.i.payload.data.eq(self.i.payload.data)
        m.d.comb += first.i.payload.last.eq(self.i.payload.last)
        join_once_awake(m, self.i, first.i, has_program=True)
        for source, sink in pairwise(parts.values()):
            join(m, source.o, sink.i)
        join(m, last.o, self.o)
        carry_tags(m, self.i, self.o, self.capacity)
        return m


class AxiEncoder(AxiCore[StreamEncoder]):
    """A `StreamEncoder`, as `core`, behind the ports of the generated Verilog."""

    def __init__(self, code: Code, options: HardwareOptions | None = None) -> None:
        super().__init__(StreamEncoder(code, options))
