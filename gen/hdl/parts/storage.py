"""Memories and delay lines, written so that synthesis maps them to LUT RAM or block RAM."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from gen.hdl.parts.planes import Planes, register, split
from gen.hdl.parts.slices import KEEP_APART, Slices
from gen.hdl.parts.varying import Count, Varying, derived, least, most, shown

SHALLOW = 64
"""Deeper memories go to block RAM, whose slow output needs a register right behind it."""
UNCHECKED = {"no_rw_check": 1, "ramstyle": "no_rw_check"}
"""Tells Yosys and Quartus, in this order, to add no logic for a read of the row being written."""
SHORTEST_RING = 3
"""The least delay in a line whose length varies."""
_LUT_RAM_ROWS = 32
_WIDE = 256
"""A delay line this wide, and deeper than that, would take over a LUT for each of its bits."""
_IN_SERIES = 64
"""From this width on, a long delay line is several, one after another."""
_LONGEST_CHAIN = 3
_MOST_FLIP_FLOPS = 64


def block_rams(depth: int, width: int) -> int:
    """How many of 18 kbit, in the shapes that most families have, a memory takes."""
    shapes = zip((512, 1024, 2048, 4096, 8192, 16_384), (36, 18, 9, 4, 2, 1), strict=True)
    return min(-(-depth // rows) * -(-width // bits) for rows, bits in shapes)


def table(
    m: Module,
    name: str,
    depth: int,
    address: Value,
    data: Value,
    enable: Value,
    *,
    block: bool = False,
) -> Memory:
    """A memory that is written a row at a time, and never read where it is being written.

    Synthesis chooses its kind, unless it is to be `block` RAM.
    """
    attrs = UNCHECKED | ({"ram_style": "block"} if block else {})
    memory = Memory(shape=len(data), depth=max(depth, 2), init=[], attrs=attrs)
    m.submodules[name] = memory
    port = memory.write_port()
    for member in ("addr", "data", "en"):
        getattr(port, member).name = f"{name}_write_{member}"
    m.d.comb += [port.addr.eq(address), port.en.eq(enable), port.data.eq(data)]
    return memory


def read(
    m: Module,
    name: str,
    memory: Memory,
    address: Value,
    domain: str = "sync",
    enable: Value | None = None,
) -> Value:
    port = memory.read_port(domain=domain)
    port.addr.name, port.data.name = f"{name}_addr", name
    m.d.comb += port.addr.eq(address)
    if enable is not None:
        m.d.comb += port.en.eq(enable)
    return port.data


class Write(NamedTuple):
    """A row has a part as wide as `data` for each bit of `enable`."""

    address: Value
    data: Value
    enable: Value


def frame_memory(
    m: Module,
    name: str,
    slices: Slices,
    depth: int,
    write: Write,
    address: Value,
    enable: Value | None = None,
) -> Value:
    """The row at `address`, from a memory for each of its parts in each slice.

    Addresses and enables take the slices' lag to reach those, so the data is due that late.
    """
    data = slices.pieces(write.data)
    write_addresses = slices.hand_out(m, "write_address", write.address)
    write_enables = slices.hand_out(m, "write_enable", write.enable)
    addresses = slices.hand_out(m, "read_address", address, enable)
    rows = []
    for k, piece in enumerate(slices.names(name)):
        parts = []
        for part, writes in enumerate(write_enables[k] if len(data[k]) else ()):
            own = piece + f"_part_{part}" * (len(write.enable) > 1)
            memory = table(m, own, depth, write_addresses[k], data[k], writes)
            parts.append(read(m, f"{own}_stored", memory, addresses[k], enable=enable))
        rows += [parts] * bool(parts)
    return Cat(slices.join(rows))


def _ring(m: Module, name: str, value: Value, clocks: Count) -> Value:
    """A delay line in memory: each clock overwrites the row that the clock before read."""
    wide = most(clocks) > _LUT_RAM_ROWS and len(value) >= _WIDE
    deep = wide or most(clocks) > SHALLOW
    depth = most(clocks) - deep
    last = shown(m, f"{name}_last", derived(lambda own: own - deep - 1, clocks))
    oldest = Signal(range(depth), name=f"{name}_oldest")
    m.d.sync += oldest.eq(Mux(oldest == last, 0, oldest + 1))
    newest = register(m, f"{name}_newest", oldest)
    data = read(m, name, table(m, f"{name}_ring", depth, newest, value, 1, block=wide), oldest)
    return register(m, f"{name}_settled", data) if deep else data


def delay(m: Module, name: str, value: Value, clocks: Count) -> Value:
    """`value` as it was `clocks` ago, from flip-flops or from memory, whichever is smaller."""
    if isinstance(clocks, Varying):
        assert least(clocks) >= SHORTEST_RING
        return _ring(m, name, value, clocks)
    assert clocks >= 0
    if not len(value):
        return value
    whole, width = 1 << (clocks - 2).bit_length(), len(value)
    if width >= _IN_SERIES and 0 < block_rams(clocks - 1, width) < block_rams(whole, width):
        # Block RAMs of one memory would need a multiplexer for each bit.
        later = max(clocks - whole // 2 - 1, SHALLOW + 2)
        return delay(m, f"{name}_on", _ring(m, name, value, clocks - later), later)
    if clocks > _LONGEST_CHAIN and clocks * len(value) > _MOST_FLIP_FLOPS:
        # A flip-flop at the end can halve a memory in LUTs. More would become a LUT each.
        rows = clocks - (clocks == _LUT_RAM_ROWS + 1)
        value, clocks = _ring(m, name, value, rows), clocks - rows
    for step in range(clocks):
        value = register(m, f"{name}_d{step + 1}", value)
    return value


def in_flip_flops(m: Module, name: str, value: Value, clocks: int) -> Value:
    """A short `delay` behind a register. Synthesis would make a LUT of three in a row."""
    for step in range(clocks):
        attrs = KEEP_APART if step % 2 else {}
        later = Signal(len(value), name=f"{name}_d{step + 1}", reset_less=True, attrs=attrs)
        m.d.sync += later.eq(value)
        value = later
    return value


def delay_some(m: Module, name: str, value: Value, clocks: int, rows: int, wanted: Value) -> Value:
    """A `delay` in a power of two of rows, two more than are ever `wanted` within `clocks`.

    A value that is not wanted comes out as the last one that was.
    """
    newest = Signal(range(rows), name=f"{name}_newest")
    following = Signal(range(rows), name=f"{name}_following", init=1)
    with m.If(wanted):
        m.d.sync += [newest.eq(following), following.eq(following + 1)]
    memory = table(m, f"{name}_rows", rows, following, value, 1)
    return read(m, name, memory, delay(m, f"{name}_at", newest, clocks - 2))


def delay_planes(m: Module, name: str, planes: Sequence[Value], clocks: int) -> Planes:
    if not planes or not clocks:
        return list(planes)
    return split(delay(m, name, Cat(planes), clocks), len(planes[0]))


def delay_flag(m: Module, name: str, flag: Value, clocks: int) -> Value:
    """A delay that reset empties, for the flags that mark data as valid."""
    if not clocks:
        return flag
    history = Signal(clocks, name=f"{name}_history")
    m.d.sync += history.eq(Cat(flag, history[:-1]))
    return history[-1]
