"""A whole decoder: with Amaranth streams, and with AXI4-Stream ports."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from amaranth.hdl import Module, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gen.codes.code import Code
from gen.hdl.engines import architecture_for
from gen.hdl.facts import Timing
from gen.hdl.framing.axi import AxiCore
from gen.hdl.framing.changes import ChangeCounter, Counting
from gen.hdl.framing.repacker import FILL, ZERO, Repacker, Repacking
from gen.hdl.framing.syndromes import SyndromeFork, SyndromePath, check_syndrome_fits
from gen.hdl.framing.tags import carry_tags, tag_field
from gen.hdl.framing.waking import join_once_awake
from gen.hdl.options import HardwareOptions
from gen.hdl.parts import planes as p
from gen.hdl.parts.engine_plan import EnginePlan
from gen.hdl.parts.gearbox import Gearbox
from gen.hdl.parts.slices import WHOLE
from gen.hdl.parts.storage import delay_flag
from gen.hdl.parts.streams import Framer, request, status
from gen.hdl.serial.plan import SerialPlan
from sim.channel.channels import known_zero
from sim.common.errors import InputError
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec
from sim.ports import Columns, FrameRequest, request_widths, without_tail


def beat_format(spec: DecoderSpec, options: HardwareOptions) -> tuple[int, int | None]:
    """The bits of a symbol at the input port, and the symbols in a beat if the user chose."""
    if not options.stream_width:
        return spec.symbol_bits, options.symbols_per_beat
    bits = 1 if spec.input is Input.BITS else 8
    return bits, options.stream_width // bits


def make_plan(code: Code, spec: DecoderSpec, options: HardwareOptions) -> EnginePlan:
    return architecture_for(spec, options).plan(code, spec, options, beat_format(spec, options)[1])


def saturate(m: Module, word: Value, wide: int, narrow: int) -> Value:
    """Two's-complement symbols, each clipped to fewer bits."""
    if wide == narrow:
        return word
    *body, sign = p.wires(m, "byte", p.from_symbols(word, wide))
    outside = p.wire(m, "outside", p.any_of([bit ^ sign for bit in body[narrow - 1 :]]))
    clipped = p.wires(m, "llr", [p.choose(outside, ~sign, bit) for bit in body[: narrow - 1]])
    return p.to_symbols([*clipped, sign])


