"""Leave symbols out of a frame, or put constants between them, in beats of any two sizes.

A *run* is symbols that are neighbours in one beat of the input and in one of the output. Each step
rotates the input beat and puts one run in place. What the rotation wraps around is kept for the
next output beat, so a stream that is merely out of line moves at a beat in each clock.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.parts import planes as p
from gen.hdl.parts.slices import WHOLE, Slices
from gen.hdl.parts.storage import delay
from gen.hdl.parts.streams import beats, hold
from gen.hdl.program.player import Player
from gen.hdl.program.shifters import smallest_shifter
from sim.common.arrays import Ints

ZERO, FILL = -1, -2
"""The sources of the constant symbols."""


class _Run(NamedTuple):
    beat: int
    shift: int
    lanes: int
    """A mask of the output beat."""


@dataclass
class _Step:
    beat: int
    """Of the input. Past the last, the step needs none."""
    shift: int | None = None
    settled: int = 0
    """The lanes that earlier steps have put in place."""
    gives: int | None = None
    """The output beat that it completes."""


class Repacking:
    """Output symbol j is input symbol `sources[j]`, or a constant. Sources ascend.

    If it `ends_together`, the last output beat waits for the last input beat, and so has its note.
    """

    def __init__(
        self,
        sources: Ints,
        length: int,
        size_in: int,
        size_out: int,
        *,
        ends_together: bool = False,
    ) -> None:
        self.size_in, self.size_out, self.ring = size_in, size_out, max(size_in, size_out)
        self.beats_in = -(-length // size_in)
        padded = np.pad(sources, (0, -len(sources) % size_out), constant_values=ZERO)
        self.rows = padded.reshape(-1, size_out)
        self.steps: list[_Step] = []
        self.used: dict[int, int] = {}
        """For each shift, the lanes in which it matters."""
        for number, row in enumerate(self.rows):
            self._add_beat(number, self._runs(row))
        giver = self.steps[-1]
        self._skip_to(self.beats_in, p.mask(self.rows[-1] >= 0).value * ends_together)
        if ends_together:
            giver.gives, self.steps[-1].gives = None, len(self.rows) - 1
        # A beat of constants waits with the next input beat, or comes after the last has gone.
        following = self.beats_in
        for step in reversed(self.steps):
            following = step.beat = following if step.beat < 0 else step.beat

    @classmethod
    def if_needed(
        cls, sources: Ints, length: int, size_in: int, size_out: int
    ) -> "Repacking | None":
        """None if the beats are right as they are, and have no padding."""
        same = size_in == size_out and np.array_equal(sources, np.arange(length))
        return None if same and not length % size_in else cls(sources, length, size_in, size_out)

    def _runs(self, row: Ints) -> list[_Run]:
        runs: dict[tuple[int, int], int] = {}
        for lane, source in enumerate(row.tolist()):
            if source >= 0:
                beat, place = divmod(source, self.size_in)
                key = beat, (place - lane) % self.ring
                runs[key] = runs.get(key, 0) | 1 << lane
        return [_Run(*key, lanes) for key, lanes in runs.items()]

    def _skip_to(self, beat: int, settled: int) -> None:
        """A step for each input beat before this one that no step has seen."""
        seen = next((step.beat for step in reversed(self.steps) if step.beat >= 0), -1)
        self.steps += [_Step(unused, None, settled) for unused in range(seen + 1, beat)]

    def _add_beat(self, number: int, runs: list[_Run]) -> None:
        settled = 0
        for run in runs:
            self.used[run.shift] = self.used.get(run.shift, 0) | run.lanes
        if runs[1:] and self.steps and runs[0][:2] == (self.steps[-1].beat, self.steps[-1].shift):
            settled = runs.pop(0).lanes
        for run in runs:
            self._skip_to(run.beat, settled)
            self.steps.append(_Step(run.beat, run.shift, settled))
            settled |= run.lanes
        if not runs:
            self.steps.append(_Step(-1))
        self.steps[-1].gives = number

    def step_times(self, arrivals: list[int]) -> list[int]:
        times, clock = [], 0
        for step in self.steps:
            clock = max(clock, arrivals[step.beat]) if step.beat < self.beats_in else clock
            times.append(clock)
            clock += 1
        return times

    def departures(self, arrivals: list[int]) -> list[int]:
        """The clock at which each beat of a lone frame leaves, given when each is offered."""
        timed = zip(self.step_times(arrivals), self.steps, strict=True)
        return [time + 1 for time, step in timed if step.gives is not None]


class Repacker(wiring.Component):
    """Carries out a `Repacking` on symbols of `bits` bits. `fill` is the symbol for `FILL`.

    Each beat has the note of the latest input beat. `slices` are those of what it feeds.
    """

    def __init__(
        self,
        plan: Repacking,
        note: data.StructLayout,
        bits: int = 1,
        fill: int = 0,
        slices: Slices = WHOLE,
    ) -> None:
        self._plan, self._bits, self._fill, self._slices = plan, bits, fill, slices
        super().__init__(
            {"i": In(beats(plan.size_in * bits, note)), "o": Out(beats(plan.size_out * bits, note))}
        )

    def _rotated(self, m: Module, player: Player) -> p.Planes:
        """A lane gets a multiplexer in a stage only if symbols that matter go both ways there."""
        plan, ring = self._plan, self._plan.ring
        shifter = smallest_shifter(ring, frozenset([frozenset(plan.used)]))
        offset, everything = shifter.offset_for(plan.used), (1 << ring) - 1
        selects = {shift: shifter.select(shift, offset) for shift in plan.used}
        planes = [
            Cat(plane, p.zeros(ring - len(plane))).rotate_left(offset)
            for plane in p.wires(m, "symbols", p.from_symbols(self.i.payload.data, self._bits))
        ]
        for stage, amount in enumerate(shifter.amounts):
            ways = [0, 0]
            for shift, lanes in plan.used.items():
                later = enumerate(shifter.amounts[stage + 1 :], stage + 1)
                ahead = sum(own for k, own in later if selects[shift] >> k & 1) % ring
                ways[selects[shift] >> stage & 1] |= (
                    lanes << ahead | lanes >> ring - ahead
                ) & everything
            values = [0 if s.shift is None else selects[s.shift] >> stage & 1 for s in plan.steps]
            turns = p.spread(player.field(f"turn_{stage}", values), ring)
            where = (turns | Const(everything ^ ways[0], ring)) & Const(ways[1], ring)
            where = p.wire(m, f"turning_{stage}", where)
            turned = [p.choose(where, plane.rotate_right(amount), plane) for plane in planes]
            planes = p.wires(m, f"stage_{stage}", turned)
        return [plane[: plan.size_out] for plane in planes]

    def _lanes_with(self, player: Player, name: str, masks: list[int]) -> Value:
        """The mask of the output beat. Steps that give none repeat one, which shrinks the ROM."""
        values = [masks[step.gives or 0] for step in self._plan.steps]
        return player.field(name, values, self._plan.size_out)

    def _symbols(self, m: Module, player: Player, gives: Value) -> Value:
        plan, lanes, go = self._plan, self._plan.size_out, player.advance
        settled = player.field("settled", [step.settled for step in plan.steps], lanes)
        stays = p.wire(m, "stays", (settled & p.spread(~gives, lanes)) | p.spread(~go, lanes))
        real = self._lanes_with(player, "real", [p.mask(row >= 0).value for row in plan.rows])
        filled = self._lanes_with(
            player, "filled", [p.mask(row == FILL).value for row in plan.rows]
        )
        planes = []
        for bit, plane in enumerate(self._rotated(m, player)):
            if any(step.settled for step in plan.steps):
                kept = Signal(lanes, name=f"kept_{bit}", reset_less=True)
                m.d.sync += kept.eq(p.choose(stays, kept, plane))
                plane = p.choose(settled, kept, plane)
            plane = plane & real | filled if self._fill >> bit & 1 else plane & real
            planes.append(hold(m, f"held_{bit}", plane, go))
        return p.to_symbols(planes)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, steps, beat = self._plan, self._plan.steps, self.o.payload
        player = m.submodules.program = Player(len(steps))
        following = [step.beat for step in steps[1:]] + [plan.beats_in]
        needs = player.field("needs", [int(step.beat < plan.beats_in) for step in steps])
        pops = player.field(
            "pops", [int(s.beat < b) for s, b in zip(steps, following, strict=True)]
        )
        gives = player.field("gives", [int(step.gives is not None) for step in steps])
        ends = player.field("ends", [int(step.gives == len(plan.rows) - 1) for step in steps])

        free, go = p.wire(m, "free", ~self.o.valid | self.o.ready), player.advance
        with m.If(free):
            m.d.sync += self.o.valid.eq(go & gives)
        m.d.comb += [
            go.eq(player.ready & free & (self.i.valid | ~needs)),
            # A framer moves only while it sees `ready`.
            self.i.ready.eq(~self.i.valid | (player.ready & free & pops)),
            beat.data.eq(delay(m, "data", self._symbols(m, player, gives), self._slices.lag)),
            beat.last.eq(hold(m, "held_last", ends, go)),
        ]
        if "note" in beat.shape().members:
            m.d.comb += beat.note.eq(hold(m, "held_note", self.i.payload.note, go & needs))
        return m
