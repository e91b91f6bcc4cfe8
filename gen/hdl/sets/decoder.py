# amaranth: UnusedElaboratable=no
"""A whole decoder for several codes."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain as joined
from statistics import fmean

import numpy as np
from amaranth.hdl import Module, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gen.codes.code import Code
from gen.codes.sets import drops_layers
from gen.hdl.decoder import beat_format, saturate
from gen.hdl.engines import architecture_for
from gen.hdl.facts import Timing
from gen.hdl.framing.changes import ChangeCounter, Counting
from gen.hdl.framing.syndromes import SyndromeFork, check_syndrome_fits, syndrome_words
from gen.hdl.options import HardwareOptions
from gen.hdl.parts import planes as p
from gen.hdl.parts.fifo import fifo_depth
from gen.hdl.parts.slices import WHOLE
from gen.hdl.parts.storage import delay
from gen.hdl.parts.streams import NO_NOTE, Framer, beats, counter, request, status
from gen.hdl.parts.transposer import strided_words
from gen.hdl.parts.varying import SETTLING, at, least, low_lanes, rom
from gen.hdl.serial import pace
from gen.hdl.serial.engine import SerialEngine
from gen.hdl.serial.plan import PORT_PASSES
from gen.hdl.sets.core import SetCore
from gen.hdl.sets.members import repeated_on
from gen.hdl.sets.plan import SetPlan
from gen.hdl.sets.sides import Adaptor, Chain, PortPlan, Side
from sim.channel.channels import known_zero
from sim.common.arrays import Flags
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec
from sim.ports import Columns, FrameRequest, change_count_bits, request_widths, status_widths

_PLAIN_PASSES = 3
"""A plain fold's own core has quicker ports than one with a transposer."""
_ON_THE_WAY = 14
"""Frames that the framer, both sides' gears and their transposers can hold."""


class _SetCounting(Counting):
    lag = 3

    def __init__(self, plan: SetPlan, sides: Sequence[Side], sent: Sequence[Flags], ahead: int):
        path = plan.datapath
        super().__init__(
            np.ones(path.words * path.lanes, bool), path.lanes, ahead, path.output_bits
        )
        self._plan, self.bits = plan, max(map(change_count_bits, sent))
        self.capacity = self.decoded_depth // least(plan.words) + 2
        self.counts_depth = fifo_depth(self.capacity)
        self._masks = [
            [repeated_on(p.mask(row).value, side.lanes, self.width) for row in own[side.places]]
            for side, own in zip(sides, sent, strict=True)
        ]

    def counted(self, m: Module, moves: Value) -> Value:
        plan, setting = self._plan, self._plan.setting
        word, _ = counter(m, "word", plan.words, moves)
        kinds = {mask: k for k, mask in enumerate(dict.fromkeys(joined(*self._masks)))}
        kind = setting.look_up(
            m, "kind", [[kinds[mask] for mask in own] for own in self._masks], word
        )
        used = low_lanes(m, "used", setting.by_mode(f.lanes for f in plan.folds), self.width)
        counted = rom(m, "counted", [*kinds], kind) & used
        if plan.fillers:
            counted &= ~plan.fillers.lanes(m, "fillers", p.register(m, "late_word", word))
        return counted


