"""The serial decoder's checks: one in each lane, which meets a variable of each bank in a clock."""

from collections.abc import Collection
from typing import NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.parts import planes as p
from gen.hdl.parts.storage import delay, delay_planes, read, table
from gen.hdl.serial.merging import Timed, least_of, second_time, tournament


class CheckShape(NamedTuple):
    """Times are clocks from what the variables send."""

    bits: int
    lengths: Collection[int]
    """The clocks that a layer may take."""
    banks: int

    @property
    def entry(self) -> int:
        """Several banks meet in registers, which silence the idle ones by their own reset."""
        return int(self.banks > 1)

    @property
    def parity_time(self) -> int:
        return 2 * self.entry

    @property
    def runs(self) -> bool:
        """Whether a layer's result builds up from clock to clock."""
        return self.banks == 1 or max(self.lengths) > 1

    @property
    def result_time(self) -> int:
        if self.bits == 1:
            return self.parity_time
        return self.entry + second_time(self.banks, self.runs)

    @property
    def queues(self) -> bool:
        """Whether several layers' results can be waiting."""
        return max(self.lengths) >= 2 * min(self.lengths)

    @property
    def latency(self) -> int:
        """To the answer. It is the same for every layer."""
        return self.result_time + max(self.lengths) + (len(set(self.lengths)) > 1) + 1


