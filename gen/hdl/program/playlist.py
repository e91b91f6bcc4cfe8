"""The ROM of a core for several codes, which plays the program of the code that it is set to."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.parts import planes as p
from gen.hdl.parts.storage import delay
from gen.hdl.parts.varying import CodeSetting, Count, derived, most, shown

_Column: TypeAlias = bytes
"""One bit of every step of every program."""


class Playlist(wiring.Component):
    """Like `Microcode`, but a field reaches its stage through a delay line.

    So a program can stop short: the first `steps` are played, and then idle steps until `period`
    is over. `wraps` is high at stage 0 with a period's last step. `programs` has each mode's.
    """

    def __init__(
        self, setting: CodeSetting, programs: Sequence[int], steps: Count, period: Count
    ) -> None:
        self._setting, self._programs, self._steps, self._period = setting, programs, steps, period
        self._lengths: list[int] = []
        self._taps: dict[tuple[_Column, ...], dict[int, Signal]] = {}
        self._own: list[tuple[Signal, Sequence[Sequence[int]]]] = []
        super().__init__({"rewind": In(1), "wraps": Out(1)})

    def field(self, name: str, values: Sequence[Sequence[int]], stage: int, idle: int = 0) -> Value:
        """Each program's value for step s, `stage` clocks after that step was at stage 0."""
        self._lengths = [*map(len, values)]
        joined = np.concatenate(values) ^ idle
        width = max(int(joined.max()).bit_length(), idle.bit_length(), 1)
        if not joined.any():
            return Const(idle, width)
        columns = tuple((joined >> bit & 1).astype(np.uint8).tobytes() for bit in range(width))
        taps = self._taps.setdefault(columns, {})
        tap = taps.setdefault(stage, Signal(width, name=name))
        return tap ^ Const(idle, width) if idle else tap

    def own_field(self, name: str, values: Sequence[Sequence[int]]) -> Value:
        """At stage 0, with values for each mode. It keeps them out of the shared programs."""
        signal = Signal(max(max(map(max, values)).bit_length(), 1), name=name, reset_less=True)
        self._own.append((signal, values))
        return signal

    def _words(self, columns: Sequence[_Column]) -> list[list[int]]:
        bits = np.array([np.frombuffer(column, np.uint8) for column in columns])
        packed = np.packbits(bits.T, axis=1, bitorder="little")
        programs = np.split(packed, np.cumsum(self._lengths)[:-1])
        return [[int.from_bytes(row.tobytes(), "little") for row in own] for own in programs]

    def elaborate(self, platform: object) -> Module:
        m, setting = Module(), self._setting
        step, playing = Signal(range(max(most(self._period), 2)), name="step"), Signal(init=1)
        last, final = (
            shown(m, name, derived(lambda own: own - 1, count))
            for name, count in (("last", self._period), ("final", self._steps))
        )
        wraps = p.wire(m, "at_end", step == last)
        again = wraps | self.rewind
        m.d.sync += [
            step.eq(Mux(again, 0, step + 1)),
            playing.eq(again | playing & (step != final)),
        ]
        m.d.comb += self.wraps.eq(delay(m, "wraps", wraps, 3))
        for signal, values in self._own:
            m.d.sync += signal.eq(setting.look_up(m, signal.name, values, step))

        place = {column: k for k, column in enumerate(dict.fromkeys(sum(self._taps, ())))}
        programs = self._words([*place])
        word = setting.look_up(m, "word", [programs[own] for own in self._programs], step)
        played = delay(m, "played", playing & ~self.rewind, 2)
        word = p.register(m, "fields", Mux(played, Cat(word, p.zeros(len(place)))[: len(place)], 0))
        for number, (columns, taps) in enumerate(self._taps.items()):
            value, reached = Cat(word[place[column]] for column in columns), 0
            for stage, tap in sorted(taps.items()):
                value = delay(m, f"{tap.name}_{number}_{stage}", value, stage - reached)
                m.d.comb += tap.eq(value)
                reached = stage
        return m
