"""The ROM that plays a static schedule to every stage of the pipeline."""

from collections.abc import Sequence

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In

from gen.hdl.parts.storage import SHALLOW, delay, read
from gen.hdl.parts.varying import IN_LUTS, LONG_ROM

_LARGE_ROM = 3000
"""More bits than this take more LUTs than a block RAM is worth."""


class Microcode(wiring.Component):
    """Each field has a value for each step, and shows it at the stage that asked for it.

    While `rewind` is high it waits at the last step. Step 0 reaches stage 0 `LATENCY` clocks
    after the first clock without it; what the fields show before that is meaningless. A `quick`
    one stays out of block RAM unless it is long, or large.
    """

    LATENCY = 3

    def __init__(self, period: int, *, quick: bool = False) -> None:
        self._period, self._quick = period, quick
        self._fields: list[tuple[Signal, list[bytes], int]] = []
        super().__init__({"rewind": In(1)})

    def field(self, name: str, values: Sequence[int], stage: int) -> Value:
        """The value of step s, `stage` clocks after step s was at stage 0."""
        width = max(max(values).bit_length(), 1)
        if len(set(values)) == 1:
            return Const(values[0], width)
        signal = Signal(width, name=name, reset_less=True)
        columns = [bytes(value >> bit & 1 for value in values) for bit in range(width)]
        self._fields.append((signal, columns, stage))
        return signal

    def elaborate(self, platform: object) -> Module:
        m = Module()
        last = self._period - 1
        step = Signal(range(self._period), init=last)
        m.d.sync += step.eq(Mux(self.rewind, last, Mux(step == last, 0, step + 1)))

        # A short ROM costs a LUT for each column, less than a delay. A long one is better shared.
        share = self._period > SHALLOW
        stored: dict[tuple[bytes, int], int] = {}
        earliest: dict[bytes, int] = {}
        fields = []
        for signal, columns, stage in sorted(self._fields, key=lambda field: field[2]):
            # A stage before 0 misses the first steps after a rewind, so it is no source for others.
            shared = share and stage >= 0
            sources = [earliest.setdefault(bits, stage) if shared else stage for bits in columns]
            places = [
                stored.setdefault(key, len(stored)) for key in zip(columns, sources, strict=True)
            ]
            fields.append((signal, places, [stage - source for source in sources]))

        rolled = [np.roll(np.frombuffer(bits, np.uint8), stage) for bits, stage in stored]
        packed = np.packbits(np.array(rolled).T, axis=1, bitorder="little")
        content = [int.from_bytes(row.tobytes(), "little") for row in packed]
        # Left to itself, synthesis puts a short but wide ROM into block RAM, whose output is slow,
        # and may spend a tenth of the decoder's LUTs on a long one.
        attrs = {} if share and not self._quick else IN_LUTS
        if self._period > LONG_ROM or (share and self._period * len(stored) > _LARGE_ROM):
            attrs = {"rom_style": "block"}
        rom = Memory(shape=len(stored), depth=self._period, init=content, attrs=attrs)
        m.submodules.rom = rom
        word = read(m, "word", rom, step)
        for signal, places, lags in fields:
            for lag in sorted(set(lags)):
                bits = [bit for bit, own in enumerate(lags) if own == lag]
                late = delay(m, f"{signal.name}_{lag}", Cat(word[places[b]] for b in bits), lag)
                m.d.sync += Cat(signal[bit] for bit in bits).eq(late)
        return m
