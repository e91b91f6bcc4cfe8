"""The serial decoder's checks: one in each lane, which meets one of its variables in each clock."""

from collections.abc import Collection

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.parts import planes as p
from gen.hdl.parts.storage import delay, delay_planes, read, table


def check_latency(bits: int, degrees: Collection[int]) -> int:
    """From what a variable sends to its answer. It is the same for every layer."""
    return (bits > 1) + max(degrees) + (len(set(degrees)) > 1) + 1


class CheckUnit(wiring.Component):
    """Answers each variable with the parity and the least magnitude of the layer's others.

    `closes` comes with a layer's last block, and `clear` with that and with every idle clock. In
    the clock after `closes`, `violated` shows the checks that the layer's `decisions` fail.

    With `place_bits`, `summary` then shows the second least magnitude, the least, and the `place`
    at which that came.
    """

    def __init__(
        self, lanes: int, bits: int, degrees: Collection[int], place_bits: int = 0
    ) -> None:
        self._place_bits = place_bits
        summary = {"place": In(place_bits), "summary": Out(lanes * (2 * bits - 2 + place_bits))}
        self._lanes, self._shortest, self._longest = lanes, min(degrees), max(degrees)
        self.latency = check_latency(bits, degrees)
        super().__init__(
            {
                "sent": In(lanes * bits),
                "decisions": In(lanes),
                "closes": In(1),
                "clear": In(1),
                "answer": Out(lanes * bits),
                "violated": Out(lanes),
                **(summary if place_bits else {}),
            }
        )

    def _running_parity(self, m: Module, name: str, plane: Value) -> Value:
        before = Signal(self._lanes, name=f"{name}_so_far", reset_less=True)
        after = p.wire(m, name, before ^ plane)
        m.d.sync += before.eq(Mux(self.clear, 0, after))
        return after

    def _running_minimum(
        self, m: Module, name: str, number: p.Planes, clear: Value
    ) -> tuple[p.Planes, p.Planes]:
        """The minimum including `number`, and the value that lost to it."""
        before = [
            Signal(self._lanes, name=f"{name}_so_far_{bit}", reset_less=True)
            for bit in range(len(number))
        ]
        smaller, larger = p.sort_pair(m, name, before, number)
        smaller = p.wires(m, name, smaller)
        for old, new in zip(before, smaller, strict=True):
            m.d.sync += old.eq(Mux(clear, p.ones(self._lanes), new))
        return smaller, larger

    def _place_of_least(self, m: Module, magnitude: p.Planes, least: p.Planes) -> p.Planes:
        """A clock later. Of equals it takes the last, which gives the same answers."""
        leads = p.wire(m, "leads", ~p.differs(magnitude, least))
        place = [
            Signal(self._lanes, name=f"least_at_{k}", reset_less=True)
            for k in range(self._place_bits)
        ]
        for old, new in zip(place, p.in_every_lane(self.place, self._lanes), strict=True):
            m.d.sync += old.eq(p.choose(leads, new, old))
        return [*place]

    def _hold(self, m: Module, result: Value, closes: Value, clear: Value) -> Value:
        """Keep a layer's result while its blocks are answered, the longest layer's time later."""
        if self._longest >= 2 * self._shortest:
            bits = (self._longest // self._shortest).bit_length()
            slot = Signal(bits)
            m.d.sync += slot.eq(slot + closes)
            queue = table(m, "results", 1 << bits, slot, result, closes)
            return read(m, "current", queue, delay(m, "answering", slot, self._longest))
        newest = Signal(len(result), reset_less=True)
        m.d.sync += newest.eq(Mux(closes, result, newest))
        if self._longest == self._shortest:
            return newest
        current = Signal(len(result), reset_less=True)
        opens = delay(m, "opens", clear, self._longest + 1)
        m.d.sync += current.eq(Mux(opens, newest, current))
        return current

    def elaborate(self, platform: object) -> Module:
        m = Module()
        syndrome = self._running_parity(m, "syndrome", self.decisions)
        m.d.comb += self.violated.eq(p.register(m, "layer_syndrome", syndrome))

        sent = p.wires(m, "sent", p.split(self.sent, self._lanes))
        *magnitude, sign = sent
        result = [self._running_parity(m, "signs", sign)]
        closes, clear = self.closes, self.clear
        if magnitude:
            least, loser = self._running_minimum(m, "least", magnitude, clear)
            closes, clear = p.register(m, "closed", closes), p.register(m, "cleared", clear)
            second, _ = self._running_minimum(m, "second", p.registers(m, "loser", loser), clear)
            result = [*second, *p.registers(m, "result", least + result)]
            if self._place_bits:
                m.d.comb += self.summary.eq(
                    Cat(*result[:-1], *self._place_of_least(m, magnitude, least))
                )

        *minima, signs = p.split(self._hold(m, Cat(result), closes, clear), self._lanes)
        *own, own_sign = delay_planes(m, "own", sent, self.latency - 1)
        answer = [p.wire(m, "negative", signs ^ own_sign)]
        if magnitude:
            # A tie makes both minima equal, so comparing values does the work of an index.
            second, least = minima[: len(own)], minima[len(own) :]
            other = p.wire(m, "least_is_other", p.differs(own, least))
            chosen = [p.choose(other, a, b) for a, b in zip(least, second, strict=True)]
            answer = [bit ^ answer[0] for bit in chosen] + answer
        m.d.comb += self.answer.eq(Cat(p.registers(m, "answer", answer)))
        return m
