"""LLVM scalars and vectors with Python's operators. LLVM lowers them for any processor."""

from __future__ import annotations

from typing import Any, TypeAlias

from llvmlite import ir

Type: TypeAlias = Any
I1, I8, I16, I32, I64 = (ir.IntType(bits) for bits in (1, 8, 16, 32, 64))
F32, F64, POINTER = ir.FloatType(), ir.DoubleType(), ir.PointerType()
# These let LLVM drop additions of 0. They never change a rounding, so all processors agree.
_FLOAT_FLAGS = ("nnan", "nsz")


def vector(element: Type, count: int) -> Type:
    return ir.VectorType(element, count)


def element_of(kind: Type) -> Type:
    return kind.element if isinstance(kind, ir.VectorType) else kind


def _suffix(kind: Type) -> str:
    count = f"v{kind.count}" if isinstance(kind, ir.VectorType) else ""
    return f"{count}{element_of(kind).intrinsic_name}"


class Value:
    """A value in the code being emitted. Integers are signed, except that `>>` shifts in zeros."""

    def __init__(self, builder: Any, raw: Any) -> None:
        self.builder, self.raw, self.type = builder, raw, raw.type
        self.is_float = not isinstance(element_of(raw.type), ir.IntType)

    def _new(self, raw: Any) -> Value:
        return Value(self.builder, raw)

    def like(self, other: Operand) -> Value:
        """`other`, or for a number, a constant of this value's type."""
        return other if isinstance(other, Value) else self._new(ir.Constant(self.type, other))

    def _apply(self, name: str, other: Operand) -> Value:
        operands = self.raw, self.like(other).raw
        if self.is_float:
            return self._new(getattr(self.builder, f"f{name}")(*operands, flags=_FLOAT_FLAGS))
        return self._new(getattr(self.builder, name)(*operands))

    def __add__(self, other: Operand) -> Value:
        return self._apply("add", other)

    __radd__ = __add__

    def __sub__(self, other: Operand) -> Value:
        return self._apply("sub", other)

    def __mul__(self, other: Operand) -> Value:
        return self._apply("mul", other)

    def __truediv__(self, other: Operand) -> Value:
        return self._apply("div", other)

    def __and__(self, other: Operand) -> Value:
        return self._apply("and_", other)

    def __or__(self, other: Operand) -> Value:
        return self._apply("or_", other)

    def __xor__(self, other: Operand) -> Value:
        return self._apply("xor", other)

    def __lshift__(self, other: Operand) -> Value:
        return self._apply("shl", other)

    def __rshift__(self, other: Operand) -> Value:
        return self._apply("lshr", other)

    def signed_shift(self, places: int) -> Value:
        return self._apply("ashr", places)

    def __invert__(self) -> Value:
        return self ^ -1

    def __neg__(self) -> Value:
        return self.like(0) - self

    def _compare(self, relation: str, other: Operand) -> Value:
        compare = self.builder.fcmp_ordered if self.is_float else self.builder.icmp_signed
        return self._new(compare(relation, self.raw, self.like(other).raw))

    def __lt__(self, other: Operand) -> Value:
        return self._compare("<", other)

    def __gt__(self, other: Operand) -> Value:
        return self._compare(">", other)

    def equals(self, other: Operand) -> Value:
        return self._compare("==", other)

    def choose(self, yes: Value, no: Operand) -> Value:
        """`yes` in the lanes where this condition holds, and `no` in the others."""
        return self._new(self.builder.select(self.raw, yes.raw, yes.like(no).raw))

    def call(self, function: str, *others: Operand) -> Value:
        """Call a function whose result has the type of its first argument, this value."""
        arguments = [self.raw, *(self.like(other).raw for other in others)]
        kind = ir.FunctionType(self.type, [argument.type for argument in arguments])
        module = self.builder.module
        declared = module.globals.get(function) or ir.Function(module, kind, function)
        return self._new(self.builder.call(declared, arguments))

    def intrinsic(self, name: str, *others: Operand) -> Value:
        return self.call(f"llvm.{name}.{_suffix(self.type)}", *others)

    def __abs__(self) -> Value:
        return self.intrinsic("fabs") if self.is_float else (self < 0).choose(-self, self)

    def at_most(self, limit: Operand) -> Value:
        return (self < limit).choose(self, limit)

    def at_least(self, limit: Operand) -> Value:
        return (self > limit).choose(self, limit)

    def view(self, kind: Type) -> Value:
        """The same bits as another type."""
        return self._new(self.builder.bitcast(self.raw, kind))

    def to(self, element: Type, *, signed: bool = False) -> Value:
        """Each element converted to another type."""
        old = element_of(self.type)
        if old == element:
            return self
        if not isinstance(element, ir.IntType):
            name = "fptrunc" if self.is_float else "sitofp" if signed else "uitofp"
        elif self.is_float:
            name = "fptosi"
        else:
            name = "trunc" if element.width < old.width else "sext" if signed else "zext"
        kind = element if old == self.type else vector(element, self.type.count)
        return self._new(getattr(self.builder, name)(self.raw, kind))

    def shuffle(self, other: Value, picks: list[int]) -> Value:
        """The picked elements of this vector followed by `other`."""
        order = ir.Constant(vector(I32, len(picks)), picks)
        return self._new(self.builder.shuffle_vector(self.raw, other.raw, order))

    def splat(self, count: int) -> Value:
        """A vector that holds this scalar in every lane."""
        single = self.view(vector(self.type, 1))
        return single.shuffle(single, [0] * count)

    def to_mask(self) -> Value:
        """A vector of conditions as a 64-bit word, with lane i at bit i."""
        return self.view(ir.IntType(self.type.count)).to(I64)

    def to_conditions(self, count: int) -> Value:
        """The inverse of `to_mask`."""
        return self.to(ir.IntType(count)).view(vector(ir.IntType(1), count))

    def merged(self) -> Value:
        """The bits that any lane has."""
        name, module = f"llvm.vector.reduce.or.{_suffix(self.type)}", self.builder.module
        kind = ir.FunctionType(self.type.element, [self.type])
        function = module.globals.get(name) or ir.Function(module, kind, name)
        return self._new(self.builder.call(function, [self.raw]))

    def any(self) -> Value:
        """Whether any bit is set."""
        differs = ~self.equals(0)
        return ~differs.to_mask().equals(0) if isinstance(self.type, ir.VectorType) else differs


Operand: TypeAlias = Value | int | float


def concatenate(parts: list[Value]) -> Value:
    """Vectors of one length, a power of two of them, end to end."""
    if len(parts) == 1:
        return parts[0]
    low, high = concatenate(parts[: len(parts) // 2]), concatenate(parts[len(parts) // 2 :])
    return low.shuffle(high, list(range(2 * low.type.count)))
