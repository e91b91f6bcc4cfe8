"""The parallel engine: one layer in each clock, with a different frame at each pipeline stage."""

import math

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.parallel.control import Carousel
from gen.hdl.parallel.gallager import GallagerRing
from gen.hdl.parallel.min_sum import MinSumRing
from gen.hdl.parallel.plan import ParallelPlan
from gen.hdl.parts import planes as p
from gen.hdl.parts.storage import delay
from gen.hdl.parts.streams import beats, request, status
from sim.decoder import rules

RINGS = rules.PerRule[type[ParallelPlan]](
    "the parallel engine", {rules.GallagerRule: GallagerRing, rules.FixedMinSumRule: MinSumRing}
)


class ParallelEngine(wiring.Component):
    """Takes and gives a whole frame in one beat. It may withdraw `o.valid` and offer again."""

    def __init__(self, plan: ParallelPlan) -> None:
        self._plan = plan
        spec, n = plan.spec, plan.graph.n
        super().__init__(
            {
                "i": In(beats(n * spec.symbol_bits, request(spec.iteration_limit))),
                "o": Out(beats(n, status(spec.iteration_limit))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        control = m.submodules.control = Carousel(plan.contexts, plan.layers, plan.spec)
        decisions = plan.ring(m, control, p.wire(m, "received", self.i.payload.data))

        # The decisions at the end of an iteration ride along until their syndrome is known.
        saved = Signal(plan.graph.n, reset_less=True)
        leaving = delay(m, "saved", saved, plan.contexts - 2)
        m.d.sync += saved.eq(Mux(control.capture, decisions, p.register(m, "returning", leaving)))
        ports = p.wires(m, "checked", [p.gather(saved, row) for row in plan.variables_at])
        shortened = p.gather(saved, plan.graph.shortened.nonzero()[0])
        syndrome = p.register(m, "syndrome", Cat(p.parity(ports), shortened))
        parts = Cat(part.any() for part in p.split(syndrome, math.isqrt(len(syndrome)) + 1))
        violated = p.register(m, "violated", p.register(m, "violated_parts", parts).any())

        m.d.comb += [
            control.waiting.eq(self.i.valid),
            control.request.eq(p.wire(m, "asked", self.i.payload.note.as_value())),
            control.violated.eq(violated),
            control.accepted.eq(self.o.ready),
            self.i.ready.eq(control.load),
            self.o.valid.eq(control.offer),
            self.o.payload.data.eq(leaving),
            self.o.payload.last.eq(1),
            self.o.payload.note.eq(control.status),
        ]
        return m