class StreamDecoder(wiring.Component):
    """Decodes frames of `beats` beats, each of `symbols_per_beat` symbols, and keeps their order.

    `i.payload` has `data`, `last` and `max_iterations`, which is read with a frame's first beat.
    `o.payload` has `data` and `last`, and on every beat `converged`, `misframed` and `iterations`.
    The options can add `changed` to it, `syndrome` to the input, and a `tag` to both. A frame
    leaves in `output_beats`.
    """

    def __init__(
        self, code: Code, spec: DecoderSpec, options: HardwareOptions | None = None
    ) -> None:
        self.code, self.spec = code, spec
        self.options = options = options or HardwareOptions()
        self.symbol_bits, wanted = beat_format(spec, options)
        self.output_symbol_bits = options.output_symbol_bits
        self.plan = plan = make_plan(code, spec, options)
        self.symbols_per_beat = symbols = wanted or plan.beat_symbols
        self.columns = Columns.of_decoder(
            code.graph, code.encoder, options.sent_only, options.output
        )
        if not len(self.columns.outputs):
            raise InputError("--output message needs a code with message bits, and k is 0")
        self.beats, self.output_beats = (-(-len(side) // symbols) for side in self.columns)
        self._syndromes, self._syndrome_lead = None, 0
        if options.syndrome and isinstance(plan, SerialPlan):
            check_syndrome_fits(code, options.sent_only)
            self._syndromes = SyndromePath(plan.program.folded, symbols, self.beats)
            self._syndrome_lead = plan.syndrome_lead
        self._plan_ports()
        self.timing = self._time()

        self.request, tag = request_widths(spec.iteration_limit), tag_field(options)
        received = {"data": symbols * self.symbol_bits, "last": 1, **self.request}
        received |= {"syndrome": symbols} if options.syndrome else {}
        decoded = {"data": symbols * self.output_symbol_bits, "last": 1, **self.user.members}
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout(received | tag))),
                "o": Out(stream.Signature(data.StructLayout(decoded | tag))),
            }
        )

    def _plan_ports(self) -> None:
        """What stands between the ports and the engine.

        Columns are put in, left out and counted in the engine's own words, unless those are too
        wide for it. Then the gearboxes come first.
        """
        plan, graph, n, limit = self.plan, self.code.graph, self.code.n, self.spec.iteration_limit
        symbols, buffered, (inputs, outputs) = (
            self.symbols_per_beat,
            plan.buffered_ports,
            self.columns,
        )
        inner = symbols if buffered else plan.word_symbols
        sources = np.where(graph.shortened, FILL, ZERO)
        heard, shown = without_tail(inputs), without_tail(outputs)
        sources[heard] = np.arange(len(heard))
        picked = np.r_[shown, np.full(len(outputs) - len(shown), ZERO)]
        self._spread = None
        if len(heard) < n:
            self._spread = Repacking(sources, len(inputs), symbols, inner, ends_together=True)
        self._pick = Repacking(picked, n, inner, symbols) if len(shown) < n else None

        def gearbox(bits: int, note: data.StructLayout, *, inward: bool) -> Gearbox:
            beat = inner if (self._spread if inward else self._pick) else symbols
            return Gearbox(n, beat, plan.word_symbols, bits, note, inward=inward, buffered=buffered)

        self._gears_in = gearbox(self.spec.symbol_bits, request(limit), inward=True)
        self._gears_out = gearbox(self.output_symbol_bits, status(limit), inward=False)
        # Each framer, gearbox and output register can hold part of one more frame.
        gears = len(self._gears_in.stages) + len(self._gears_out.stages)
        self.capacity = plan.capacity + 3 + 2 * gears + bool(self._spread) + bool(self._pick)
        self._counting, self.user = None, status(limit)
        if self.options.count_changes:
            self._counting = Counting(graph.sent, inner, self.capacity, self.output_symbol_bits)
            self.capacity += self._counting.capacity
            self.user = data.StructLayout({**self.user.members, "changed": self._counting.bits})
            if not buffered:
                self._gears_out = gearbox(self.output_symbol_bits, self.user, inward=False)

    def _outward(self) -> list[Gearbox | Counting | Repacking]:
        middle = [self._gears_out, self._counting][:: 1 if self.plan.buffered_ports else -1]
        return [part for part in [*middle, self._pick] if part]

    def _time(self) -> Timing:
        plan, spread, pick = self.plan, self._spread, self._pick
        offers = [*range(self.beats)]
        arrivals = self._gears_in.departures(spread.departures(offers) if spread else offers)
        departures = words = [*range(-(-self.code.n // plan.word_symbols))]
        for part in self._outward():
            departures = part.departures(departures)
        # Counting delays a frame, but lets the next follow at once.
        leaving = self._gears_out.departures(words)
        leaving = pick.step_times(leaving) if pick else leaving
        loading, unloading = (
            times[-1] + 1 + wait
            for times, wait in zip((arrivals, leaving), plan.port_waits, strict=True)
        )
        arrived = arrivals[-1]
        if self._syndromes:
            arrived = max(arrived, self._syndromes.arrival - self._syndrome_lead)
            loading = max(loading, self._syndromes.clocks)
        self.port_times = loading, unloading
        return Timing(
            clocks_per_iteration=plan.clocks_per_iteration,
            clocks_per_frame=plan.clocks_per_frame,
            port_clocks=plan.port_clocks(loading, unloading),
            latency=Framer.latency + arrived + plan.latency + departures[-1],
            latency_per_iteration=plan.iteration_latency,
        )

    def mean_interval(self, iterations: Sequence[int]) -> float:
        """The clocks from frame to frame, in a run with these iterations."""
        if len(set(iterations)) == 1:
            return self.timing.interval_for(iterations[0])
        return self.plan.mean_interval(iterations, *self.port_times)

    def memories(self) -> dict[str, tuple[int, int]]:
        """The depth and width of each large memory."""
        found = self.plan.memories()
        found |= self._counting.memories() if self._counting else {}
        return found | (self._syndromes.memories() if self._syndromes else {})

    def _chain(self) -> dict[str, wiring.Component]:
        plan, spec, slices = self.plan, self.spec, self.plan.input_slices
        gears = self._gears_in.components(slices)
        width = self.symbols_per_beat * spec.symbol_bits
        feeds = WHOLE if gears or self._spread else slices
        framer = Framer(width, self.beats, spec.iteration_limit, feeds)
        chain: dict[str, wiring.Component] = {"framer": framer}
        engine = architecture_for(spec, self.options).circuit(plan)
        if path := self._syndromes:
            lanes = len(engine.syndromes.payload.data)
            chain["framer"] = SyndromeFork(
                framer, self.symbols_per_beat, path.beats, path.parts(), lanes
            )
        if self._spread:
            fill, feeds = int(known_zero(spec)), WHOLE if gears else slices
            note = request(spec.iteration_limit)
            chain["spread"] = Repacker(self._spread, note, spec.symbol_bits, fill, feeds)
        chain |= {f"{name}_input": stage for name, stage in gears.items()}
        chain["engine"] = engine
        for part in self._outward():
            if isinstance(part, Gearbox):
                chain |= {f"{name}_output": stage for name, stage in part.components().items()}
            elif isinstance(part, Counting):
                note = status(spec.iteration_limit)
                chain["changes"] = ChangeCounter(part, note, ties_stay=spec.ties == "channel")
            else:
                chain["pick"] = Repacker(part, self.user, self.output_symbol_bits)
        return chain

    def _show_input(self, m: Module, chain: dict[str, wiring.Component]) -> None:
        """Give the counter the sign of each symbol."""
        counter, port, lag = chain["changes"], chain["engine"].i, self.plan.input_slices.lag
        if self.plan.buffered_ports:
            port, lag = chain.get("spread", chain["framer"]).o, 0
        m.d.comb += [
            counter.received.eq(p.from_symbols(port.payload.data, self.spec.symbol_bits)[-1]),
            counter.enters.eq(delay_flag(m, "enters", port.valid & port.ready, lag)),
        ]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        spec, beat, chain = self.spec, self.i.payload, self._chain()
        for name, component in chain.items():
            m.submodules[name] = component
        for source, sink in pairwise(chain.values()):
            wiring.connect(m, source.o, sink.i)
        framer, end = chain["framer"], list(chain.values())[-1].o
        m.d.comb += [
            framer.i.payload.data.eq(saturate(m, beat.data, self.symbol_bits, spec.symbol_bits)),
            framer.i.payload.last.eq(beat.last),
            *(framer.i.payload.note[name].eq(beat[name]) for name in FrameRequest._fields),
            self.o.payload.eq(end.payload.as_value()),
            self.o.valid.eq(end.valid),
            end.ready.eq(self.o.ready),
        ]
        has_program = bool(self._spread or self._counting or self._syndromes)
        join_once_awake(m, self.i, framer.i, has_program=has_program)
        if isinstance(framer, SyndromeFork):
            framer.feed(m, beat, chain["engine"])
        if self._counting:
            self._show_input(m, chain)
        carry_tags(m, self.i, self.o, self.capacity)
        return m


class AxiDecoder(AxiCore[StreamDecoder]):
    """A `StreamDecoder`, as `core`, behind the ports of the generated Verilog."""

    def __init__(
        self, code: Code, spec: DecoderSpec, options: HardwareOptions | None = None
    ) -> None:
        super().__init__(StreamDecoder(code, spec, options))
