"""What a variable computes under Gallager's rules."""

from amaranth.hdl import Module, Mux, Signal, Value

from gen.hdl.parts import planes as p
from gen.hdl.parts.arithmetic import Arithmetic, Repeat, Start
from gen.hdl.parts.planes import Planes
from sim.decoder.spec import DecoderSpec


class Gallager(Arithmetic):
    """The state is the count of dissenting checks, then the channel bit."""

    message_bits = 1
    send_latency = 1
    keep_latency = 1

    def __init__(self, spec: DecoderSpec, max_degree: int, *, chains: bool = True) -> None:
        super().__init__(spec, max_degree, chains=chains)
        self._count_bits = max_degree.bit_length()
        self.state_bits = self.rest_bits = self._count_bits + 1
        self.put_latency = 1 + spec.has_wide_layers

    @property
    def lane_luts(self) -> float:
        return (2 + self._spec.has_wide_layers) * self.state_bits

    def setting(self, check_degree: int, column_weight: int) -> int:
        """The dissent above which a variable flips its message."""
        return min(self._spec.flip_threshold(column_weight), 1 << self._count_bits) - 1

    def decision_threshold(self, column_weight: int) -> int:
        return min(self._spec.decision_threshold(column_weight), 1 << self._count_bits) - 1

    def _exceeds(self, count: Planes, threshold: Planes) -> Value:
        return p.less(threshold + [p.zeros(len(count[0]))] * (len(count) - len(threshold)), count)

    def fetch(
        self,
        m: Module,
        state: Planes,
        kept: Planes,
        symbols: Planes,
        start: Start,
        answered: Value | None = None,
    ) -> tuple[Planes, Planes]:
        initial = [p.zeros(len(symbols[0]))] * self._count_bits + symbols
        state = [Mux(start.loads, new, old) for new, old in zip(initial, state, strict=True)]
        return state, [Mux(start.fresh, 0, kept[0])]

    def decide(self, state: Planes, old: Planes, threshold: Planes) -> Value:
        return state[-1] ^ self._exceeds(state[:-1], threshold)

    def take_out(
        self, m: Module, state: Planes, old: Planes, setting: Planes, phase: Value
    ) -> tuple[Planes, Planes]:
        *count, channel = state
        borrow, others = old[0], []
        for bit in count:
            others.append(bit ^ borrow)
            borrow = ~bit & borrow
        others = p.wires(m, "others", others)
        sent = channel ^ self._exceeds(others, setting)
        return p.registers(m, "rest", [*others, channel]), p.registers(m, "sent", [sent])

    def undo(
        self, m: Module, kept: Planes, nothing: Value, phase: Value, answered: Value | None
    ) -> Planes:
        return p.registers(m, "undone", [Mux(nothing, 0, kept[0])])

    def put_in(
        self,
        m: Module,
        rest: Planes,
        answer: Planes,
        phase: Value,
        answered: Value | None = None,
        repeat: Repeat | None = None,
    ) -> tuple[Planes, Planes]:
        (dissent,) = p.only_where(answered, [answer[0] ^ rest[-1]])
        carry = dissent = p.wire(m, "dissent", dissent)
        updated = [
            Signal(len(dissent), name=f"updated_{k}", reset_less=True) for k in range(len(rest))
        ]
        down = None
        if repeat:
            (down,) = repeat.undone
            carry, down = p.register(m, "changes", dissent ^ down), p.register(m, "falls", down)
            pairs = zip(updated, p.registers(m, "waiting", rest), strict=True)
            rest = p.wires(m, "before", [Mux(repeat.follows, new, old) for new, old in pairs])
        for new, bit in zip(updated, rest[:-1], strict=False):
            m.d.sync += new.eq(bit ^ carry)
            carry = (bit if down is None else bit ^ down) & carry
        m.d.sync += updated[-1].eq(rest[-1])
        return [*updated], p.registers(m, "kept", [dissent])
