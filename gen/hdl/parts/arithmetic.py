"""What a variable computes, for each rule.

A rule takes the old message out of the variable's *state*, which leaves the *rest*; sends the
check something made from the rest; and puts the check's *answer* back in. What is sent is a
magnitude (Gallager has none) followed by a sign. An answer is in ones' complement.
"""

from abc import ABC, abstractmethod

from amaranth.hdl import Module, Value

from gen.hdl.parts import planes as p
from gen.hdl.parts.planes import Planes
from gen.hdl.parts.storage import delay_planes
from sim import rules
from sim.spec import DecoderSpec

ADDER_LUTS, MINIMUM_LUTS, TABLE_LUTS = 2.3, 3, 3
"""Four-input LUTs for each bit, for estimates."""


class Arithmetic(ABC):
    """One rule's circuit, for variables of up to `max_degree` checks."""

    state_bits: int
    message_bits: int
    send_latency: int
    put_latency: int

    def __init__(self, spec: DecoderSpec, max_degree: int) -> None:
        self._spec = spec

    @property
    @abstractmethod
    def lane_luts(self) -> float:
        """An estimate for one variable and one check of the serial engine."""

    def thresholds(self, degree: int) -> tuple[int, int]:
        """The constants that `take_out` and `decide` get for a variable of this degree."""
        return 0, 0

    @abstractmethod
    def initial(self, symbols: Planes) -> Planes:
        """The state before any message."""

    @abstractmethod
    def decide(self, state: Planes, threshold: Value) -> Value: ...

    @abstractmethod
    def take_out(
        self, m: Module, state: Planes, old: Planes, threshold: Value
    ) -> tuple[Planes, Planes]:
        """The rest and what is sent, both `send_latency` later."""

    @abstractmethod
    def put_in(self, m: Module, rest: Planes, answer: Planes) -> tuple[Planes, Planes]:
        """The new state and the message to keep, both `put_latency` later."""


class Gallager(Arithmetic):
    """The state is the count of dissenting checks, then the channel bit."""

    message_bits = 1
    send_latency = 1
    put_latency = 1

    def __init__(self, spec: DecoderSpec, max_degree: int) -> None:
        super().__init__(spec, max_degree)
        self._count_bits = max_degree.bit_length()
        self.state_bits = self._count_bits + 1

    @property
    def lane_luts(self) -> float:
        return 2 * self.state_bits

    def thresholds(self, degree: int) -> tuple[int, int]:
        """The dissent above which a variable flips its message, and its decision."""
        most = (1 << self._count_bits) - 1
        flip, decision = self._spec.flip_threshold(degree), self._spec.decision_threshold(degree)
        return min(flip - 1, most), min(decision - 1, most)

    def _exceeds(self, count: Planes, threshold: Value) -> Value:
        lanes = len(count[0])
        bits = [*threshold, *p.zeros(len(count) - len(threshold))]
        return p.less([p.spread(bit, lanes) for bit in bits], count)

    def initial(self, symbols: Planes) -> Planes:
        return [p.zeros(len(symbols[0]))] * self._count_bits + symbols

    def decide(self, state: Planes, threshold: Value) -> Value:
        return state[-1] ^ self._exceeds(state[:-1], threshold)

    def take_out(
        self, m: Module, state: Planes, old: Planes, threshold: Value
    ) -> tuple[Planes, Planes]:
        *count, channel = state
        borrow, others = old[0], []
        for bit in count:
            others.append(bit ^ borrow)
            borrow = ~bit & borrow
        others = p.wires(m, "others", others)
        sent = channel ^ self._exceeds(others, threshold)
        return p.registers(m, "rest", [*others, channel]), p.registers(m, "sent", [sent])

    def put_in(self, m: Module, rest: Planes, answer: Planes) -> tuple[Planes, Planes]:
        *others, channel = rest
        carry = dissent = p.wire(m, "dissent", answer[0] ^ channel)
        count = []
        for bit in others:
            count.append(bit ^ carry)
            carry = bit & carry
        return p.registers(m, "updated", [*count, channel]), p.registers(m, "kept", [dissent])


class MinSum(Arithmetic):
    """The state is the total, in two's complement."""

    def __init__(self, spec: DecoderSpec, max_degree: int) -> None:
        super().__init__(spec, max_degree)
        exact = spec.exact_total_bits(max_degree)
        self.state_bits = min(spec.total_bits or exact, exact)
        self.message_bits = spec.message_bits
        self._clips = self.state_bits < exact
        self.put_latency = 1 + self._clips
        self.send_latency = self.put_latency + 1

    @property
    def lane_luts(self) -> float:
        magnitudes = (TABLE_LUTS + 3 * MINIMUM_LUTS + 3) * (self.message_bits - 1)
        return 2 * ADDER_LUTS * self.state_bits + magnitudes

    def initial(self, symbols: Planes) -> Planes:
        return p.extend(symbols, self.state_bits)

    def decide(self, state: Planes, threshold: Value) -> Value:
        return state[-1]

    def _add(self, m: Module, name: str, total: Planes, message: Planes) -> Planes:
        bits = self.state_bits + self._clips
        exact = p.add(m, name, p.extend(total, bits), p.extend(message, bits), message[-1])
        if not self._clips:
            return p.registers(m, name, exact)
        *low, top, sign = p.registers(m, f"{name}_wide", exact)
        # The range is symmetric, so the most negative value is clipped too.
        outside = p.wire(m, f"{name}_outside", (top ^ sign) | (sign & ~p.any_of(low)))
        upper = [p.choose(outside, ~sign, bit) for bit in low[1:]]
        return p.registers(m, name, [low[0] | outside, *upper, sign])

    def _magnitude(self, m: Module, rest: Planes) -> Planes:
        """Scale, offset and clip before the minimum, so that the checks see narrow numbers."""
        rule = self._spec.message_magnitude
        *body, sign = rest
        largest = rule(1 << len(body))
        bits = next(k for k in range(len(body) + 1) if rule(1 << k) == largest)
        values = [*range(1 << bits), *range(1 << bits, 0, -1)]
        width = self.message_bits - 1
        small = p.look_up(m, "magnitude", [*body[:bits], sign], [*map(rule, values)], width)
        if bits == len(body):
            return small
        large = p.wire(m, "saturated", p.any_of([bit ^ sign for bit in body[bits:]]))
        return [bit | large if largest >> k & 1 else bit & ~large for k, bit in enumerate(small)]

    def take_out(
        self, m: Module, state: Planes, old: Planes, threshold: Value
    ) -> tuple[Planes, Planes]:
        rest = self._add(m, "rest", state, [~bit for bit in old])
        sent = p.registers(m, "sent", [*self._magnitude(m, rest), rest[-1]])
        return delay_planes(m, "rest", rest, 1), sent

    def put_in(self, m: Module, rest: Planes, answer: Planes) -> tuple[Planes, Planes]:
        kept = delay_planes(m, "kept", answer, self.put_latency)
        return self._add(m, "updated", rest, answer), kept


ARITHMETICS = rules.PerRule[type[Arithmetic]](
    "the hardware", {rules.GallagerRule: Gallager, rules.FixedMinSumRule: MinSum}
)
