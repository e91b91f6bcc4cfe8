"""The way into a core for several codes, which lets in frames of one code at a time."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gen.codes.code import Code
from gen.codes.sets import LEAST_LAYERS, choice_widths, drops_layers, most_fillers
from gen.hdl.parts import planes as p
from gen.hdl.parts.varying import SETTLING, CodeSetting, shown


class Gate(wiring.Component):
    """It looks at a frame's `choice` for a clock before it `passes` the frame's beats.

    For another code than the last it waits until no frame is inside, `holds` the rest of the core
    in reset while the setting changes, and waits for `prepared`, with `prepares` high. If there is
    no such code it `drops` the frame's beats, and then `refuses` it with one beat of output.
    `enters` and `leaves` mark the last beats at the ports.
    """

    def __init__(self, codes: Sequence[Code], setting: CodeSetting, capacity: int) -> None:
        self._codes, self._setting, self._capacity = codes, setting, capacity
        widths = choice_widths(codes)
        super().__init__(
            {
                "offered": In(1),
                "choice": In(data.StructLayout(widths)),
                "enters": In(1),
                "leaves": In(1),
                "passes": Out(1),
                "drops": Out(1),
                "refuses": Out(1),
                "holds": Out(1, init=1),
                "fillers": Out(widths.get("fillers", 0)),
                "prepares": Out(1),
                "prepared": In(1, init=1),
            }
        )

    def _set(self, m: Module, chosen: data.View) -> Value:
        """Drive the setting, with values that its ROMs have. Returns whether the code exists."""
        codes, setting = self._codes, self._setting
        exists = chosen.mode < len(codes)
        m.d.sync += setting.mode.eq(Mux(exists, chosen.mode, 0))
        if len(self.fillers):
            rows = (code.block_shape[0] * drops_layers(code) for code in codes)
            every = shown(m, "all_layers", setting.by_mode(rows))
            most = shown(m, "most_fillers", setting.by_mode(map(most_fillers, codes)))
            few = chosen.layers < LEAST_LAYERS
            m.d.sync += [
                setting.dropped.eq(Mux(few | (chosen.layers >= every), 0, every - chosen.layers)),
                self.fillers.eq(Mux(every.any(), chosen.fillers, 0)),
            ]
            exists &= ~(every.any() & few & chosen.layers.any()) & (self.fillers <= most)
        return p.register(m, "exists", exists)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        chosen, inside = Signal.like(self.choice, name="chosen"), Signal(range(self._capacity + 1))
        empties, settles, waits = (Signal(name=name) for name in ("empties", "settles", "waits"))
        timer, exists = Signal(range(SETTLING + 1)), self._set(m, chosen)
        busy = Cat(self.passes, self.drops, self.refuses, empties, settles, waits).any()
        same = p.wire(m, "same", (self.choice.as_value() == chosen.as_value()) & ~self.holds)
        m.d.sync += timer.eq(Mux(settles | waits, timer + (timer != SETTLING), 0))
        settled = p.wire(m, "settled", timer == SETTLING)

        with m.If(self.offered & ~busy):
            m.d.sync += [self.passes.eq(same), empties.eq(~same)]
        with m.If(empties & (inside == 0)):
            m.d.sync += [chosen.eq(self.choice), empties.eq(0), settles.eq(1)]
            m.d.sync += [self.holds.eq(1), self.prepares.eq(0)]
        with m.If(settles & settled & exists):
            m.d.sync += self.prepares.eq(1)
            with m.If(self.prepares & self.prepared):
                m.d.sync += [settles.eq(0), self.holds.eq(0), self.passes.eq(1)]
        with m.If(settles & settled & ~exists):
            m.d.sync += [settles.eq(0), self.drops.eq(1)]
        # A refusal waits, so that the frame's tag has come through its queue.
        with m.If(self.enters):
            m.d.sync += [self.passes.eq(0), self.drops.eq(0), waits.eq(self.drops)]
        with m.If(waits & settled):
            m.d.sync += [waits.eq(0), self.refuses.eq(1)]
        with m.If(self.leaves):
            m.d.sync += self.refuses.eq(0)

        # A frame that is too long can leave before it has entered, so it counts from its start.
        passed, left = Signal(), Signal()
        m.d.sync += [passed.eq(self.passes), left.eq(self.leaves & ~self.refuses)]
        m.d.sync += inside.eq(inside + (self.passes & ~passed) - left)
        return m
