"""Loops, branches and memory for the kernels that `jit` compiles."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, TypeAlias

from llvmlite import ir

from sim.kernels.buffers import VECTOR_BYTES
from sim.kernels.vector import F64, I8, I32, I64, POINTER, Type, Value, element_of

Index: TypeAlias = Value | int
_REGISTER_BYTES = (("+avx512bw", 64), ("+avx2", 32))


class Degrees(NamedTuple):
    """The node degrees that get code of their own, and whether the graph has any others."""

    unrolled: tuple[int, ...]
    others: bool


class Span(NamedTuple):
    start: Value
    stop: Value


class Memory:
    """An array of one type, whose entries may lie as far apart as those of a larger `pitch`."""

    def __init__(self, builder: Any, pointer: Any, kind: Type, pitch: Type = None) -> None:
        self.builder, self.pointer, self.kind, self.pitch = builder, pointer, kind, pitch or kind

    def _at(self, index: Index) -> Any:
        position = index.raw if isinstance(index, Value) else ir.Constant(I64, index)
        return self.builder.gep(self.pointer, [position], inbounds=True, source_etype=self.pitch)

    def __getitem__(self, index: Index) -> Value:
        return Value(self.builder, self.builder.load(self._at(index), align=1, typ=self.kind))

    def __setitem__(self, index: Index, value: Value) -> None:
        self.builder.store(value.raw, self._at(index), align=1)

    def starting_at(self, index: Index) -> Memory:
        return type(self)(self.builder, self._at(index), self.kind, self.pitch)

    def viewed(self, kind: Type) -> Memory:
        return Memory(self.builder, self.pointer, kind)

    def prefetch(self, index: Index) -> None:
        """Start to bring an entry into the cache, to be written."""
        name, module = "llvm.prefetch.p0", self.builder.module
        kind = ir.FunctionType(ir.VoidType(), [POINTER, I32, I32, I32])
        function = module.globals.get(name) or ir.Function(module, kind, name)
        self.builder.call(function, [self._at(index), I32(1), I32(3), I32(1)])


class Indices(Memory):
    """Of int32, which are read as 64-bit values."""

    def __getitem__(self, index: Index) -> Value:
        return super().__getitem__(index).to(I64)


def _on_stack(builder: Any, kind: Type, count: int) -> Memory:
    """In the entry block, which is where LLVM looks for memory to keep in registers."""
    with builder.goto_entry_block():
        room = builder.alloca(ir.ArrayType(kind, count))
    room.type = POINTER
    return Memory(builder, room, kind)


class Cell:
    """A local variable, which loops and branches may change."""

    def __init__(self, first: Value) -> None:
        self._slot = _on_stack(first.builder, first.type, 1)
        self.value = first

    @property
    def value(self) -> Value:
        return self._slot[0]

    @value.setter
    def value(self, new: Value) -> None:
        self._slot[0] = new

    def any(self) -> Value:
        return self.value.any()


class Kernel:
    """The function being emitted. It gets the addresses of some arrays, and an `action`.

    The first of them is `sizes`, which starts with n and m.
    """

    def __init__(
        self, builder: Any, table: Any, action: Any, features: str, names: Sequence[str]
    ) -> None:
        self.builder, self.action = builder, Value(builder, action)
        self.features = features.split(",")
        widths = (width for feature, width in _REGISTER_BYTES if feature in self.features)
        self.parts = VECTOR_BYTES // next(widths, 16)
        """How many of this processor's registers a vector takes."""
        addresses = self.at(Value(builder, table), I64)
        # Read here, since LLVM cannot know that no store changes them. It drops the unused ones.
        self._addresses = {name: addresses[i] for i, name in enumerate(names)}
        self.n, self.m = (self.array("sizes", I64)[i] for i in range(2))

    def constant(self, kind: Type, number: float) -> Value:
        return Value(self.builder, ir.Constant(kind, number))

    def at(self, address: Value, kind: Type) -> Memory:
        return Memory(self.builder, self.builder.inttoptr(address.raw, POINTER), kind)

    def array(self, name: str, kind: Type) -> Memory:
        return self.at(self._addresses[name], kind)

    def part_of(self, name: str, kind: Type, part: Value) -> Memory:
        """One register's lanes of each vector of an array."""
        first = self.array(name, kind).starting_at(part).pointer
        return Memory(self.builder, first, kind, ir.ArrayType(I8, VECTOR_BYTES))

    def each_part(self) -> Iterator[Value]:
        return self.each(1) if self.parts == 1 else self.loop(self.constant(I64, self.parts))

    def indices(self, name: str) -> Indices:
        return Indices(self.builder, self.array(name, I32).pointer, I32)

    def number(self, entry: int, kind: Type) -> Value:
        """One of the `numbers`, in every lane of a vector."""
        return self.array("numbers", F64)[entry].to(element_of(kind)).splat(kind.count)

    def locals(self, kind: Type, count: Index, which: int = 0) -> Memory:
        """Room for `count` values: registers if the count is known, or part `which` of scratch."""
        if isinstance(count, int):
            return _on_stack(self.builder, kind, count)
        return self.array("scratch", kind).starting_at(count * which)

    def when(self, condition: Value) -> AbstractContextManager[Any]:
        return self.builder.if_then(condition.raw)  # type: ignore[no-any-return]

    def either(self, condition: Value) -> Iterator[bool]:
        """A branch for where the condition holds, and one for where it does not."""
        with self.builder.if_else(condition.raw) as branches:
            for holds, branch in zip((True, False), branches, strict=True):
                with branch:
                    yield holds

    def loop(self, count: Value, proceed: Callable[[], Value] | None = None) -> Iterator[Value]:
        """A loop at run time, which also ends as soon as `proceed()` is false."""
        counter = Cell(count.like(0))
        head, body, end = (self.builder.append_basic_block() for _ in range(3))
        self.builder.branch(head)
        self.builder.position_at_end(head)
        index = counter.value
        self.builder.cbranch(((index < count) & (proceed() if proceed else 1)).raw, body, end)
        self.builder.position_at_end(body)
        yield index
        counter.value = index + 1
        # Unrolling is decided here, in Python; more of it would only cost compile time.
        self.builder.branch(head).set_metadata("llvm.loop", self._leave_loop_alone())
        self.builder.position_at_end(end)

    def within(self, span: Span, proceed: Callable[[], Value] | None = None) -> Iterator[Value]:
        return (span.start + step for step in self.loop(span.stop - span.start, proceed))

    def layers(self) -> Iterator[tuple[Value, Span, Span]]:
        """Each wide layer in turn: its number, its checks and its edges."""
        rows, starts = self.array("sizes", I64)[3], self.indices("check_start")
        done = Cell(rows.like(0))
        for layer in self.loop(self.m, lambda: done.value < self.m):
            checks = Span(done.value, (done.value + rows).at_most(self.m))
            yield layer, checks, Span(starts[checks.start], starts[checks.stop])
            done.value = checks.stop

    def _leave_loop_alone(self) -> Any:
        module = self.builder.module
        hints = [
            module.add_metadata(["llvm.loop.unroll.disable"]),
            module.add_metadata(["llvm.loop.isvectorized", I32(1)]),
        ]
        node = ir.MDValue(module, hints, name=str(len(module.metadata)))
        node.operands = (node, *hints)
        return node

    def each(self, count: Index) -> Iterator[Value]:
        """Unrolled if the count is known now, and a loop if not."""
        if isinstance(count, int):
            return (self.constant(I64, index) for index in range(count))
        return self.loop(count)

    def cases(self, degree: Value, degrees: Degrees) -> Iterator[Index]:
        """One branch for each unrolled degree, which it yields as an int, and one for the rest."""
        branches: list[Index] = [*degrees.unrolled, *[degree] * degrees.others]
        *tested, last = branches
        end = self.builder.append_basic_block()
        for case in tested:
            with self.when(degree.equals(case)):
                yield case
                self.builder.branch(end)
        yield last
        self.builder.branch(end)
        self.builder.position_at_end(end)

    def nodes(
        self,
        side: str,
        degrees: Degrees,
        proceed: Callable[[], Value] | None = None,
        span: Span | None = None,
    ) -> Iterator[tuple[Value, Value, Index]]:
        """Each check or each variable in turn: its number, its first edge and its degree."""
        starts = self.indices(f"{side}_start")
        whole = Span(self.n.like(0), self.m if side == "check" else self.n)
        for node in self.within(span or whole, proceed):
            first = starts[node]
            for degree in self.cases(starts[node + 1] - first, degrees):
                yield node, first, degree