class CheckUnit(wiring.Component):
    """Answers each variable with the parity and the least magnitude of the layer's others.

    `closes` comes with a layer's last blocks, and `clear` with those and with every stall. `idle`
    marks the banks without a block, if there are several. A clock after the `parity_time` of
    `closes`, `violated` shows the checks that the layer's `decisions` fail.

    With `place_bits` and one bank, `summary` then shows the second least magnitude, the least, and
    the `place` at which that came.

    If it has `targets`, those are the checks that are to be odd, at the `parity_time` of `closes`.
    """

    def __init__(
        self, lanes: int, shape: CheckShape, place_bits: int = 0, *, targets: bool = False
    ) -> None:
        self._has_targets = targets
        self._lanes, self._shape, self._place_bits = lanes, shape, place_bits
        bits, banks = shape.bits, shape.banks
        summary = {"place": In(place_bits), "summary": Out(lanes * (2 * bits - 2 + place_bits))}
        super().__init__(
            {
                "sent": In(banks * lanes * bits),
                "decisions": In(banks * lanes),
                **({"idle": In(banks)} if shape.entry else {}),
                **({"targets": In(lanes)} if targets else {}),
                "closes": In(1),
                "clear": In(1),
                "answer": Out(banks * lanes * bits),
                "violated": Out(lanes),
                **(summary if place_bits else {}),
            }
        )

    def _named(self, name: str, bank: int) -> str:
        return f"{name}_bank_{bank}" if self._shape.entry else name

    def _entered(self, m: Module, bank: int) -> p.Planes:
        """A bank's magnitude, sign and decision."""
        sent = p.split(self.sent, self._lanes * self._shape.bits)[bank]
        planes = [*p.split(sent, self._lanes), p.split(self.decisions, self._lanes)[bank]]
        if not self._shape.entry:
            return p.wires(m, "sent", planes)
        # The largest positive message changes no answer.
        silence = [p.ones(self._lanes)] * (len(planes) - 2) + [p.zeros(self._lanes)] * 2
        heard = [Mux(self.idle[bank], *pair) for pair in zip(silence, planes, strict=True)]
        return p.registers(m, self._named("sent", bank), heard)

    def _running_parity(self, m: Module, name: str, planes: p.Planes, clears: p.Planes) -> Value:
        plane = p.register(m, f"{name}_now", p.parity(planes)) if planes[1:] else planes[0]
        if not self._shape.runs:
            return plane
        before = Signal(self._lanes, name=f"{name}_so_far", reset_less=True)
        after = p.wire(m, name, before ^ plane)
        m.d.sync += before.eq(Mux(clears[self._shape.parity_time], 0, after))
        return after

    def _parity(self, m: Module, name: str, planes: p.Planes, clears: p.Planes) -> Value:
        parity = self._running_parity(m, name, planes, clears)
        return p.wire(m, f"{name}_aimed", parity ^ self.targets) if self._has_targets else parity

    def _running_minimum(
        self, m: Module, name: str, number: Timed, clears: p.Planes
    ) -> tuple[p.Planes, p.Planes]:
        """The minimum including `number`, and the value that lost to it."""
        before = [
            Signal(self._lanes, name=f"{name}_so_far_{bit}", reset_less=True)
            for bit in range(len(number.planes))
        ]
        smaller, larger = p.sort_pair(m, name, before, number.planes)
        smaller = p.wires(m, name, smaller)
        for old, new in zip(before, smaller, strict=True):
            m.d.sync += old.eq(Mux(clears[number.time], p.ones(self._lanes), new))
        return smaller, larger

    def _minima(self, m: Module, magnitudes: list[p.Planes], clears: p.Planes) -> p.Planes:
        """The second least and the least, at the `result_time`."""
        shape = self._shape
        winner, losers = tournament(m, magnitudes, shape.entry)
        least = winner.planes
        if shape.runs:
            least, loser = self._running_minimum(m, "least", winner, clears)
            # With two bits, one LUT makes both comparisons, and the register can follow it.
            at_once = shape.banks == 1 and len(loser) <= 2
            loser = loser if at_once else p.registers(m, "loser", loser)
            losers.append(Timed(loser, winner.time + (not at_once)))
        runner_up = least_of(m, losers)
        second = runner_up.planes
        if shape.runs:
            second, _ = self._running_minimum(m, "second", runner_up, clears)
        second = delay_planes(m, "second", second, shape.result_time - runner_up.time)
        minima = second + delay_planes(m, "least", least, shape.result_time - winner.time)
        if self._place_bits:
            m.d.comb += self.summary.eq(
                Cat(*minima, *self._place_of_least(m, winner.planes, least))
            )
        return minima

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
        shortest, longest = min(self._shape.lengths), max(self._shape.lengths)
        if self._shape.queues:
            bits = (longest // shortest).bit_length()
            slot = Signal(bits)
            m.d.sync += slot.eq(slot + closes)
            queue = table(m, "results", 1 << bits, slot, result, closes)
            return read(m, "current", queue, delay(m, "answering", slot, longest))
        newest = Signal(len(result), reset_less=True)
        m.d.sync += newest.eq(Mux(closes, result, newest))
        if longest == shortest:
            return newest
        current = Signal(len(result), reset_less=True)
        opens = delay(m, "opens", clear, longest + 1)
        m.d.sync += current.eq(Mux(opens, newest, current))
        return current

    def _answer(self, m: Module, bank: int, sent: p.Planes, result: p.Planes) -> p.Planes:
        *minima, signs = result
        wait = self._shape.latency - 1 - self._shape.entry
        *own, own_sign = delay_planes(m, self._named("own", bank), sent, wait)
        answer = [p.wire(m, self._named("negative", bank), signs ^ own_sign)]
        if own:
            # A tie makes both minima equal, so comparing values does the work of an index.
            second, least = minima[: len(own)], minima[len(own) :]
            other = p.wire(m, self._named("least_is_other", bank), p.differs(own, least))
            chosen = [p.choose(other, a, b) for a, b in zip(least, second, strict=True)]
            answer = [bit ^ answer[0] for bit in chosen] + answer
        return p.registers(m, self._named("answer", bank), answer)

    def elaborate(self, platform: object) -> Module:
        m, shape, clears = Module(), self._shape, [self.clear]
        for time in range(shape.result_time):
            clears.append(p.register(m, f"cleared_{time + 1}", clears[-1]))
        entered = [self._entered(m, bank) for bank in range(shape.banks)]
        syndrome = self._parity(m, "syndrome", [own[-1] for own in entered], clears)
        m.d.comb += self.violated.eq(p.register(m, "layer_syndrome", syndrome))

        signs = self._parity(m, "signs", [own[-2] for own in entered], clears)
        result = self._minima(m, [own[:-2] for own in entered], clears) if shape.bits > 1 else []
        result.append(delay(m, "signs", signs, shape.result_time - shape.parity_time))
        closes = delay(m, "closed", self.closes, shape.result_time)
        held = p.split(self._hold(m, Cat(result), closes, clears[-1]), self._lanes)
        answers = (self._answer(m, bank, own[:-1], held) for bank, own in enumerate(entered))
        m.d.comb += self.answer.eq(Cat(map(Cat, answers)))
        return m
