"""The parallel min-sum datapath.

Every variable has its own adders. A min-sum check is too large to sit idle, so the layers share one
set of check *units*, with a multiplexer at each end of each wire.
"""

import numpy as np
from amaranth.hdl import Module, Mux, Signal, Value

from gen.hdl.parallel.control import Carousel
from gen.hdl.parallel.minimum_tree import least_of_others, tree_latency
from gen.hdl.parallel.plan import ParallelPlan
from gen.hdl.parts import planes as p
from gen.hdl.parts.arithmetic import ADDER_LUTS, MINIMUM_LUTS, TABLE_LUTS, Start
from gen.hdl.parts.min_sum import MinSum
from gen.hdl.parts.storage import delay
from sim.common.arrays import Ints


def _wiring(plan: ParallelPlan) -> Ints:
    """The variable at each layer, port and unit, or -1."""
    units = np.bincount(plan.layer_of_check).max()
    wiring = np.full((plan.layers, len(plan.variables_at), units), -1)
    for layer in range(plan.layers):
        own = plan.variables_at[:, plan.layer_of_check == layer]
        wiring[layer, :, : own.shape[1]] = own
    return wiring


def _by_layer(layer: Value, choices: list[Value]) -> Value:
    return p.any_of([Mux(on, choice, 0) for on, choice in zip(layer, choices, strict=True)])


def _check(m: Module, plan: ParallelPlan, sent: p.Planes, before: Value, after: Value) -> p.Planes:
    """The answers to `sent`, given the one-hot layer as they set out and as they return."""
    wiring = _wiring(plan)
    layers, ports, units = wiring.shape
    # Magnitudes travel inverted, so that an unconnected port never wins.
    outgoing = p.wires(m, "outgoing", [*(~plane for plane in sent[:-1]), sent[-1]])
    inputs = [
        p.registers(
            m,
            f"to_port_{port}",
            [_by_layer(before, [p.gather(x, row) for row in wiring[:, port]]) for x in outgoing],
        )
        for port in range(ports)
    ]
    least = least_of_others(m, [[~plane for plane in port[:-1]] for port in inputs])
    product = p.wire(m, "signs", p.parity([port[-1] for port in inputs]))
    answers = []
    for port in range(ports):
        sign = delay(m, f"sign_{port}", product ^ inputs[port][-1], tree_latency(ports))
        answers.append(p.wires(m, f"from_port_{port}", [*(x ^ sign for x in least[port]), sign]))

    unit_of = np.full((layers, ports, plan.graph.n + 1), -1)
    np.put_along_axis(unit_of, wiring, np.arange(units), axis=2)
    planes = []
    for bit in range(len(sent)):
        gathered = [
            p.any_of([p.gather(answers[port][bit], row[:-1]) for port, row in enumerate(rows)])
            for rows in unit_of
        ]
        planes.append(_by_layer(after, gathered))
    return p.registers(m, "answer", planes)


class MinSumRing(ParallelPlan):
    def _count_stages(self) -> int:
        self.arithmetic = rule = MinSum(self.spec, len(self.checks_at), chains=False)
        self.answer_stage = rule.send_latency + 1 + tree_latency(len(self.variables_at))
        return self.answer_stage + 1 + rule.put_latency + 1

    @property
    def _message_age(self) -> int:
        """From an answer's arrival until its layer comes round again."""
        return (self.layers - 1) * self.contexts + self.arithmetic.put_latency

    def memories(self) -> dict[str, tuple[int, int]]:
        n, rule = self.graph.n, self.arithmetic
        return {
            "messages": (self._message_age, n * rule.message_bits),
            "variables in flight": (self.answer_stage + 1 - rule.send_latency, n * rule.state_bits),
        }

    def logic(self) -> tuple[float, float]:
        graph, state, message = self.graph, self.arithmetic.state_bits, self.spec.message_bits
        ports = len(self.variables_at) * int(np.bincount(self.layer_of_check).max())
        variables = graph.n * ((2 * ADDER_LUTS + 1) * state + TABLE_LUTS * message)
        variables += graph.n * self.arithmetic.table_luts
        checks = ports * message * (2 * MINIMUM_LUTS + 1) + 1.5 * graph.edges * message
        return variables + checks, graph.n * (5 * state + 6 * message + 5) + 4 * ports * message

    def _of_edges(self, layer: Value, flags: Ints) -> Value:
        """For each variable, the flag of its edge in this layer, or 0 if it has none."""
        graph, planes = self.graph, np.zeros((self.layers, self.graph.n), bool)
        planes[self.layer_of_check[graph.edge_check], graph.edge_variable] = flags
        return _by_layer(layer, [p.mask(row) for row in planes])

    def _tables(self, layer: Value) -> p.Planes:
        graph = self.graph
        degrees = graph.check_degrees[graph.edge_check], graph.variable_degrees[graph.edge_variable]
        numbers = self.spec.table_number(*degrees)
        bits = range(len(self.spec.class_tables).bit_length())
        return [self._of_edges(layer, numbers >> bit & 1) for bit in bits]

    def _present(self, layer: Value) -> Value | None:
        """The variables in this layer, if the others would take no answer for the least one."""
        return None if self.spec.always_sends_zero else self._of_edges(layer, np.ones(1, int))

    def ring(self, m: Module, control: Carousel, received: Value) -> Value:
        n, spec, rule = self.graph.n, self.spec, self.arithmetic
        state = [Signal(n, name=f"total_{bit}", reset_less=True) for bit in range(rule.state_bits)]
        old = [Signal(n, name=f"old_{bit}", reset_less=True) for bit in range(rule.old_bits)]

        tables = p.wires(m, "table", self._tables(control.layer[rule.setting_latency]))
        rest, sent = rule.take_out(m, state, old, tables, control.phase[rule.setting_latency])
        before, after = control.layer[rule.send_latency], control.layer[self.answer_stage]
        answer = _check(m, self, sent, before, after)
        flight = self.answer_stage + 1 - rule.send_latency
        rest = [delay(m, f"in_flight_{bit}", plane, flight) for bit, plane in enumerate(rest)]
        phase, layer = control.phase[self.answer_stage + 1], control.layer[self.answer_stage + 1]
        updated, kept = rule.put_in(m, rest, answer, phase, self._present(layer))

        age = self._message_age
        messages = [delay(m, f"messages_{bit}", plane, age) for bit, plane in enumerate(kept)]
        symbols = p.wires(m, "llr", p.from_symbols(received, spec.llr_bits))
        start = Start(control.load, control.fresh, control.old_phase)
        total, added = rule.fetch(
            m,
            updated,
            messages,
            rule.enter(m, symbols),
            start,
            self._present(control.layer[-1].rotate_left(1)),
        )
        m.d.sync += [plane.eq(new) for plane, new in zip(state + old, total + added, strict=True)]
        return rule.decide(state, old, [])
