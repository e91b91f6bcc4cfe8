"""What a variable computes under fixed-point min-sum."""

from amaranth.hdl import Module, Mux, Signal, Value

from gen.hdl.parts import planes as p
from gen.hdl.parts.arithmetic import ADDER_LUTS, MINIMUM_LUTS, TABLE_LUTS, Arithmetic, Repeat, Start
from gen.hdl.parts.phases import Phases
from gen.hdl.parts.planes import Planes
from gen.hdl.parts.storage import delay_planes
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec
from sim.decoder.tables import Table, entry, levels_of


def _look_up_luts(address_bits: int, largest: int) -> float:
    return largest.bit_length() * 2.0 ** max(address_bits - 4, 0)


def _aligned(levels: Table, first: Table) -> Table:
    """A rescue's levels by their places. Ending where the first phase's do saves logic."""
    return (*levels[:-1], *levels[-1:] * max(len(first) - len(levels) + 1, 1))


def _place(levels: Table, level: int) -> int:
    return len(levels) - 1 - levels[::-1].index(level)


def _narrowed(m: Module, name: str, wide: Planes, bits: int) -> Planes:
    low, above, sign = wide[: bits - 1], wide[bits - 1 : -1], wide[-1]
    # The range is symmetric, so the most negative value is clipped too.
    beyond = p.any_of([bit ^ sign for bit in above]) | (sign & ~p.any_of(low))
    outside = p.wire(m, f"{name}_outside", beyond)
    return [low[0] | outside, *(p.choose(outside, ~sign, bit) for bit in low[1:]), sign]


