"""The rotators of a core for several codes.

Codes with the same two levels share a rotator of fixed size. All those of one level share one too,
whose size varies if theirs does.
"""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.order.folding import Block, Folded
from gen.hdl.parts import planes as p
from gen.hdl.parts.slices import WHOLE, Slices
from gen.hdl.parts.storage import delay, delay_planes
from gen.hdl.parts.varying import CodeSetting, shown
from gen.hdl.program.rotator import Rotator, rotator_latency
from gen.hdl.program.shifters import Routing, full_stages
from gen.hdl.program.sized_rotator import LEAD, SizedRotation


class Switchboard:
    """For each mode's fold.

    An encoder's is `one_way`. Its rotations are exact, not up to an offset for each layer, and its
    program waits for them, so they take as few clocks as the clock rate allows. A decoder's has no
    such offsets if it is `aligned`.
    """

    def __init__(
        self, folds: Sequence[Folded], *, one_way: bool = False, aligned: bool = False
    ) -> None:
        self.folds, self.one_way = folds, one_way
        self.lead = LEAD + (not one_way)
        """The clocks by which a select comes before its data. The way back needs a subtraction."""
        self.lanes = max(folded.lanes for folded in folds)
        sized = len({folded.groups for folded in folds if folded.group_lanes == 1}) > 1
        shapes = [
            None if sized and f.group_lanes == 1 else (f.groups, f.group_lanes) for f in folds
        ]
        fixed = [*dict.fromkeys(filter(None, shapes))]
        self.rotator_of = [fixed.index(shape) if shape else len(fixed) for shape in shapes]
        self.routings: list[Routing] = []
        self._first_layer: dict[int, int] = {}
        for shape in fixed:
            layers: list[list[Block]] = []
            for mode in (mode for mode, own in enumerate(shapes) if own == shape):
                self._first_layer[mode] = len(layers)
                layers += folds[mode].layers
            layers = [[block for layer in layers for block in layer]] if one_way else layers
            offsets = [0] * len(layers) if aligned else None
            self.routings.append(Routing(Folded(*shape, 1, 1, layers), offsets))
        cases = {
            (folded.groups, block.exponent)
            for folded, shape in zip(folds, shapes, strict=True)
            for layer in folded.layers * (not shape)
            for block in layer
        }
        self.sized: dict[bool, SizedRotation] = {}
        """By whether it rotates back."""
        if sized and one_way:
            self.sized[False] = SizedRotation(cases, levels_a_clock=2)
        elif sized:
            self.sized[False] = SizedRotation.smallest(cases)
            self.sized[True] = SizedRotation.smallest({(size, size - s) for size, s in cases})
        self.latencies = [*map(rotator_latency, self.routings)]
        self.latencies += [max(own.latency for own in self.sized.values())] if sized else []
        self.merges = len(self.latencies) > 1 and not one_way
        """Whether the choice among the rotators takes a clock of its own."""
        self.latency = max(self.latencies) + self.merges

    def latency_of(self, mode: int) -> int:
        """A decoder's pipeline has one depth. In an encoder, each code has its own."""
        return self.latencies[self.rotator_of[mode]] if self.one_way else self.latency

    def select(self, mode: int, layer: int, block: Block) -> int:
        """What a `SharedRotator` takes for this block."""
        if mode not in self._first_layer:
            return block.exponent
        routing, word = self.routings[self.rotator_of[mode]], 0
        selects = routing.selects(0 if self.one_way else self._first_layer[mode] + layer, block)
        for stage, select in reversed([*enumerate(selects)]):
            word = word << (routing.groups if stage < routing.inner_stages else 1) | select
        return word

    @property
    def multiplexers(self) -> int:
        """Of two inputs, to rotate one bit of every lane."""
        sized = self.sized[False].multiplexers if self.sized else 0
        return sized + sum(routing.multiplexers for routing in self.routings)

    @property
    def full_multiplexers(self) -> int:
        """The same for full barrel shifters, of which a varying size needs two and a merge."""
        lanes = self.sized[False].lanes if self.sized else 0
        sized = lanes * (2 * full_stages(lanes) + 1)
        return sized + sum(routing.full_multiplexers for routing in self.routings)


class SharedRotator(wiring.Component):
    """Takes `bits` planes from variables to checks, or back. Lanes out of use mean nothing."""

    def __init__(
        self,
        board: Switchboard,
        setting: CodeSetting,
        slices: Slices,
        bits: int,
        *,
        back: bool = False,
    ) -> None:
        self._board, self._setting, self._slices, self._back = board, setting, slices, back
        widths = [r.groups * r.inner_stages + len(r.outer.amounts) for r in board.routings]
        select, width = max([board.lanes.bit_length(), *widths]), bits * board.lanes
        super().__init__({"i": In(width), "select": In(select), "o": Out(width)})

    def _fixed(self, m: Module, number: int, planes: p.Planes) -> p.Planes:
        board, routing = self._board, self._board.routings[number]
        slices = self._slices if routing.lanes == board.lanes else WHOLE
        rotator = Rotator(routing, slices, len(planes), back=self._back, flat=True)
        m.submodules[f"fixed_{number}"] = rotator
        m.d.comb += rotator.i.eq(Cat(plane[: routing.lanes] for plane in planes))
        rest = self.select
        for k, (port, time) in enumerate(zip(rotator.select, rotator.select_times, strict=True)):
            m.d.comb += port.eq(
                delay(m, f"select_{number}_{k}", rest[: len(port)], board.lead + time)
            )
            rest = rest[len(port) :]
        offset = routing.layer_offsets[0] * routing.group_lanes * board.one_way
        return [plane.rotate_left(offset) for plane in p.split(rotator.o, routing.lanes)]

    def _sized(self, m: Module, planes: p.Planes) -> p.Planes:
        rotation = self._board.sized[self._back]
        size = shown(m, "size", self._setting.by_mode(f.groups for f in self._board.folds))
        shift: Value = size - self.select if self._back else self.select
        shift = delay(m, "shift", shift[: size.shape().width], self._board.lead - LEAD)
        return rotation.rotate(m, [plane[: rotation.lanes] for plane in planes], size, shift)

    def elaborate(self, platform: object) -> Module:
        m, board = Module(), self._board
        planes = p.split(self.i, board.lanes)
        found = [
            (self._fixed(m, number, planes), rotator_latency(routing))
            for number, routing in enumerate(board.routings)
        ]
        if board.sized:
            found.append((self._sized(m, planes), board.sized[self._back].latency))
        rotated: p.Planes = []
        for number, (own, latency) in sorted(enumerate(found), key=lambda x: -len(x[1][0][0])):
            wait = board.latency_of(board.rotator_of.index(number)) - latency - board.merges
            own = delay_planes(m, f"early_{number}", own, wait)
            if rotated:
                flags = self._setting.by_mode(used == number for used in board.rotator_of)
                chosen, lanes = shown(m, f"uses_{number}", flags), len(own[0])
                pairs = zip(own, rotated, strict=True)
                own = [Cat(Mux(chosen, new, old[:lanes]), old[lanes:]) for new, old in pairs]
            rotated = p.wires(m, f"chosen_{number}", own)
        m.d.comb += self.o.eq(Cat(p.registers(m, "rotated", rotated) if board.merges else rotated))
        return m
