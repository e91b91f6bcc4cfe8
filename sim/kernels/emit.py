"""Loops, branches and memory for kernels that are emitted through a numba intrinsic.

Emitting lets Python unroll a kernel for the degrees of one code, and compiles in a fraction of
a second. So these kernels are kept for the life of the process, and never on disk.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, TypeAlias

from llvmlite import ir
from numba import cfunc, types
from numba.extending import intrinsic

from sim.kernels.buffers import Buffers
from sim.kernels.vector import F64, I32, I64, POINTER, Type, Value, element_of

Index: TypeAlias = Value | int


class Degrees(NamedTuple):
    """The node degrees that get code of their own, and whether the graph has any others."""

    unrolled: tuple[int, ...]
    others: bool


class Span(NamedTuple):
    start: Value
    stop: Value


class Memory:
    """An array of one type. Index arrays (int32) are read as 64-bit values."""

    def __init__(self, builder: Any, pointer: Any, kind: Type) -> None:
        self.builder, self.pointer, self.kind = builder, pointer, kind

    def _at(self, index: Index) -> Any:
        position = index.raw if isinstance(index, Value) else ir.Constant(I64, index)
        return self.builder.gep(self.pointer, [position], inbounds=True, source_etype=self.kind)

    def __getitem__(self, index: Index) -> Value:
        return Value(self.builder, self.builder.load(self._at(index), align=1, typ=self.kind))

    def __setitem__(self, index: Index, value: Value) -> None:
        self.builder.store(value.raw, self._at(index), align=1)

    def starting_at(self, index: Index) -> Memory:
        return Memory(self.builder, self._at(index), self.kind)


class Indices(Memory):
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


class Kernel:
    """The function being emitted. It gets the addresses of the `Buffers`, and an `action`."""

    def __init__(self, builder: Any, table: Any, action: Any, features: str) -> None:
        self.builder, self.action = builder, Value(builder, action)
        self.features = features.split(",")
        self._addresses = self.at(Value(builder, table), I64)
        self.n, self.m = (self.array("sizes", I64)[i] for i in range(2))

    def constant(self, kind: Type, number: float) -> Value:
        return Value(self.builder, ir.Constant(kind, number))

    def at(self, address: Value, kind: Type) -> Memory:
        return Memory(self.builder, self.builder.inttoptr(address.raw, POINTER), kind)

    def array(self, name: str, kind: Type) -> Memory:
        return self.at(self._addresses[Buffers._fields.index(name)], kind)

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


_compiled: dict[Hashable, Any] = {}
_compiling = threading.Lock()


def kernel_address(emit: Callable[..., None], *arguments: Hashable) -> int:
    """The address of the machine code of `emit(kernel, *arguments)`."""

    def typer(_: Any, table: Any, action: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            features = context.codegen().magic_tuple()[2]
            emit(Kernel(builder, values[0], values[1], features), *arguments)
            return context.get_dummy_value()

        return types.void(table, action), generate

    with _compiling:
        if (emit, arguments) not in _compiled:
            body = intrinsic(typer)

            def kernel(table: int, action: int) -> None:
                body(table, action)

            _compiled[emit, arguments] = cfunc(types.void(types.int64, types.int64))(kernel)
        return int(_compiled[emit, arguments].address)
