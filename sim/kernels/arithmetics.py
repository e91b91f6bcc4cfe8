"""How each soft rule computes, in the lanes of one register.

A check's answer combines the magnitudes of its other edges. The rules differ only in how magnitudes
enter, combine and leave.
"""

import math
from typing import ClassVar, NamedTuple

from llvmlite import ir

from sim.decoder.arithmetic import SCALE_STEPS
from sim.decoder.reference import SUM_PRODUCT_LIMIT
from sim.kernels import buffers
from sim.kernels.buffers import VECTOR_BYTES
from sim.kernels.emit import Degrees, Kernel, Memory
from sim.kernels.functions import exp_of_minus, log
from sim.kernels.pages import PagedTable, last_entry, rows_of
from sim.kernels.vector import F32, I32, Type, Value, vector


class SoftShape(NamedTuple):
    arithmetic: str
    """A key of `ARITHMETICS`."""
    element: str
    """The numpy name of a lane's type."""
    layered: bool
    wide: bool
    """Whether a layer is several checks."""
    checks: Degrees
    prefetches: bool = False
    """Whether the state is too large for the nearer caches."""
    scales: bool = False
    """Whether fixed point multiplies by its scale."""
    pages: int = 0
    """Of each message table."""
    classes: bool = False
    """Whether edges differ in their tables."""
    input_pages: int = 0
    channel_ties: bool = False
    from_zero: bool = True
    """Whether a magnitude of 0 gives a message of 0, so that its sign does not matter."""
    word_signs: bool = False
    """Whether the sign of a 0 can matter and depend on the word."""
    saturating: bool = False
    heavy: bool = False
    """Whether some columns' totals outgrow their lanes; see `heavy.py`."""
    targets: bool = False
    """Whether each lane has a syndrome to reach."""


