"""The tester's transmitter and channel: codewords with noise on them, a beat at a time."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from boards.gateware.noise import TABLE_WRITE, NoiseUnit
from boards.gateware.pipeline import later
from boards.gateware.words import Words
from boards.plan import Plan
from boards.replay import SEED_BITS
from sim.channel.channels import known_zero

QUEUE_DEPTH = 17


def _received(noise: Value, bit: Value, is_read: bool) -> Value:
    """A symbol for a sent `bit`, from the one for a 0: flipped, or negated if an LLR."""
    if len(noise) == 1 or is_read:
        return noise ^ bit.replicate(len(noise))
    return Cat(noise[k] ^ (bit & noise[:k].any()) for k in range(len(noise)))


class Transmitter(wiring.Component):
    """Never stalls. It starts a beat only when a queue of `QUEUE_DEPTH` will have room for it.

    `taken` reports each beat that left that queue. While `clear` is high, it takes the `seed`.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        inputs = {"clear": 1, "seed": SEED_BITS, "enable": 1, "taken": 1, "write": TABLE_WRITE}
        outputs = {"valid": 1, "data": plan.beat_bits, "last": 1}
        super().__init__(
            {name: In(shape) for name, shape in inputs.items()}
            | {name: Out(shape) for name, shape in outputs.items()}
        )

    def _pace(self, m: Module) -> tuple[Value, Value, Value]:
        """Whether the units step in the next clock, with what seed bit, and if that is a draw."""
        seed, seeding = Signal(SEED_BITS, reset_less=True), Signal(range(2 * SEED_BITS))
        seeded, room, promised = seeding[-1], Signal(), Signal(range(QUEUE_DEPTH + 1))
        with m.If(self.clear):
            m.d.sync += seed.eq(self.seed)
        with m.Elif(~seeded):
            m.d.sync += [seed.eq(seed >> 1), seeding.eq(seeding + 1)]
        draws = seeded & room
        part, ends_beat = Signal(range(self._plan.draws_per_beat + 1)), Signal()
        at_end = part == self._plan.draws_per_beat - 1
        with m.If(draws):
            m.d.sync += part.eq(Mux(at_end, 0, part + 1))
        m.d.sync += [
            ends_beat.eq(draws & at_end),
            promised.eq(promised + ends_beat - self.taken),
            # Three more beats can be on their way before this shows.
            room.eq(self.enable & (promised <= QUEUE_DEPTH - 3)),
        ]
        return later(m, "step", draws | ~seeded), later(m, "seed_bit", seed[0]), ends_beat

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, bits = self._plan, self._plan.spec.symbol_bits
        step, seed_bit, ends_beat = self._pace(m)
        clear = later(m, "clear", self.clear)
        units = [NoiseUnit(number) for number in range(plan.units)]
        for number, unit in enumerate(units):
            m.submodules[f"noise_{number}"] = unit
            m.d.comb += [unit.clear.eq(clear), unit.step.eq(step), unit.seed_bit.eq(seed_bit)]
            m.d.comb += unit.write.eq(self.write)

        drawn = Cat(unit.byte[: plan.symbols_per_unit * bits] for unit in units)
        noise = Signal(plan.draws_per_beat * len(drawn), reset_less=True)
        with m.If(later(m, "arrives", step, NoiseUnit.latency) | (plan.draws_per_beat == 1)):
            m.d.sync += noise.eq(Cat(noise[len(drawn) :], drawn))

        graph, size, known = plan.graph, plan.symbols_per_beat, int(known_zero(plan.spec))
        marks = [graph.sent, graph.shortened] if known and graph.shortened.any() else [graph.sent]
        m.submodules.words = words = Words(plan, plan.columns.inputs, *marks)
        unsent = [Mux(shortened, known, 0) for shortened in words.marked[size:]] or [0] * size
        wanted = later(m, "wanted", ends_beat, NoiseUnit.latency + 1 - Words.latency, resets=True)
        symbols = [
            Mux(
                words.marked[k],
                _received(noise.word_select(k, bits), words.beat[k], plan.spec.takes_reads),
                unsent[k],
            )[:bits]
            for k in range(size)
        ]
        m.d.comb += [
            words.step.eq(wanted),
            self.valid.eq(later(m, "ready", wanted, Words.latency, resets=True)),
            self.data.eq(Cat(symbols)),
            self.last.eq(words.last),
        ]
        return m