class MinSum(Arithmetic):
    """The state is the total, in two's complement.

    Where ties go to the channel, that bit follows, and the total and the kept messages are positive
    when they agree with it. A sum of 0 then needs no logic of its own.
    """

    keep_latency = 0

    def __init__(self, spec: DecoderSpec, max_degree: int, *, chains: bool = True) -> None:
        super().__init__(spec, max_degree, chains=chains)
        exact = spec.exact_total_bits(max_degree)
        self._total_bits = min(spec.total_bits or exact, exact)
        self._clips, self._relative = self._total_bits < exact, spec.ties == "channel"
        self.state_bits = self._total_bits + self._relative
        self._sum_bits = self._total_bits + self._clips
        self.rest_bits = self.state_bits
        if spec.has_wide_layers:
            self._sum_bits = spec.unclipped_total_bits(max_degree)
            self.rest_bits = self._sum_bits + self._relative
        self.message_bits = spec.message_bits
        self._phases = Phases(spec)
        later = (_aligned(levels_of(table), spec.levels) for table in self._phases.tables)
        self._levels = [spec.levels, *later]
        """By the phase's number."""
        self.recalls = self._levels != [tuple(range(1 << spec.message_bits - 1))]
        self._early = not spec.always_sends_zero
        """Messages without a zero are looked up to be cleared. Others can wait for the adder."""
        self._changes_by_table = self.recalls and spec.message_bits + self._phases.bits <= 3
        """Whether each bit of the difference of two messages is one six-input LUT."""
        self._level_bits = spec.largest_message.bit_length() + 1
        largest = spec.input_magnitude(spec.llr_limit + self._relative)
        self._input_bits = largest.bit_length() + 1
        self._plain_input = spec.knows_erasures and not spec.llr_table and not self._relative
        self._input_bits = spec.llr_bits if self._plain_input else self._input_bits
        self.entered_bits = self._input_bits + self._relative
        if spec.input is Input.STEPS and not self._plain_input:
            self.enter_luts = _look_up_luts(spec.llr_bits, largest)
        self.old_bits = max(self._level_bits, self._input_bits) + 2
        """Without carry chains."""
        self.setting_latency = 1 + self._clips
        self.send_latency = self.setting_latency + 1
        self.put_latency = self.setting_latency + (self.recalls or spec.has_wide_layers)

    @property
    def table_luts(self) -> float:
        """An estimate of what tables add to a variable."""
        spec = self._spec
        address_bits = self.message_bits + self._phases.bits
        luts = 2 * _look_up_luts(address_bits, spec.largest_message) * self.recalls
        more_tables = len(spec.tables[1:]) + len(self._phases.tables)
        luts += TABLE_LUTS * (self.message_bits - 1) * more_tables / 2
        if spec.llr_table and spec.input is Input.STEPS:
            luts += _look_up_luts(spec.llr_bits, spec.llr_table[-1])
        return luts

    @property
    def lane_luts(self) -> float:
        magnitudes = (TABLE_LUTS + 3 * MINIMUM_LUTS + 3) * (self.message_bits - 1)
        repeats = (ADDER_LUTS * self._level_bits + self._sum_bits) * self._spec.has_wide_layers
        return 2 * ADDER_LUTS * self._total_bits + magnitudes + self.table_luts + repeats

    def setting(self, check_degree: int, column_weight: int) -> int:
        return int(self._spec.table_number(check_degree, column_weight))

    def enter(self, m: Module, symbols: Planes) -> Planes:
        if self._plain_input:
            return symbols
        spec, half = self._spec, 1 << len(symbols) - 1
        values = [spec.input_value(x) for x in (*range(half), *range(-half, 0))]
        values = [*map(abs, values)] if self._relative else values
        return p.look_up(m, "input", symbols, values, self._input_bits) + self._channel(symbols)

    def fetch(
        self,
        m: Module,
        state: Planes,
        kept: Planes,
        symbols: Planes,
        start: Start,
        answered: Value | None = None,
    ) -> tuple[Planes, Planes]:
        """The input enters in place of an old message, onto a total of 0.

        The one that is not wanted is cleared by its flip-flops' own reset, which takes no LUT.
        """
        total = [Mux(start.loads, 0, plane) for plane in state[: self._total_bits]]
        channel = [Mux(start.loads, symbols[-1], plane) for plane in self._channel(state)]
        old = self._withheld(m, kept, start.fresh, start.phase, answered, self._early)
        old += [Mux(start.loads, plane, 0) for plane in symbols[: self._input_bits]]
        return total + channel, old if self._chains else self._addend(m, old)

    def _withheld(
        self,
        m: Module,
        kept: Planes,
        none: Value,
        phase: Value,
        answered: Value | None,
        early: bool,
    ) -> Planes:
        """An old message or nothing, then its phase. If `early` it is a negated `_value`."""
        number = p.in_every_lane(phase, len(kept[0]))
        if early:
            value = p.only_where(answered, self._value(m, [~plane for plane in kept], number))
            return [Mux(none, 0, plane) for plane in value]
        kept = kept if answered is None else [plane | ~answered for plane in kept]
        return [Mux(none, p.ones(len(plane)), plane) for plane in kept] + number

    def _negated(self, m: Module, withheld: Planes, early: bool) -> Planes:
        message, number = withheld[: self.message_bits], withheld[self.message_bits :]
        return withheld if early else self._value(m, [~plane for plane in message], number)

    def _addend(self, m: Module, old: Planes) -> Planes:
        """What takes the old message out or puts the input in, a carry, and the input's sign."""
        *taken, carry = self._negated(m, old[: -self._input_bits], self._early)
        numbers = (p.extend(x, self.old_bits - 2) for x in (taken, old[-self._input_bits :]))
        return [*(one | other for one, other in zip(*numbers, strict=True)), carry, old[-1]]

    def _channel(self, planes: Planes) -> Planes:
        return planes[-1:] if self._relative else []

    def _is_one(self, state: Planes) -> Value:
        return p.parity(state[self._total_bits - 1 :])

    def decide(self, state: Planes, old: Planes, threshold: Planes) -> Value:
        return self._is_one(state) | old[-1]

    def total(self, m: Module, state: Planes, old: Planes, bits: int) -> Planes:
        """Before a variable's first update its total is 0, and its input stands in `old`."""
        wide = max(self._total_bits, self._input_bits, bits + 1)
        parts = (p.extend(x, wide) for x in (state[: self._total_bits], old[-self._input_bits :]))
        total = p.registers(m, "total", [one | other for one, other in zip(*parts, strict=True)])
        total = _narrowed(m, "total", total, bits)
        for channel in p.registers(m, "total_channel", self._channel(state)):
            inverted = [plane ^ channel for plane in p.wires(m, "agreement", total)]
            total = p.add(m, "signed", inverted, [p.zeros(len(channel))] * bits, channel)
        return p.registers(m, "soft", total)

    def _value(self, m: Module, message: Planes, phase: Planes) -> Planes:
        """A number, then a carry to add to it. A table needs no carry."""
        if not self.recalls:
            return [*message, message[-1]]
        values = []
        for number in range(1 << len(phase)):
            own = self._levels[min(number, len(self._levels) - 1)]
            levels = [entry(own, place) for place in range(1 << len(message) - 1)]
            values += levels + [-level for level in reversed(levels)]
        value = p.look_up(m, "level", [*message, *phase], values, self._level_bits)
        return [*value, p.zeros(len(message[0]))]

    def _sum(
        self, m: Module, name: str, stored: Planes, made: Planes, carry: Value, bits: int = 0
    ) -> Planes:
        """The first number comes straight from flip-flops."""
        bits = bits or self._sum_bits
        a, b = (p.extend(x, bits)[:bits] for x in (stored, made))
        return (p.add_by_lanes if self._chains else p.add)(m, name, a, b, carry)

    def _clipped(self, m: Module, name: str, wide: Planes) -> Planes:
        """A clock later, if it clips at all."""
        if not self._clips:
            return wide
        return p.registers(m, f"{name}_clipped", _narrowed(m, name, wide, self._total_bits))

    def _magnitude(self, m: Module, rest: Planes, setting: Planes, phase: Value) -> Planes:
        """Make the message before the minimum, so that the checks see narrow numbers."""
        spec, width = self._spec, self.message_bits - 1
        *body, sign = rest[: self._total_bits]
        classes = max(len(spec.tables), 1)
        setting, phase = setting[: (classes - 1).bit_length()], phase[: self._phases.sending_bits]
        later = [
            pair for pair in zip(self._levels[1:], self._phases.tables, strict=True) if any(pair[1])
        ]
        count = classes + len(later)
        if later:
            # One number for all the tables is often a bit shorter than the two.
            numbers = [
                min(classes + number - 1, count - 1) if number else min(own, classes - 1)
                for number in range(1 << len(phase))
                for own in range(1 << len(setting))
            ]
            both = setting + p.in_every_lane(phase, len(sign))
            setting = p.look_up(m, "table", both, numbers, (count - 1).bit_length())

        def places(magnitude: int) -> list[int]:
            found = [
                spec.levels.index(spec.message_magnitude(magnitude, t)) for t in range(classes)
            ]
            found += [_place(levels, entry(table, magnitude)) for levels, table in later]
            # Where no edge is in the last classes, the setting is too short to name them.
            return [entry(found, number) for number in range(1 << len(setting))]

        largest = places(1 << len(body))
        bits = next(k for k in range(len(body) + 1) if places(1 << k) == largest)
        values = [*range(1 << bits), *range(1 << bits, 0, -1)]
        table = [place for column in zip(*map(places, values), strict=True) for place in column]
        small = p.look_up(m, "magnitude", [*body[:bits], sign, *setting], table, width)
        if bits == len(body):
            return small
        large = p.wire(m, "saturated", p.any_of([bit ^ sign for bit in body[bits:]]))
        if len(set(largest)) > 1:
            tops = p.look_up(m, "largest", setting, largest, width)
            return [p.choose(large, top, bit) for top, bit in zip(tops, small, strict=True)]
        return [bit | large if largest[0] >> k & 1 else bit & ~large for k, bit in enumerate(small)]

    def take_out(
        self, m: Module, state: Planes, old: Planes, setting: Planes, phase: Value
    ) -> tuple[Planes, Planes]:
        *added, carry, _ = self._addend(m, old) if self._chains else old
        exact = self._sum(m, "rest", state[: self._total_bits], added, carry)
        exact = p.registers(m, "rest", exact)
        channel = delay_planes(m, "rest_channel", self._channel(state), 1 + self._clips)
        rest = self._clipped(m, "rest", exact) + channel
        magnitude = self._magnitude(m, rest, setting, phase)
        sent = p.registers(m, "sent", [*magnitude, self._is_one(rest)])
        if self._spec.has_wide_layers:
            rest = delay_planes(m, "unclipped", exact, self._clips) + channel
        return delay_planes(m, "rest", rest, 1), sent

    def undo(
        self, m: Module, kept: Planes, nothing: Value, phase: Value, answered: Value | None
    ) -> Planes:
        early = self._early or not self._changes_by_table
        return p.registers(m, "undone", self._withheld(m, kept, nothing, phase, answered, early))

    def _change(self, m: Module, new: Planes, undone: Planes) -> Planes:
        """The value of the new message less the old."""
        *old, carry = self._negated(m, undone, self._early or not self._changes_by_table)
        bits = len(old) + 1
        if self._changes_by_table:
            return [
                *p.add(m, "change", p.extend(old, bits), p.extend(new[:-1], bits), carry),
                new[-1],
            ]
        return [*self._sum(m, "change", old, new[:-1], carry, bits), new[-1]]

    def put_in(
        self,
        m: Module,
        rest: Planes,
        answer: Planes,
        phase: Value,
        answered: Value | None = None,
        repeat: Repeat | None = None,
    ) -> tuple[Planes, Planes]:
        if self._relative:
            answer = p.wires(m, "agreeing", [bit ^ rest[-1] for bit in answer])
        number = p.in_every_lane(phase, len(answer[0]))
        # On a carry chain, a look-up of up to five bits shares the adder's LUTs.
        late = self._chains and self.recalls and not repeat and len(answer + number) <= 5
        message = answer
        if late:
            message, number = p.registers(m, "answer", answer), p.registers(m, "phase", number)
            answered = answered if answered is None else p.register(m, "answered", answered)
        added = p.only_where(answered, self._value(m, message, number))
        added = self._change(m, added, repeat.undone) if repeat else added
        if repeat or self.recalls:
            rest = p.registers(m, "waiting", rest)
            added = added if late else p.registers(m, "added", added)
        *added, carry = added
        total = rest[: len(rest) - self._relative]
        updated = [
            Signal(len(carry), name=f"updated_{k}", reset_less=True) for k in range(self._sum_bits)
        ]
        if repeat:
            pairs = zip(updated, total, strict=True)
            total = p.wires(m, "before", [Mux(repeat.follows, new, old) for new, old in pairs])
        exact = self._sum(m, "updated", *((total, added) if late else (added, total)), carry)
        m.d.sync += [plane.eq(new) for plane, new in zip(updated, exact, strict=True)]
        channel = delay_planes(m, "updated_channel", self._channel(rest), 1 + self._clips)
        return self._clipped(m, "updated", [*updated]) + channel, answer
