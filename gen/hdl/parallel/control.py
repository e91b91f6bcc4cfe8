"""The parallel decoder's control: a ring with one frame's record at each pipeline stage."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.parts import planes as p
from gen.hdl.parts.phases import Phases
from gen.hdl.parts.storage import delay
from gen.hdl.parts.streams import request, status
from sim.decoder.spec import DecoderSpec
from sim.ports import Status, count_bits

SYNDROME_LATENCY = 4
"""From `capture` to `violated`."""


def judging_layer(stages: int) -> int:
    """The first layer during which the syndrome of an iteration's decisions is known."""
    return max(0, -(-(SYNDROME_LATENCY - (stages - 2)) // stages))


class Carousel(wiring.Component):
    """A frame goes once round the ring for each layer.

    `layer[s]` is one-hot for the frame at stage s. At stage 0, `capture` asks for its decisions to
    be saved and checked. The other outputs are for the last stage: `load` replaces the frame with
    the waiting one, `fresh` says that its next layer has no old messages, and `offer` that it is
    done and next in order. An offer that is not `accepted` comes round again.
    `phase[s]` is rescue's at stage s, and `old_phase` that of the next layer's old messages.
    """

    def __init__(self, stages: int, layers: int, spec: DecoderSpec) -> None:
        iterations, self._phases = spec.iteration_limit, Phases(spec)
        self._stages, self._layers, self._iterations = stages, layers, iterations
        super().__init__(
            {
                "waiting": In(1),
                "request": In(request(iterations)),
                "load": Out(1),
                "fresh": Out(1),
                "layer": Out(layers).array(stages),
                "phase": Out(self._phases.bits).array(stages),
                "old_phase": Out(self._phases.bits),
                "capture": Out(1),
                "violated": In(1),
                "offer": Out(1),
                "status": Out(status(iterations)),
                "accepted": In(1),
            }
        )

    def _count_phases(self, m: Module, admits: Value) -> None:
        phases = self._phases
        ring = [Signal(phases.layout, name=f"phases_{stage}") for stage in range(self._stages)]
        for stage, state in enumerate(ring):
            m.d.sync += state.eq(ring[stage - 1])
            m.d.comb += self.phase[stage].eq(state.now)
        with m.If(admits):
            m.d.sync += ring[-1].eq(phases.first)
        with m.Elif(self.layer[-2][-1]):
            m.d.sync += ring[-1].eq(phases.following(m, ring[-2].as_value()))
        m.d.comb += self.old_phase.eq(ring[-1].before)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        stages = self._stages
        layout = data.StructLayout(
            {
                "busy": 1,
                "done": 1,
                "fresh": 1,
                "converged": 1,
                "ticket": range(stages),
                "count": count_bits(self._iterations),
                "request": request(self._iterations),
            }
        )
        ring = [Signal(layout, name=f"frame_{stage}") for stage in range(stages)]
        for stage in range(stages):
            m.d.sync += ring[stage].eq(ring[stage - 1])
            if stage:
                m.d.sync += self.layer[stage].eq(self.layer[stage - 1])
        before, after = ring[-2:]
        admitted = Signal(len(after.ticket))
        served = Signal(len(after.ticket))

        layer = judging_layer(stages)
        wait = stages - 2 + layer * stages - SYNDROME_LATENCY
        violated = delay(m, "violated", self.violated, wait)
        at_limit = p.register(m, "at_limit", ring[-3].count == ring[-3].request.max_iterations)
        with m.If(before.busy & self.layer[-2][layer]):
            with m.If(~violated | at_limit):
                m.d.sync += [after.busy.eq(0), after.done.eq(1), after.converged.eq(~violated)]
            with m.Else():
                m.d.sync += after.count.eq(before.count + 1)
        m.d.sync += after.fresh.eq(before.fresh & ~self.layer[-2][-1])

        admits = p.wire(m, "admits", self.waiting & ~self.load & ~before.busy & ~before.done)
        m.d.sync += [self.load.eq(admits), admitted.eq(admitted + admits)]
        with m.If(admits):
            m.d.sync += [after.busy.eq(1), after.fresh.eq(1), after.count.eq(0)]
            m.d.sync += [after.ticket.eq(admitted), after.request.eq(self.request)]
        if self._phases.bits:
            self._count_phases(m, admits)

        m.d.sync += [
            self.layer[0].eq(Mux(self.load, 1, self.layer[-1].rotate_left(1))),
            self.capture.eq(self.load | (after.busy & self.layer[-1][-1])),
        ]
        m.d.comb += [
            self.fresh.eq(after.fresh),
            self.offer.eq(after.done & (after.ticket == served)),
            self.status.eq(Cat(Status(after.converged, after.request.misframed, after.count))),
        ]
        with m.If(self.offer & self.accepted):
            m.d.sync += [ring[0].done.eq(0), served.eq(served + 1)]
        return m
