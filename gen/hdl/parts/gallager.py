"""What a variable computes under Gallager's rules."""

from amaranth.hdl import Module, Mux, Value

from gen.hdl.parts import planes as p
from gen.hdl.parts.arithmetic import Arithmetic, Start
from gen.hdl.parts.planes import Planes
from sim.spec import DecoderSpec


class Gallager(Arithmetic):
    """The state is the count of dissenting checks, then the channel bit."""

    message_bits = 1
    send_latency = 1
    put_latency = 1
    keep_latency = 1

    def __init__(self, spec: DecoderSpec, max_degree: int) -> None:
        super().__init__(spec, max_degree)
        self._count_bits = max_degree.bit_length()
        self.state_bits = self._count_bits + 1

    @property
    def lane_luts(self) -> float:
        return 2 * self.state_bits

    def setting(self, check_degree: int, column_weight: int) -> int:
        """The dissent above which a variable flips its message."""
        return min(self._spec.flip_threshold(column_weight), 1 << self._count_bits) - 1

    def decision_threshold(self, column_weight: int) -> int:
        return min(self._spec.decision_threshold(column_weight), 1 << self._count_bits) - 1

    def _exceeds(self, count: Planes, threshold: Planes) -> Value:
        return p.less(threshold + [p.zeros(len(count[0]))] * (len(count) - len(threshold)), count)

    def fetch(
        self, m: Module, state: Planes, kept: Planes, symbols: Planes, start: Start
    ) -> tuple[Planes, Planes]:
        initial = [p.zeros(len(symbols[0]))] * self._count_bits + symbols
        state = [Mux(start.loads, new, old) for new, old in zip(initial, state, strict=True)]
        return state, [Mux(start.fresh, 0, kept[0])]

    def decide(self, state: Planes, old: Planes, threshold: Value) -> Value:
        return state[-1] ^ self._exceeds(state[:-1], p.in_every_lane(threshold, len(state[0])))

    def take_out(
        self, m: Module, state: Planes, old: Planes, setting: Planes
    ) -> tuple[Planes, Planes]:
        *count, channel = state
        borrow, others = old[0], []
        for bit in count:
            others.append(bit ^ borrow)
            borrow = ~bit & borrow
        others = p.wires(m, "others", others)
        sent = channel ^ self._exceeds(others, setting)
        return p.registers(m, "rest", [*others, channel]), p.registers(m, "sent", [sent])

    def put_in(self, m: Module, rest: Planes, answer: Planes) -> tuple[Planes, Planes]:
        *others, channel = rest
        carry = dissent = p.wire(m, "dissent", answer[0] ^ channel)
        count = []
        for bit in others:
            count.append(bit ^ carry)
            carry = bit & carry
        return p.registers(m, "updated", [*count, channel]), p.registers(m, "kept", [dissent])
