"""A whole decoder: with Amaranth streams, and with AXI4-Stream ports."""

from dataclasses import dataclass
from itertools import pairwise

from amaranth.hdl import Cat, Module, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gen.codes.code import Code
from gen.hdl.options import HardwareOptions
from gen.hdl.parallel.engine import ParallelEngine
from gen.hdl.parallel.plan import ParallelPlan
from gen.hdl.parts import planes as p
from gen.hdl.parts.gearbox import Gearbox
from gen.hdl.parts.slices import WHOLE
from gen.hdl.parts.streams import Framer, count_bits, request, status
from gen.hdl.serial.engine import SerialEngine
from gen.hdl.serial.plan import SerialPlan
from sim.errors import InputError
from sim.spec import DecoderSpec


def require_hardware_rule(spec: DecoderSpec) -> None:
    if not (spec.is_gallager or spec.is_fixed_point):
        raise InputError("the hardware decodes with gallager-a, gallager-b or fixed-point min-sum")
    if spec.schedule != "layered":
        raise InputError(f"the hardware's schedule is layered, not {spec.schedule}")


def _beat_format(spec: DecoderSpec, options: HardwareOptions) -> tuple[int, int | None]:
    """The bits of a symbol at the input port, and the symbols in a beat if the user chose."""
    if not options.stream_width:
        return spec.symbol_bits, options.symbols_per_beat
    bits = 1 if spec.is_gallager else 8
    return bits, options.stream_width // bits


def make_plan(code: Code, spec: DecoderSpec, options: HardwareOptions) -> SerialPlan | ParallelPlan:
    require_hardware_rule(spec)
    if options.arch == "serial":
        return SerialPlan(code, spec, options, _beat_format(spec, options)[1])
    return ParallelPlan(code, spec)


@dataclass(frozen=True)
class Timing:
    """In clocks, when neither port stalls."""

    clocks_per_iteration: float
    clocks_per_frame: float
    """What a frame costs besides its iterations."""
    port_clocks: int
    """The most that the ports can take for a frame."""
    latency: int
    """From a lone frame's first beat in to its last beat out, if it needs no iteration."""
    latency_per_iteration: int

    def latency_for(self, iterations: int) -> int:
        return self.latency + iterations * self.latency_per_iteration

    def interval_for(self, iterations: float) -> float:
        """The sustained time from one frame to the next."""
        return max(iterations * self.clocks_per_iteration + self.clocks_per_frame, self.port_clocks)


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
        sizes, buffered = (n, symbols, plan.word_symbols), options.arch == "parallel"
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
        loading, unloading = arrivals[-1] + 1, departures[-1] + 1
        if isinstance(plan, ParallelPlan):
            # A frame may wait a round of the ring for a free stage, and again to leave.
            loading, unloading = loading + plan.contexts, unloading + plan.contexts - 1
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
        slices = plan.slices if isinstance(plan, SerialPlan) else WHOLE
        gears = self._gears_in.components(slices)
        width = self.symbols_per_beat * spec.symbol_bits
        framer = Framer(width, self.beats, spec.iterations, WHOLE if gears else slices)
        chain = {
            "framer": framer,
            **{f"{name}_input": stage for name, stage in gears.items()},
            "engine": SerialEngine(plan) if isinstance(plan, SerialPlan) else ParallelEngine(plan),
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


def _whole_bytes(bits: int) -> int:
    return -(-bits // 8) * 8


class AxiDecoder(wiring.Component):
    """A `StreamDecoder`, as `core`, behind the ports of the generated Verilog."""

    def __init__(
        self, code: Code, spec: DecoderSpec, options: HardwareOptions | None = None
    ) -> None:
        self.core = core = StreamDecoder(code, spec, options)
        super().__init__(
            {
                "max_iterations": In(count_bits(spec.iterations)),
                "s_axis_tdata": In(_whole_bytes(len(core.i.payload.data))),
                "s_axis_tvalid": In(1),
                "s_axis_tready": Out(1),
                "s_axis_tlast": In(1),
                "m_axis_tdata": Out(_whole_bytes(core.symbols_per_beat)),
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
            self.m_axis_tuser.eq(Cat(decoded.converged, decoded.misframed, decoded.iterations)),
            self.m_axis_tvalid.eq(core.o.valid),
            core.o.ready.eq(self.m_axis_tready),
        ]
        return m
