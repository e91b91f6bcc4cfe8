"""A whole decoder: with Amaranth streams, and with AXI4-Stream ports."""

from itertools import pairwise

from amaranth.hdl import Cat, Module, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gen.codes.code import Code
from gen.hdl.engines import architecture_for
from gen.hdl.facts import Timing
from gen.hdl.options import HardwareOptions
from gen.hdl.parts import planes as p
from gen.hdl.parts.engine_plan import EnginePlan
from gen.hdl.parts.gearbox import Gearbox
from gen.hdl.parts.slices import WHOLE
from gen.hdl.parts.streams import Framer, request, status
from sim.ports import Status, count_bits, whole_bytes
from sim.rules import Input
from sim.spec import DecoderSpec


def _beat_format(spec: DecoderSpec, options: HardwareOptions) -> tuple[int, int | None]:
    """The bits of a symbol at the input port, and the symbols in a beat if the user chose."""
    if not options.stream_width:
        return spec.symbol_bits, options.symbols_per_beat
    bits = 1 if spec.input is Input.BITS else 8
    return bits, options.stream_width // bits


def make_plan(code: Code, spec: DecoderSpec, options: HardwareOptions) -> EnginePlan:
    return architecture_for(spec, options).plan(code, spec, options, _beat_format(spec, options)[1])


def _saturate(m: Module, word: Value, wide: int, narrow: int) -> Value:
    """Two's-complement symbols, each clipped to fewer bits."""
    if wide == narrow:
        return word
    *body, sign = p.wires(m, "byte", p.from_symbols(word, wide))
    outside = p.wire(m, "outside", p.any_of([bit ^ sign for bit in body[narrow - 1 :]]))
    clipped = p.wires(m, "llr", [p.choose(outside, ~sign, bit) for bit in body[: narrow - 1]])
    return Cat(plane[lane] for lane in range(len(sign)) for plane in [*clipped, sign])


class StreamDecoder(wiring.Component):
    """Decodes frames of `beats` beats, each of `symbols_per_beat` symbols, and keeps their order.

    `i.payload` has `data`, `last` and `max_iterations`, which is read with a frame's first beat.
    `o.payload` has `data` and `last`, and on every beat `converged`, `misframed` and `iterations`.
    """

    def __init__(
        self, code: Code, spec: DecoderSpec, options: HardwareOptions | None = None
    ) -> None:
        self.code, self.spec = code, spec
        self.options = options = options or HardwareOptions()
        self.symbol_bits, wanted = _beat_format(spec, options)
        self.plan = make_plan(code, spec, options)
        plan, n, limit = self.plan, code.n, spec.iterations
        self.symbols_per_beat = symbols = wanted or plan.beat_symbols
        self.beats = -(-n // symbols)
        sizes, buffered = (n, symbols, plan.word_symbols), plan.buffered_ports
        self._gears_in = Gearbox(
            *sizes, spec.symbol_bits, request(limit), inward=True, buffered=buffered
        )
        self._gears_out = Gearbox(*sizes, 1, status(limit), inward=False, buffered=buffered)
        self.timing = self._time()
        # Each framer, gearbox and output register can hold part of one more frame.
        gears = len(self._gears_in.stages) + len(self._gears_out.stages)
        self.capacity = plan.capacity + 3 + 2 * gears

        count = count_bits(limit)
        received = {"data": symbols * self.symbol_bits, "last": 1, "max_iterations": count}
        decoded = {"data": symbols, "last": 1, **status(limit).members}
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout(received))),
                "o": Out(stream.Signature(data.StructLayout(decoded))),
            }
        )

    def _time(self) -> Timing:
        plan = self.plan
        words = self.code.n // plan.word_symbols
        arrivals = self._gears_in.departures([*range(self.beats)])
        departures = self._gears_out.departures([*range(words)])
        loading, unloading = (
            times[-1] + 1 + wait
            for times, wait in zip((arrivals, departures), plan.port_waits, strict=True)
        )
        return Timing(
            clocks_per_iteration=plan.clocks_per_iteration,
            clocks_per_frame=plan.clocks_per_frame,
            port_clocks=max(loading, unloading),
            latency=Framer.latency + arrivals[-1] + plan.latency + departures[-1],
            latency_per_iteration=plan.iteration_latency,
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, spec, beat = self.plan, self.spec, self.i.payload
        slices = plan.slices
        gears = self._gears_in.components(slices)
        width = self.symbols_per_beat * spec.symbol_bits
        framer = Framer(width, self.beats, spec.iterations, WHOLE if gears else slices)
        chain = {
            "framer": framer,
            **{f"{name}_input": stage for name, stage in gears.items()},
            "engine": architecture_for(spec, self.options).circuit(plan),
            **{f"{name}_output": stage for name, stage in self._gears_out.components().items()},
        }
        for name, component in chain.items():
            m.submodules[name] = component
        for source, sink in pairwise(chain.values()):
            wiring.connect(m, source.o, sink.i)
        end = list(chain.values())[-1].o
        m.d.comb += [
            framer.i.payload.data.eq(_saturate(m, beat.data, self.symbol_bits, spec.symbol_bits)),
            framer.i.payload.last.eq(beat.last),
            framer.i.payload.note.limit.eq(beat.max_iterations),
            framer.i.valid.eq(self.i.valid),
            self.i.ready.eq(framer.i.ready),
            self.o.payload.eq(end.payload.as_value()),
            self.o.valid.eq(end.valid),
            end.ready.eq(self.o.ready),
        ]
        return m


class AxiDecoder(wiring.Component):
    """A `StreamDecoder`, as `core`, behind the ports of the generated Verilog."""

    def __init__(
        self, code: Code, spec: DecoderSpec, options: HardwareOptions | None = None
    ) -> None:
        self.core = core = StreamDecoder(code, spec, options)
        super().__init__(
            {
                "max_iterations": In(count_bits(spec.iterations)),
                "s_axis_tdata": In(8 * whole_bytes(len(core.i.payload.data))),
                "s_axis_tvalid": In(1),
                "s_axis_tready": Out(1),
                "s_axis_tlast": In(1),
                "m_axis_tdata": Out(8 * whole_bytes(core.symbols_per_beat)),
                "m_axis_tvalid": Out(1),
                "m_axis_tready": In(1),
                "m_axis_tlast": Out(1),
                "m_axis_tuser": Out(status(spec.iterations).size),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        core = m.submodules.core = self.core
        received, decoded = core.i.payload, core.o.payload
        m.d.comb += [
            received.data.eq(self.s_axis_tdata),
            received.last.eq(self.s_axis_tlast),
            received.max_iterations.eq(self.max_iterations),
            core.i.valid.eq(self.s_axis_tvalid),
            self.s_axis_tready.eq(core.i.ready),
            self.m_axis_tdata.eq(decoded.data),
            self.m_axis_tlast.eq(decoded.last),
            self.m_axis_tuser.eq(Cat(Status.within(decoded))),
            self.m_axis_tvalid.eq(core.o.valid),
            core.o.ready.eq(self.m_axis_tready),
        ]
        return m