class _Lagged(wiring.Component):
    """A sliced engine takes a beat's data later than the rest of it."""

    def __init__(self, width: int, note: data.StructLayout, lag: int) -> None:
        self._lag = lag
        super().__init__({"i": In(beats(width, note)), "o": Out(beats(width, note))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        wiring.connect(m, wiring.flipped(self.i), wiring.flipped(self.o))
        m.d.comb += self.o.payload.data.eq(delay(m, "data", self.i.payload.data, self._lag))
        return m


class SetDecoder(SetCore):
    """A `StreamDecoder` whose `i.payload` also has `mode`, and for 5G `layers` and `fillers`.

    A frame for which there is no such code leaves as one beat of zeros with `bad_mode` set.
    """

    def __init__(
        self, codes: Sequence[Code], spec: DecoderSpec, options: HardwareOptions | None = None
    ) -> None:
        options = options or HardwareOptions()
        architecture_for(spec, options)
        self.spec, self.plan = spec, SetPlan(codes, spec, options)
        super().__init__(codes, options, self.plan.setting)
        self.symbol_bits, wanted = beat_format(spec, options)
        inputs, outputs = zip(*map(self._sides, range(len(codes))), strict=True)
        self.output_symbol_bits, self._syndromes = options.output_symbol_bits, []
        if options.syndrome:
            rows = [*map(self._rows, range(len(codes)), inputs)]
            self._syndromes.append(PortPlan(self.setting, rows, inward=True))
        self._plan_ports(inputs, outputs, wanted, *self._syndromes)
        path, self._counting = self.plan.datapath, None
        self.capacity = path.capacity + _ON_THE_WAY
        shown = status_widths(spec.iteration_limit)
        if options.count_changes:
            sent = [code.graph.sent for code in codes]
            self._counting = _SetCounting(self.plan, inputs, sent, self.capacity)
            self.capacity += self._counting.capacity
            shown["changed"] = self._counting.bits
        self._note = data.StructLayout(shown)
        more = {"syndrome": self.symbols_per_beat} if options.syndrome else {}
        self._declare(self.symbol_bits, request_widths(spec.iteration_limit), shown, **more)

    def _sides(self, mode: int) -> tuple[Side, Side]:
        code, folded, options = self.codes[mode], self.plan.folds[mode], self.options
        columns = Columns.of_decoder(code.graph, code.encoder, options.sent_only, options.output)
        if not len(columns.outputs):
            raise InputError(f"--output message needs message bits, and {code.name} has none")
        passes = _PLAIN_PASSES if folded.is_plain else PORT_PASSES
        side = Side(
            strided_words(folded.word_runs, folded.groups),
            folded.groups,
            folded.group_lanes,
            columns.inputs,
            code.graph.shortened,
            passes * self.plan.clocks_per_iteration(mode),
            code.Z // folded.lanes * drops_layers(code),
        )
        return side, replace(side, columns=columns.outputs, filled=np.zeros(code.n, bool))

    def _rows(self, mode: int, inputs: Side) -> Side:
        """A syndrome, as if its rows were the columns of another frame."""
        code, words = self.codes[mode], syndrome_words(self.plan.folds[mode])
        check_syndrome_fits(code, self.options.sent_only)
        return replace(
            inputs, words=words, columns=np.arange(code.m), filled=np.zeros(code.m, bool)
        )

    def _port_clocks(self, mode: int) -> tuple[int, int]:
        """To take a frame in, and to let it out."""
        loading = max(side.clocks(mode) for side in (self.inlet, *self._syndromes))
        return loading, self.outlet.clocks(mode)

    def timing(self, mode: int) -> Timing:
        """Its latency is an upper bound, and allows for a change of code in an empty core."""
        plan, sides = self.plan, self._port_clocks(mode)
        clocks, stages = plan.clocks_per_iteration(mode), plan.datapath.stages
        setting_up = 2 * SETTLING + (plan.datapath.lanes + plan.folds[mode].words) * bool(
            plan.fillers
        )
        counting = at(plan.words, mode) + 4 * SETTLING if self._counting else 0
        latency = setting_up + 2 * sum(sides) + plan.period(mode) + stages.verdict + counting
        return Timing(clocks, clocks, max(sides) + 2, latency, plan.period(mode))

    def mean_interval(self, mode: int, iterations: Sequence[int]) -> float:
        """The clocks from frame to frame, in a run of this code with these iterations."""
        timing, path, program = self.timing(mode), self.plan.datapath, self.plan.program_of(mode)
        sides = (clocks + 2 for clocks in self._port_clocks(mode))
        paced = pace.interval(path, program, iterations, *sides)
        return max(paced, timing.interval_for(fmean(iterations)))

    def memories(self) -> dict[str, tuple[int, int]]:
        """The depth and width of each large memory, but for the ROMs."""
        found = self.plan.cost.memories() | (self._counting.memories() if self._counting else {})
        for name, side, bits in (
            ("input", self.inlet, self.spec.symbol_bits),
            ("output", self.outlet, self.output_symbol_bits),
            *(("syndromes", side, 1) for side in self._syndromes),
        ):
            if side.turning:
                found[f"{name} in the ports' order"] = side.turning.memory(bits)
        return found

    def _chain(self) -> Chain:
        spec, path, limit = self.spec, self.plan.datapath, self.spec.iteration_limit
        bits, asked = spec.symbol_bits, request(limit)
        chain: Chain = {
            "framer": Framer(self.symbols_per_beat * bits, self.inlet.beats, limit, WHOLE),
            "inlet": Adaptor(self.inlet, bits, asked, int(known_zero(spec))),
            "lagged": _Lagged(path.lanes * bits, asked, path.slices.lag),
            "engine": SerialEngine(self.plan),
        }
        for side in self._syndromes:
            parts = {"inlet": Adaptor(side, 1, NO_NOTE)}
            chain["framer"] = SyndromeFork(
                chain["framer"], self.symbols_per_beat, side.beats, parts, path.lanes
            )
        if self._counting:
            ties_stay = spec.ties == "channel"
            chain["changes"] = ChangeCounter(self._counting, status(limit), ties_stay=ties_stay)
        return chain | {"outlet": Adaptor(self.outlet, self.output_symbol_bits, self._note)}

    def elaborate(self, platform: object) -> Module:
        m, spec, beat, chain = Module(), self.spec, self.i.payload, self._chain()
        gate, entry = self._assemble(m, chain), chain["framer"].i.payload
        m.d.comb += [
            entry.data.eq(saturate(m, beat.data, self.symbol_bits, spec.symbol_bits)),
            *(entry.note[name].eq(beat[name]) for name in FrameRequest._fields),
        ]
        if isinstance(fork := chain["framer"], SyndromeFork):
            fork.feed(m, beat, chain["engine"])
        if fillers := self.plan.fillers:
            m.submodules.filler_map = fillers
            m.d.comb += [fillers.count.eq(gate.fillers), fillers.works.eq(gate.prepares)]
            m.d.comb += gate.prepared.eq(fillers.done)
        if self._counting:
            counter, port = chain["changes"], chain["inlet"].o
            m.d.comb += [
                counter.received.eq(p.from_symbols(port.payload.data, spec.symbol_bits)[-1]),
                counter.enters.eq(port.valid & port.ready),
            ]
        return m
