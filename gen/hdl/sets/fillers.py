"""Where a 5G frame's filler bits are in the decoder's words."""

from collections.abc import Sequence

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gen.codes.code import Code
from gen.codes.sets import drops_layers, message_blocks
from gen.hdl.parts import planes as p
from gen.hdl.parts.varying import CodeSetting, low_lanes, shown


class FillerMap(wiring.Component):
    """Once `works` is high it finds the first filler's word and lane, and then shows `done`.

    A block column is a run of words, and its place i is in word i mod their number.
    """

    LATENCY = 2

    def __init__(self, codes: Sequence[Code], lanes: Sequence[int], setting: CodeSetting) -> None:
        self._setting, self._lanes = setting, lanes
        self._sizes = [code.Z if drops_layers(code) else 1 for code in codes]
        self._runs = [max(size // own, 1) for size, own in zip(self._sizes, lanes, strict=True)]
        self._blocks = [message_blocks(code) * drops_layers(code) for code in codes]
        words = range((max(self._blocks) + 1) * max(self._runs) + 1)
        self._first, self._turn, self._whole, self._end = (
            Signal(words, name=f"fillers_{name}") for name in ("first", "turn", "whole", "end")
        )
        self._lane, self._used = Signal(range(max(lanes) + 1)), Signal(max(lanes), name="used")
        self._bits = [*map(int.__mul__, self._blocks, self._sizes)]
        super().__init__({"count": In(range(max(self._bits) + 1)), "works": In(1), "done": Out(1)})

    def lanes(self, m: Module, name: str, word: Value) -> Value:
        """Those of this word that are fillers, `LATENCY` clocks later."""
        width = len(self._used)
        start = Mux(word >= self._whole, 0, self._lane + (word < self._turn))
        start = Mux((word >= self._first) & (word < self._end), start, width)
        start = p.register(m, f"{name}_start", start[: width.bit_length()])
        return p.register(m, name, ~p.below(m, f"{name}_before", start, width) & self._used)

    def elaborate(self, platform: object) -> Module:
        m, by_mode = Module(), self._setting.by_mode
        numbers = {"size": self._sizes, "run": self._runs, "bits": self._bits}
        size, run, bits = (shown(m, name, by_mode(own)) for name, own in numbers.items())
        rest, lane = Signal(len(bits)), Signal.like(self._lane)
        with m.If(~self.works):
            m.d.sync += [rest.eq(bits - self.count), lane.eq(0), self._first.eq(0), self.done.eq(0)]
        with m.Elif(rest >= size):
            m.d.sync += [rest.eq(rest - size), self._first.eq(self._first + run)]
        with m.Elif((run > 1) & (rest >= run)):
            m.d.sync += [rest.eq(rest - run), lane.eq(lane + 1)]
        with m.Else():
            m.d.sync += [
                self._lane.eq(Mux(run > 1, lane, rest)),
                self._turn.eq(self._first + Mux(run > 1, rest, 0)),
                self._whole.eq(self._first + run),
                self.done.eq(1),
            ]
        m.d.comb += [
            self._end.eq(shown(m, "end", by_mode(map(int.__mul__, self._blocks, self._runs)))),
            self._used.eq(low_lanes(m, "used", by_mode(self._lanes), len(self._used))),
        ]
        return m
