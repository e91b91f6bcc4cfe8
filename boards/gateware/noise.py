"""One noise unit: xoroshiro128++ and an alias table. `boards.replay` is its model."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from boards.gateware.pipeline import UNCHECKED, later
from boards.noise_table import ENTRIES
from boards.replay import reset_state

TABLE_WRITE = data.StructLayout({"enable": 1, "index": range(ENTRIES), "entry": 64})


class NoiseUnit(wiring.Component):
    """Gives a byte of noise `latency` clocks after each `step`, which adds `seed_bit` in."""

    latency = 6

    def __init__(self, number: int) -> None:
        self._start = reset_state(number)
        super().__init__(
            {
                "clear": In(1),
                "step": In(1),
                "seed_bit": In(1),
                "write": In(TABLE_WRITE),
                "byte": Out(8),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        low, high = Signal(64, reset_less=True), Signal(64, reset_less=True)
        mixed = low ^ high
        with m.If(self.clear):
            m.d.sync += [low.eq(self._start[0]), high.eq(self._start[1])]
        with m.Elif(self.step):
            m.d.sync += low.eq(low.rotate_left(49) ^ mixed ^ (mixed << 21))
            m.d.sync += high.eq(mixed.rotate_left(28) ^ self.seed_bit)
        total = later(m, "total", (low + high)[:64])
        draw = later(m, "draw", (total.rotate_left(17) + later(m, "low", low))[:64])

        # The table is written only while no noise is drawn.
        attributes = UNCHECKED | {"ram_style": "block"}
        m.submodules.table = table = Memory(shape=64, depth=ENTRIES, init=[], attrs=attributes)
        writer, reader = table.write_port(), table.read_port()
        m.d.comb += [
            writer.en.eq(self.write.enable),
            writer.addr.eq(self.write.index),
            writer.data.eq(self.write.entry),
            reader.addr.eq(draw[:8]),
        ]
        entry, waiting = later(m, "entry", reader.data), later(m, "waiting", draw, 2)
        keeps = later(m, "keeps", waiting[8:] < entry[8:])
        chosen = Mux(keeps, later(m, "picked", waiting[:8]), later(m, "other", entry[:8]))
        m.d.comb += self.byte.eq(later(m, "byte", chosen))
        return m
