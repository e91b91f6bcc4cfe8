"""A count of the bits that the decoder changed, which tells a modem how good its channel is."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.parts import planes as p
from gen.hdl.parts.fifo import Fifo, fifo_depth, fifo_latency
from gen.hdl.parts.storage import delay, delay_flag
from gen.hdl.parts.streams import beats
from gen.hdl.program.player import Player
from sim.common.arrays import Flags
from sim.ports import change_count_bits

_LEVELS_A_CLOCK = 2


class Counting:
    """For frames in beats of `width` symbols, of which at most `ahead` are in the decoder."""

    lag = 0
    """The clocks from a beat to its `counted` lanes."""

    def __init__(self, counted: Flags, width: int, ahead: int, symbol_bits: int) -> None:
        self.width, self.bits, self.symbol_bits = width, change_count_bits(counted), symbol_bits
        self.masks = [
            p.mask(counted[start : start + width]).value for start in range(0, len(counted), width)
        ]
        words = len(self.masks)
        self.adding = 1 + -(-(width - 1).bit_length() // _LEVELS_A_CLOCK)
        self.received_depth = fifo_depth(ahead * words)
        self.decoded_depth = fifo_depth(2 * words + self.adding + 4)
        self.capacity = self.decoded_depth // words + 2
        self.counts_depth = fifo_depth(self.capacity)

    def counted(self, m: Module, moves: Value) -> Value:
        player = m.submodules.columns = Player(len(self.masks))
        m.d.comb += player.advance.eq(moves)
        return player.field("counted", self.masks, self.width)

    def departures(self, arrivals: list[int]) -> list[int]:
        start = arrivals[-1] + self.adding + 1 + fifo_latency(self.counts_depth)
        return [*range(start, start + len(arrivals))]

    def memories(self) -> dict[str, tuple[int, int]]:
        return {
            "received bits": (self.received_depth, self.width),
            "frames being counted": (self.decoded_depth, self.width * self.symbol_bits),
        }


def _count_ones(m: Module, bits: Value) -> Value:
    """Add the upper half of the lanes to the lower, until one is left."""
    number, level = [bits], 0
    while (lanes := len(number[0])) > 1:
        half, level = -(-lanes // 2), level + 1
        low = [plane[:half] for plane in number] + [p.zeros(half)]
        high = [Cat(plane[half:], p.zeros(lanes % 2)) for plane in number] + [p.zeros(half)]
        hold = p.registers if half == 1 or level % _LEVELS_A_CLOCK == 0 else p.wires
        number = hold(m, f"ones_{level}", p.add(m, f"sum_{level}", low, high, p.zeros(half)))
    return Cat(number)


class ChangeCounter(wiring.Component):
    """Adds `changed` to each beat's note, so it holds a frame back until it has seen all of it.

    `received` shows the hard decisions of each beat that enters the decoder, when `enters` is high.
    If `ties_stay`, a soft value of 0 is no change.
    """

    def __init__(self, plan: Counting, note: data.StructLayout, *, ties_stay: bool) -> None:
        self._plan, self._ties_stay, width = plan, ties_stay, plan.width * plan.symbol_bits
        counted = data.StructLayout({**note.members, "changed": plan.bits})
        super().__init__(
            {
                "received": In(plan.width),
                "enters": In(1),
                "i": In(beats(width, note)),
                "o": Out(beats(width, counted)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, parts, beat = self._plan, m.submodules, self.i.payload
        before = parts.before = Fifo(stream.Signature(plan.width), plan.received_depth)
        after = parts.after = Fifo(stream.Signature(beat.shape()), plan.decoded_depth)
        counts = parts.counts = Fifo(stream.Signature(plan.bits), plan.counts_depth)
        wiring.connect(m, wiring.flipped(self.i), after.i)
        moves = p.wire(m, "moves", self.i.valid & self.i.ready)

        planes = p.from_symbols(beat.data, plan.symbol_bits)
        differ = planes[-1] ^ before.o.payload
        if self._ties_stay and planes[1:]:
            differ &= p.any_of(planes)
        differ = delay(m, "compared", differ, plan.lag)
        ones = _count_ones(m, p.register(m, "differ", differ & plan.counted(m, moves)))
        adds = delay_flag(m, "adds", moves, plan.lag + plan.adding)
        complete = delay_flag(m, "complete", moves & beat.last, plan.lag + plan.adding + 1)
        total = Signal(plan.bits)
        m.d.sync += total.eq(Mux(complete, 0, total) + Mux(adds, ones, 0))
        leaves = p.wire(m, "leaves", self.o.valid & self.o.ready)
        m.d.comb += [
            before.i.payload.eq(self.received),
            before.i.valid.eq(self.enters),
            before.o.ready.eq(moves),
            counts.i.payload.eq(total),
            counts.i.valid.eq(complete),
            counts.o.ready.eq(leaves & self.o.payload.last),
            after.o.ready.eq(self.o.ready & counts.o.valid),
            self.o.valid.eq(after.o.valid & counts.o.valid),
            self.o.payload.eq(Cat(after.o.payload, counts.o.payload)),
        ]
        return m
