"""Numbers that depend on the code, in a core for several.

Such a core changes its code only while it is empty and held in reset. So these numbers come from
small ROMs, and have `SETTLING` clocks to do so.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib.memory import Memory

from gen.hdl.parts import planes as p

SETTLING = 12
IN_LUTS = {"rom_block": "logic", "rom_style": "distributed", "romstyle": "logic"}
"""For Yosys, Vivado and Quartus. Yosys reads all three, and heeds the first."""
LONG_ROM = 256
"""More rows than this belong in block RAM."""


def rom(
    m: Module, name: str, rows: Sequence[int], address: Value, enable: Value | None = None
) -> Value:
    """The row at `address`, after a clock with `enable`."""
    if len(set(rows)) == 1:
        return Const(rows[0], max(rows[0].bit_length(), 1))
    attrs = {"rom_style": "block"} if len(rows) > LONG_ROM else IN_LUTS
    memory = Memory(shape=max(rows).bit_length(), depth=len(rows), init=rows, attrs=attrs)
    m.submodules[f"{name}_rom"] = memory
    port = memory.read_port()
    port.addr.name, port.data.name = f"{name}_addr", f"{name}_row"
    m.d.comb += port.addr.eq(address)
    if enable is not None:
        m.d.comb += port.en.eq(enable)
    return port.data


class CodeSetting:
    """The code that a core is set to: its `mode`, less `dropped` of its last layers."""

    def __init__(self, most_dropped: Sequence[int]) -> None:
        self.most_dropped = most_dropped
        self.mode = Signal(range(max(len(most_dropped), 2)), name="set_mode")
        self.dropped = Signal(range(max(*most_dropped, 1) + 1), name="dropped")

    def each(self, value: Callable[[int, int], int]) -> "Count":
        """A number for each mode and each count of dropped layers."""
        spans = enumerate(self.most_dropped)
        return self.listed((value(mode, cut) for cut in range(most + 1)) for mode, most in spans)

    def by_mode(self, values: Iterable[int]) -> "Count":
        listed = [*values]
        return self.each(lambda mode, _: listed[mode])

    def listed(self, rows: Iterable[Iterable[int]]) -> "Count":
        table = tuple(tuple(map(int, row)) for row in rows)
        return Varying(self, table) if len(set().union(*table)) > 1 else table[0][0]

    def look_up(self, m: Module, name: str, tables: Sequence[Sequence[int]], index: Value) -> Value:
        """An entry of the mode's table, two clocks after its index. Equal tables are kept once."""
        starts: dict[tuple[int, ...], int] = {}
        rows: list[int] = []
        for table in map(tuple, tables):
            if starts.setdefault(table, len(rows)) == len(rows):
                rows += table
        start = shown(m, f"{name}_start", self.by_mode(starts[tuple(table)] for table in tables))
        address = (start + index)[: (len(rows) - 1).bit_length() or 1]
        return rom(m, name, rows, p.register(m, f"{name}_at", address))


@dataclass(frozen=True)
class Varying:
    setting: CodeSetting
    rows: tuple[tuple[int, ...], ...]
    """By mode, and then by dropped layers."""


Count: TypeAlias = int | Varying


def at(count: Count, mode: int, dropped: int = 0) -> int:
    return count if isinstance(count, int) else count.rows[mode][dropped]


def most(count: Count) -> int:
    return count if isinstance(count, int) else max(map(max, count.rows))


def least(count: Count) -> int:
    return count if isinstance(count, int) else min(map(min, count.rows))


def derived(function: Callable[..., int], *counts: Count) -> Count:
    """Worked out here for every code, so that the circuit needs no arithmetic."""
    for count in counts:
        if isinstance(count, Varying):
            return count.setting.each(lambda *code: function(*(at(c, *code) for c in counts)))
    return int(function(*counts))


def shown(m: Module, name: str, count: Count) -> Value:
    """For the code that the core is set to."""
    if isinstance(count, int):
        return Const(count, max(count.bit_length(), 1))
    setting = count.setting
    if all(len(set(row)) == 1 for row in count.rows):
        return p.register(m, name, rom(m, name, [row[0] for row in count.rows], setting.mode))
    return p.register(m, name, setting.look_up(m, name, count.rows, setting.dropped))


def low_lanes(m: Module, name: str, count: Count, lanes: int) -> Value:
    """The plane with a 1 in the first `count` lanes."""
    if isinstance(count, int):
        return p.mask(lane < count for lane in range(lanes))
    sizes = sorted(set().union(*count.rows))
    rank = shown(m, f"{name}_rank", derived(sizes.index, count))
    reaches = p.register(m, name, p.below(m, f"{name}_ranks", rank, len(sizes) - 1))
    ends = [min(size, lanes) for size in (*sizes, lanes)]
    pieces = [reaches[k].replicate(ends[k + 1] - ends[k]) for k in range(len(sizes) - 1)]
    return p.wire(m, f"{name}_lanes", Cat(p.ones(ends[0]), *pieces, p.zeros(lanes - ends[-2])))