def lane_type(element: str, parts: int = 1) -> Type:
    bits = int(element.removeprefix("int").removeprefix("float"))
    kind = F32 if element == "float32" else ir.IntType(bits)
    return vector(kind, 8 * VECTOR_BYTES // bits // parts)


class LaneArithmetic:
    """What the three have in common. `first` combines with any magnitude, and may clip it."""

    first: Value
    takes_least: ClassVar[bool] = True
    """Whether `combine` is the minimum."""
    enters_plainly = False
    """Whether `enter` changes nothing."""

    def __init__(self, k: Kernel, shape: SoftShape) -> None:
        self.shape, self.kind = shape, lane_type(shape.element, k.parts)
        self.offset = k.number(buffers.OFFSET, self.kind)
        self.scale = k.number(buffers.SCALE, self.kind)
        self.message_limit = k.number(buffers.MESSAGE_LIMIT, self.kind)
        self.total_limit = k.number(buffers.TOTAL_LIMIT, self.kind)

    def clip(self, total: Value) -> Value:
        return total

    def input(self, symbols: Value) -> Value:
        return symbols

    def untied(self, value: Value, channel: Memory, variable: Value) -> Value:
        """A number with the sign that `value` stands for, and 0 where that depends on the word."""
        return value

    def add(self, total: Value, message: Value) -> Value:
        return total + message

    def subtract(self, total: Value, message: Value) -> Value:
        return total - message

    def sign(self, value: Value) -> Value:
        """An integer whose top bit is the value's sign."""
        return value.view(vector(I32, self.kind.count))

    def with_sign(self, value: Value, sign: Value) -> Value:
        """Negated in the lanes where the top bit of `sign` is set."""
        return (self.sign(value) ^ (sign & -(1 << 31))).view(self.kind)

    def enter(self, magnitude: Value, edge: Value) -> Value:
        return magnitude

    def combine(self, a: Value, b: Value) -> Value:
        return a.at_most(b)

    def larger(self, a: Value, b: Value) -> Value:
        return a.at_least(b)

    def leave(self, combined: Value) -> Value:
        return combined


class _FixedMinSum(LaneArithmetic):
    """One table for all edges comes after the minimum, and all else before it."""

    def __init__(self, k: Kernel, shape: SoftShape) -> None:
        super().__init__(k, shape)
        self._kernel, self._edge_row = k, k.indices("edge_row")
        self.enters_plainly = bool(shape.pages) and not shape.classes
        last = k.constant(self.kind, last_entry(shape.pages))
        self.first = last if self.enters_plainly else self.message_limit
        self._input_table = PagedTable(k, 0, shape.input_pages, from_zero=True)
        self._only_table = self._table(0)

    def _table(self, row: Value | int) -> PagedTable:
        first = row + rows_of(self.shape.input_pages)
        return PagedTable(self._kernel, first, self.shape.pages, from_zero=self.shape.from_zero)

    def input(self, symbols: Value) -> Value:
        if not self.shape.input_pages:
            return symbols
        return self.with_sign(self._input_table.look_up(abs(symbols)), symbols)

    def untied(self, value: Value, channel: Memory, variable: Value) -> Value:
        if not self.shape.channel_ties:
            return value
        return value.equals(0).choose(channel[variable], value)

    def clip(self, total: Value) -> Value:
        if not self.shape.saturating:
            return total
        return total.at_most(self.total_limit).at_least(-self.total_limit)

    def add(self, total: Value, message: Value) -> Value:
        if not (self.shape.saturating and self.shape.layered):
            return self.clip(total + message)
        return self.clip(total.intrinsic("sadd.sat", message))

    def subtract(self, total: Value, message: Value) -> Value:
        if not (self.shape.saturating or self.shape.heavy):
            return total - message
        return self.clip(total.intrinsic("ssub.sat", message))

    def sign(self, value: Value) -> Value:
        return value

    def with_sign(self, value: Value, sign: Value) -> Value:
        return (sign < 0).choose(-value, value)

    def enter(self, magnitude: Value, edge: Value) -> Value:
        if self.shape.classes:
            return self._table(self._edge_row[edge]).look_up(magnitude)
        if self.enters_plainly:
            return magnitude
        if self.shape.scales:
            wide = ir.IntType(2 * self.kind.element.width)
            product = magnitude.to(wide) * self.scale.to(wide) + SCALE_STEPS // 2
            magnitude = (product >> SCALE_STEPS.bit_length() - 1).to(self.kind.element)
        return magnitude.intrinsic("usub.sat", self.offset)

    def combine(self, a: Value, b: Value) -> Value:
        return a.intrinsic("umin", b)

    def larger(self, a: Value, b: Value) -> Value:
        return a.intrinsic("umax", b)

    def leave(self, combined: Value) -> Value:
        return self._only_table.look_up(combined, clipped=True) if self.enters_plainly else combined


class _FloatMinSum(LaneArithmetic):
    def __init__(self, k: Kernel, shape: SoftShape) -> None:
        super().__init__(k, shape)
        self.first = self.message_limit

    def enter(self, magnitude: Value, edge: Value) -> Value:
        return (magnitude * self.scale - self.offset).at_least(0.0)


class _SumProduct(LaneArithmetic):
    """Magnitudes combine as exp(-magnitude). Unlike tanh, that is precise when they are large."""

    takes_least = False

    def __init__(self, k: Kernel, shape: SoftShape) -> None:
        super().__init__(k, shape)
        self.first = k.constant(self.kind, 0.0)

    def enter(self, magnitude: Value, edge: Value) -> Value:
        # Beyond 43, the product in `combine` would be subnormal, which is slow.
        return exp_of_minus(magnitude.at_most(43.0))

    def combine(self, a: Value, b: Value) -> Value:
        return (a + b) / (a * b + 1.0)

    def leave(self, combined: Value) -> Value:
        return -log(combined.at_least(math.exp(-SUM_PRODUCT_LIMIT)))


ARITHMETICS = {"fixed": _FixedMinSum, "float": _FloatMinSum, "sum-product": _SumProduct}
