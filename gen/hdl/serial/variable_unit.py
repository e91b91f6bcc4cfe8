"""The serial decoder's variables: their memories and arithmetic, for one slice of one bank."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from gen.hdl.parts import planes as p
from gen.hdl.parts.arithmetic import Repeat, Start
from gen.hdl.parts.storage import delay, delay_planes, delay_some, in_flip_flops, read, table
from gen.hdl.parts.varying import derived, least
from gen.hdl.serial.datapath import Bank, Datapath, Flight


class VariableUnit:
    """Builds its part of the pipeline into `m`. Call each method once, in their order."""

    def __init__(self, m: Module, path: Datapath, bank: Bank, lanes: int) -> None:
        self._m, self._path, self._bank, self._lanes = m, path, bank, lanes
        self._new_word = Signal(lanes * (path.arithmetic.state_bits + 1), name="new_word")
        self._new_messages = Signal(lanes * path.kept_bits, name="new_messages")

    def store(self, write_address: Value, write_enable: Value, read_address: Value) -> None:
        m, path = self._m, self._path
        depth = path.contexts * self._bank.words
        variables = table(m, "variables", depth, write_address, self._new_word, write_enable)
        word = read(m, "stored", variables, read_address)
        word = delay(m, "word", word, path.stages.data - path.stages.read - 1)
        *self._stored, self._decided = p.split(word, self._lanes)

    def fetch(
        self, symbols: p.Planes, start: Start, present: Value | None, magnitudes: p.Planes
    ) -> None:
        """Take the state from the memory, or in a frame's first pass from its `symbols`.

        Where only signs are kept here, the `magnitudes` of the old messages come a clock early.
        """
        m, path = self._m, self._path
        age = path.message_age
        # Block RAM is slow, so a journey to a far slice, or on through a table, gets its own clock.
        journey = min(max(path.slices.lag, path.arithmetic.recalls), least(age))
        journey = 1 if magnitudes else journey
        messages = delay(m, "messages", self._new_messages, derived(lambda own: own - journey, age))
        messages = Cat(*(plane ^ messages for plane in magnitudes), messages)
        self._kept = p.split(delay(m, "messages_near", messages, journey), self._lanes)
        symbols = symbols if path.enters_early else path.arithmetic.enter(m, symbols)
        state, old = path.arithmetic.fetch(m, self._stored, self._kept, symbols, start, present)
        self._state, self._old = p.registers(m, "state", state), p.registers(m, "old", old)
        self._decided = p.register(m, "decided", self._decided)

    def decide(self, threshold: p.Planes, opens: Value) -> Value:
        """The decisions as the pass began, a clock after the state."""
        now = self._path.arithmetic.decide(self._state, self._old, threshold)
        self._decisions = p.register(self._m, "decisions", Mux(opens, now, self._decided))
        return self._decisions

    def totals(self) -> Value:
        """Those of a word's first step in a pass, as one symbol after another."""
        rule, bits = self._path.arithmetic, self._path.output_bits
        return p.to_symbols(rule.total(self._m, self._state, self._old, bits))

    def send(self, setting: p.Planes, phase: Value, present: Value | None) -> p.Planes:
        """The messages to the checks, then the decisions."""
        m, rule = self._m, self._path.arithmetic
        self._decisions = delay(m, "decisions", self._decisions, rule.send_latency - 1)
        self._rest, (*magnitude, sign) = rule.take_out(m, self._state, self._old, setting, phase)
        if present is not None:
            # The largest positive message changes no answer.
            magnitude = [plane | ~present for plane in magnitude]
        return magnitude + p.only_where(present, [sign, self._decisions])

    def _in_flight(self, name: str, planes: p.Planes, flight: Flight, wanted: Value) -> p.Planes:
        if not flight.is_sparse:
            return delay_planes(self._m, name, planes, flight.clocks)
        return p.split(
            delay_some(self._m, name, Cat(planes), flight.clocks, flight.rows, wanted), self._lanes
        )

    def repeat(
        self, wanted: Value, nothing: Value, phase: Value, present: Value | None, follows: Value
    ) -> Repeat:
        """`wanted` comes with the data, `follows` a clock after the answer, and the rest before."""
        m, path = self._m, self._path
        kept = self._in_flight("old_in_flight", self._kept, self._bank.old_flight, wanted)
        return Repeat(follows, path.arithmetic.undo(m, kept, nothing, phase, present))

    def receive(
        self,
        wanted: Value,
        answer: p.Planes,
        phase: Value,
        present: Value | None,
        repeat: Repeat | None,
    ) -> None:
        m, path, rule = self._m, self._path, self._path.arithmetic
        leaving = [*self._rest, self._decisions]
        *rest, decisions = self._in_flight("in_flight", leaving, self._bank.rest_flight, wanted)
        state, kept = rule.put_in(m, rest, answer, phase, present, repeat)
        decisions = in_flip_flops(m, "returning", decisions, rule.put_latency)
        m.d.comb += [
            self._new_word.eq(Cat(*state, decisions)),
            self._new_messages.eq(Cat(kept[-path.kept_bits :])),
        ]
