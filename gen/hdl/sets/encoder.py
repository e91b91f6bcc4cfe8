# amaranth: UnusedElaboratable=no
"""A whole encoder for several codes, whose programs lie end to end in one ROM."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from amaranth.hdl import EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gen.codes.code import Code
from gen.codes.sets import drops_layers
from gen.hdl.encoder.blocks import EncoderError
from gen.hdl.encoder.engine import EncoderCircuit, arriving, masks, rotations
from gen.hdl.encoder.plan import Encoding
from gen.hdl.encoder.queued import Queues
from gen.hdl.encoder.schedule import MASK_LEAD
from gen.hdl.options import HardwareOptions
from gen.hdl.parts import planes as p
from gen.hdl.parts.slices import WHOLE
from gen.hdl.parts.storage import delay_flag
from gen.hdl.parts.streams import NO_NOTE, Framer
from gen.hdl.parts.varying import SETTLING, CodeSetting, Count, rom, shown
from gen.hdl.program.microcode import Microcode
from gen.hdl.program.playlist import Playlist
from gen.hdl.program.switchboard import SharedRotator, Switchboard
from gen.hdl.sets.core import SetCore
from gen.hdl.sets.gate import Gate
from gen.hdl.sets.members import own_options, repeated_on, setting_for
from gen.hdl.sets.sides import Adaptor, Chain, Side
from sim.ports import Columns, without_tail

_ON_THE_WAY = 16
"""Frames that the framer, the engine, and both sides' gears and transposers can hold."""


