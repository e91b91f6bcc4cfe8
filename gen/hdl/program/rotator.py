"""The pipelined two-level rotators between a word's variables and a layer's checks."""

from itertools import product

from amaranth.hdl import Cat, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.parts import planes as p
from gen.hdl.parts.slices import WHOLE, Slices
from gen.hdl.program.shifters import Routing

_STAGES_PER_CLOCK = 2
"""Two stages are a four-input multiplexer, which is one six-input LUT."""


def rotator_latency(routing: Routing) -> int:
    return -(-(routing.inner_stages + len(routing.outer.amounts)) // _STAGES_PER_CLOCK)


def lean_latency(routing: Routing) -> int:
    """An odd last stage has no register, and shares its LUT with what follows."""
    return (routing.inner_stages + len(routing.outer.amounts)) // 2


def _turn_groups(plane: Value, amounts: list[int], lanes: int) -> Value:
    """Rotate each group right by its own amount. This is only wiring."""
    terms = []
    for amount in sorted(set(amounts)):
        here = [own == amount for own in amounts]
        stays = [lane + amount < lanes for lane in range(lanes)]
        terms.append(plane.rotate_right(amount) & p.mask(g and s for g in here for s in stays))
        if amount:
            wraps = p.mask(g and not s for g in here for s in stays)
            terms.append(plane.rotate_left(lanes - amount) & wraps)
    return p.any_of(terms) if any(amounts) else plane


class RotatorStages(wiring.Component):
    """The ports and the multiplexers of a rotator. A subclass puts the registers between them.

    `select[k]` is entry k of `Routing.selects`, and is due `select_times[k]` clocks after `i`.
    """

    def __init__(self, routing: Routing, slices: Slices, bits: int, back: bool) -> None:
        self._routing, self._slices, self._back = routing, slices, back
        stages = routing.inner_stages + len(routing.outer.amounts)
        self._order = list(range(stages))[:: -1 if back else 1]
        self.select_times = [self._order.index(k) // _STAGES_PER_CLOCK for k in range(stages)]
        for k in range(routing.inner_stages, stages):
            self.select_times[k] -= slices.lag
        width = bits * routing.groups * routing.group_lanes
        selects = {
            f"select_{k}": In(routing.groups if k < routing.inner_stages else 1)
            for k in range(stages)
        }
        super().__init__({"i": In(width), "o": Out(width), **selects})
        self.select = [getattr(self, name) for name in selects]

    def turn(self, planes: p.Planes, amounts: list[int]) -> p.Planes:
        lanes = self._routing.group_lanes
        signed = [(-amount if self._back else amount) % lanes for amount in amounts]
        return [_turn_groups(plane, signed, lanes) for plane in planes]

    def _inner_amounts(self, stage: int) -> list[int]:
        routing = self._routing
        return [(*s.amounts, *[0] * routing.inner_stages)[stage] for s in routing.inner]

    def _where(self, m: Module, stage: int) -> Value:
        """The lanes that an inner stage turns."""
        lanes = self._routing.group_lanes
        where = p.wire(m, f"turning_{stage}", Cat(s.replicate(lanes) for s in self.select[stage]))
        # Masking the groups that lack this stage keeps them wires even without flattening.
        return where & p.mask(amount for amount in self._inner_amounts(stage) for _ in range(lanes))

    def turned(self, stage: int, plane: Value) -> Value:
        routing = self._routing
        if stage < routing.inner_stages:
            return self.turn([plane], self._inner_amounts(stage))[0]
        amount = routing.outer.amounts[stage - routing.inner_stages] * routing.group_lanes
        return plane.rotate_right(-amount if self._back else amount)

    def _selects(self, m: Module, stage: int) -> list[Value]:
        return self._slices.hand_out(m, f"turning_{stage}", self.select[stage])

    def ways(self, m: Module, stage: int) -> Value:
        """The lanes that any stage turns."""
        if stage < self._routing.inner_stages:
            return self._where(m, stage)
        lanes = map(
            len, self._slices.pieces(p.zeros(self._routing.groups * self._routing.group_lanes))
        )
        return Cat(map(p.spread, self._selects(m, stage), lanes))

    def stage(self, m: Module, stage: int, planes: p.Planes) -> p.Planes:
        if stage < self._routing.inner_stages:
            where = self._where(m, stage)
            return [p.choose(where, self.turned(stage, plane), plane) for plane in planes]
        selects, pieces = self._selects(m, stage), self._slices.pieces
        return [Cat(map(Mux, selects, pieces(self.turned(stage, x)), pieces(x))) for x in planes]

    def flat_pair(self, m: Module, first: int, second: int, planes: p.Planes) -> p.Planes:
        ways, twists = (self.ways(m, first), self.ways(m, second)), self._routing.outer.twists
        halves = planes, p.wires(m, f"turned_{first}", [self.turned(first, x) for x in planes])
        terms = []
        for one, other in product((0, 1), repeat=2):
            chosen, bits = ways[0] if one else ~ways[0], halves[one]
            if other:
                bits = [self.turned(second, plane) for plane in bits]
            if one and other and twists:
                twist = -twists[first // 2] if self._back else twists[first // 2]
                bits = [plane.rotate_right(twist) for plane in bits]
            if other and first < self._routing.inner_stages:
                chosen = self.turned(second, chosen)
            where = p.wire(
                m, f"way_{first}_{one}{other}", chosen & (ways[1] if other else ~ways[1])
            )
            terms.append(p.only_where(where, bits))
        return [*map(p.any_of, zip(*terms, strict=True))]


class Rotator(RotatorStages):
    """Takes `bits` planes from variables to checks, or back.

    The two stages of a clock are a multiplexer of four inputs. As a chain they share their first
    halves between lanes, which takes two four-input LUTs, but Yosys often spends two of six inputs
    too. If `flat` they are a sum of products, which shares nothing: one large LUT, or three small.
    Twisted pairs are always flat.
    """

    def __init__(
        self, routing: Routing, slices: Slices, bits: int, *, back: bool = False, flat: bool = False
    ) -> None:
        super().__init__(routing, slices, bits, back)
        self._flat, self.latency = flat or bool(routing.outer.twists), rotator_latency(routing)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        routing = self._routing
        offsets = [-offset for offset in routing.inner_offsets]
        planes = p.wires(m, "plane", p.split(self.i, routing.groups * routing.group_lanes))
        overshoot = routing.overshoot * routing.group_lanes
        if self._back and overshoot:
            planes = p.wires(m, "aligned", [plane.rotate_right(overshoot) for plane in planes])
        if not self._back and any(offsets):
            planes = p.wires(m, "aligned", self.turn(planes, offsets))
        for start in range(0, len(self._order), _STAGES_PER_CLOCK):
            *before, last = self._order[start : start + _STAGES_PER_CLOCK]
            if before and self._flat:
                planes = self.flat_pair(m, before[0], last, planes)
            else:
                for stage in before:
                    planes = p.wires(m, f"stage_{stage}", self.stage(m, stage, planes))
                planes = self.stage(m, last, planes)
            planes = p.registers(m, f"stage_{last}", planes)
        undone = [plane.rotate_left(overshoot) for plane in planes]
        m.d.comb += self.o.eq(Cat(self.turn(planes, offsets) if self._back else undone))
        return m


class LeanRotator(RotatorStages):
    """A flat rotator for a single plane, without a register after an odd last stage."""

    def __init__(self, routing: Routing) -> None:
        super().__init__(routing, WHOLE, 1, back=False)
        self.latency = lean_latency(routing)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        (plane,) = self.turn([self.i], [-offset for offset in self._routing.inner_offsets])
        plane = p.wire(m, "aligned", plane)
        for first in range(0, 2 * self.latency, 2):
            (plane,) = self.flat_pair(m, first, first + 1, [plane])
            plane = p.register(m, f"stage_{first + 1}", plane)
        if (last := 2 * self.latency) < len(self.select):
            plane = p.choose(self.ways(m, last), self.turned(last, plane), plane)
        m.d.comb += self.o.eq(plane)
        return m
