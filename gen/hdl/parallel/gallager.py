"""The parallel Gallager datapath.

Every check has its own parity gate, with one registered wire each way for each edge. A variable
keeps its checks' dissent in a queue, oldest first. Layers reach its checks in turn, so the head of
the queue is always the one to replace, and nothing has to be selected or counted down.
"""

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal, Value

from gen.hdl.parallel.control import Carousel
from gen.hdl.parallel.plan import ParallelPlan
from gen.hdl.parts import planes as p
from sim.common.arrays import Ints


def _at_least(m: Module, name: str, planes: p.Planes, needed: Ints) -> Value:
    """Where at least `needed` of the planes, which is 1 or more in each lane, have a 1."""
    if not planes:
        return p.zeros(len(needed))
    count = p.count_ones(m, name, planes)
    below = np.minimum(needed - 1, (1 << len(count)) - 1)
    return p.less([p.mask(below >> bit & 1) for bit in range(len(count))], count)


def _active(m: Module, plan: ParallelPlan, layer: Value) -> Value:
    """The variables that have a check in `layer`, a clock later."""
    layers = np.where(plan.checks_at < 0, -1, plan.layer_of_check[plan.checks_at])
    kinds, kind_of = np.unique(layers, axis=1, return_inverse=True)
    flags = Cat(p.gather(layer, kind).any() for kind in kinds.T)
    always = plan.graph.variable_degrees == plan.layers
    return p.gather(p.register(m, "active", flags), np.where(always, -1, kind_of)) | p.mask(always)


class GallagerRing(ParallelPlan):
    def _count_stages(self) -> int:
        return 3

    def memories(self) -> dict[str, tuple[int, int]]:
        return {}

    def logic(self) -> tuple[float, float]:
        graph = self.graph
        resting = int(graph.variable_degrees[graph.variable_degrees < self.layers].sum())
        return 3.5 * graph.n + 1.9 * graph.edges + resting, 8 * graph.n + 3.3 * graph.edges

    def ring(self, m: Module, control: Carousel, received: Value) -> Value:
        n, spec, degrees = self.graph.n, self.spec, self.graph.variable_degrees
        channel = Signal(n, reset_less=True)
        queue = [
            Signal(n, name=f"dissent_{k}", reset_less=True) for k in range(len(self.checks_at))
        ]
        dissent = [plane & p.mask(degrees > k) for k, plane in enumerate(queue)]

        flip_at = np.array([spec.flip_threshold(degree) for degree in degrees.tolist()])
        sent = p.register(m, "sent", channel ^ _at_least(m, "others", dissent[1:], flip_at))
        ports = [p.gather(sent, variables) for variables in self.variables_at]
        # Zeroing the other layers' checks turns the variables' multiplexers into plain ORs.
        in_layer = p.gather(control.layer[1], self.layer_of_check)
        parities = p.register(m, "parities", p.parity(p.wires(m, "to_checks", ports)) & in_layer)

        held = [channel, *dissent]
        for stage in (1, 2):
            held = p.registers(m, f"state_d{stage}", held)
        old_channel, *old = held
        returned = p.wires(
            m, "from_checks", [p.gather(parities, checks) for checks in self.checks_at]
        )
        answer = p.any_of(returned) ^ p.register(m, "sent_d1", sent)
        newest = p.wire(m, "newest", answer ^ old_channel)
        active = p.wire(m, "updating", _active(m, self, control.layer[1]))
        m.d.sync += channel.eq(Mux(control.load, received, old_channel))
        for k, plane in enumerate(queue):
            shifted = p.choose(p.mask(degrees == k + 1), newest, [*old, p.zeros(n)][k + 1])
            m.d.sync += plane.eq(Mux(control.load, 0, p.choose(active, shifted, old[k])))

        decide_at = np.array([spec.decision_threshold(degree) for degree in degrees.tolist()])
        return channel ^ _at_least(m, "dissent", dissent, decide_at)