class _SetPlayer(wiring.Component):
    """A `Player` of the program of the code that the core is set to."""

    def __init__(self, setting: CodeSetting, length: Count) -> None:
        self.steps = Playlist(setting, range(len(setting.most_dropped)), length, length)
        super().__init__({"advance": In(1), "ready": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.ready.eq(delay_flag(m, "filled", p.ones(1), Microcode.LATENCY))
        moves = p.wire(m, "moves", self.advance | ~self.ready)
        m.submodules.steps = EnableInserter(moves)(self.steps)
        return m


class _SharedCircuit(EncoderCircuit):
    def __init__(
        self, plans: Sequence[Encoding], setting: CodeSetting, board: Switchboard, length: Count
    ) -> None:
        super().__init__(plans, _SetPlayer(setting, length))
        self._setting, self._board = setting, board

    def column(self, name: str, values: list[list[int]]) -> Value:
        return self.player.steps.field(name, values, 0)

    def rotated(self, word: Value) -> Value:
        def selects(plan: Encoding) -> dict[int, int]:
            mode = self.plans.index(plan)
            return {time: self._board.select(mode, 0, x) for time, x in rotations(plan).items()}

        rotator = SharedRotator(self._board, self._setting, WHOLE, 1)
        # It runs during a reset too, so that its own numbers settle.
        moves = p.wire(self.m, "rotates", self.go | ~self.player.ready)
        self.m.submodules.rotator = EnableInserter(moves)(rotator)
        # No word can be read before step 1, which needs its select by step 0.
        values = self.steps(selects, self.plans[0].read_latency - self._board.lead)
        self.m.d.comb += rotator.select.eq(self.player.steps.own_field("select", values))
        self.m.d.comb += rotator.i.eq(word)
        return rotator.o

    def partial_mask(self) -> Value:
        kinds = {0: 0}

        def numbers(plan: Encoding) -> dict[int, int]:
            groups, N, found = range(plan.folded.groups), plan.matrix.N, masks(plan)
            number = {}
            for mask in dict.fromkeys(found.values()):
                lanes = (
                    p.mask(mask >> g & 1 for g in groups for _ in range(N)).value if N > 1 else mask
                )
                number[mask] = kinds.setdefault(
                    repeated_on(lanes, plan.lanes, self.lanes), len(kinds)
                )
            return {time: number[mask] for time, mask in found.items()}

        kind = self.field("adds", arriving(numbers), lag=-MASK_LEAD)
        return p.register(self.stopping, "adds_to", rom(self.stopping, "masks", [*kinds], kind))

    def ends(self) -> Value:
        return self.player.steps.wraps


class SetEncoder(SetCore):
    """A `StreamEncoder` whose `i.payload` also has `mode`, and for 5G `layers` and `fillers`.

    A frame for which there is no such code leaves as one beat of zeros with `bad_mode` set.
    """

    def __init__(self, codes: Sequence[Code], options: HardwareOptions | None = None) -> None:
        super().__init__(codes, options or HardwareOptions(), setting_for(codes))
        self.plans = plans = [*map(self._encoding, codes)]
        self.copies = self.options.encoders or 1
        self.board = Switchboard([plan.folded for plan in plans], one_way=True)
        for mode, plan in enumerate(plans):
            plan.schedule(self.board.latency_of(mode))
        for mode, plan in enumerate(plans * any(plan.read_latency > 1 for plan in plans)):
            plan.schedule(self.board.latency_of(mode), deep=True)
        inputs, outputs = zip(*map(self._sides, codes, plans), strict=True)
        self._plan_ports(
            inputs, outputs, self.options.stream_width or self.options.symbols_per_beat
        )
        self.length = self.setting.each(
            lambda mode, cut: plans[mode].program.emits[-1 - cut * outputs[mode].words_a_layer] + 1
        )
        taken, given = ([len(side.words) for side in sides] for sides in (inputs, outputs))
        slow = bool(self.inlet.gearing or self.inlet.turning or self.inlet.own)
        self._queues = queues = Queues.holding(self.copies, max(taken), max(given), slow_input=slow)
        queued = (queues.before + queues.after) // min(*taken, *given)
        self.capacity = _ON_THE_WAY + self.copies * queued + 5 * (self.copies - 1)
        self._declare(1, {}, {})

    def _encoding(self, code: Code) -> Encoding:
        columns = without_tail(
            Columns.of_encoder(code.graph, code.encoder, self.options.sent_only).outputs
        )
        try:
            return Encoding(
                code, own_options(code, self.options).lanes, np.isin(np.arange(code.n), columns)
            )
        except EncoderError as error:
            raise EncoderError(f"for {code.name} {error}") from None

    def _sides(self, code: Code, plan: Encoding) -> tuple[Side, Side]:
        columns = Columns.of_encoder(code.graph, code.encoder, self.options.sent_only)
        words, shape = plan.matrix.words(plan.lanes), (plan.folded.groups, plan.matrix.N)
        rest = np.zeros(code.n, bool), plan.clocks / self.copies
        taken, given = plan.equations.inputs, np.flatnonzero(plan.leaving)
        a_layer = code.Z // plan.lanes * drops_layers(code)
        return (
            Side([words[k] for k in taken], *shape, columns.inputs, *rest),
            Side([words[k] for k in given], *shape, columns.outputs, *rest, a_layer),
        )

    def _common_beat(self, banks: int, lanes: int) -> int:
        return lanes

    def clocks_per_frame(self, mode: int) -> int:
        """The most, when neither port stalls."""
        engines = -(-self.plans[mode].clocks // self.copies)
        return max(engines, self.inlet.clocks(mode) + 1, self.outlet.clocks(mode))

    def latency(self, mode: int) -> int:
        """An upper bound, which allows for a change of code in an empty core."""
        sides = self.inlet.clocks(mode) + self.outlet.clocks(mode)
        return 3 * SETTLING + 2 * sides + self.plans[mode].clocks

    def _without_fillers(self, m: Module, gate: Gate) -> Value:
        """The input beat with zeros from the first filler on."""
        width, bits = self.symbols_per_beat, shown(m, "message_bits", self.inlet.symbols)
        left = Signal(range(max(code.k for code in self.codes) + 1))
        beat = shown(m, "beat", self.beat)
        with m.If(~gate.passes):
            m.d.sync += left.eq(bits - gate.fillers)
        with m.Elif(self.i.valid & self.i.ready):
            m.d.sync += left.eq(Mux(left > beat, left - beat, 0))
        real = p.wire(m, "real", Mux(left > width, width, left)[: width.bit_length()])
        return self.i.payload.data & p.below(m, "message", real, width)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        circuit = partial(_SharedCircuit, self.plans, self.setting, self.board, self.length)
        chain: Chain = {
            "framer": Framer(self.symbols_per_beat, self.inlet.beats, 0, WHOLE),
            "inlet": Adaptor(self.inlet, 1, NO_NOTE),
            **self._queues.chain(self.board.lanes, circuit),
            "outlet": Adaptor(self.outlet, 1, NO_NOTE),
        }
        gate = self._assemble(m, chain)
        bits = self._without_fillers(m, gate) if len(gate.fillers) else self.i.payload.data
        m.d.comb += chain["framer"].i.payload.data.eq(bits)
        return m
