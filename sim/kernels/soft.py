"""Min-sum and sum-product, one frame in each lane of a 64-byte vector.

A check's answer combines the magnitudes of its other edges: those before the edge (a prefix) with
those after it (a suffix). The rules differ only in how magnitudes enter, combine and leave.
"""

import math
from typing import NamedTuple

from llvmlite import ir

from sim.decoder.arithmetic import SCALE_STEPS
from sim.decoder.reference import SUM_PRODUCT_LIMIT
from sim.kernels import buffers
from sim.kernels.buffers import FRESH, ITERATE, START, VECTOR_BYTES
from sim.kernels.emit import Cell, Degrees, Kernel, Span
from sim.kernels.functions import exp_of_minus, log
from sim.kernels.pages import PAGE, look_up
from sim.kernels.syndrome import emit_syndrome
from sim.kernels.vector import F32, I32, I64, Type, Value, vector


class SoftShape(NamedTuple):
    arithmetic: str
    """A key of `ARITHMETICS`."""
    element: str
    """The numpy name of a lane's type."""
    layered: bool
    wide: bool
    """Whether a layer is several checks."""
    checks: Degrees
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


def lane_type(element: str) -> Type:
    bits = int(element.removeprefix("int").removeprefix("float"))
    return vector(F32 if element == "float32" else ir.IntType(bits), 8 * VECTOR_BYTES // bits)


class _Arithmetic:
    """What the three have in common. `first` starts a prefix, and `neutral` a suffix."""

    first: Value
    neutral: Value

    def __init__(self, k: Kernel, shape: SoftShape) -> None:
        self.shape, self.kind = shape, lane_type(shape.element)
        self.offset = k.number(buffers.OFFSET, self.kind)
        self.scale = k.number(buffers.SCALE, self.kind)
        self.message_limit = k.number(buffers.MESSAGE_LIMIT, self.kind)
        self.total_limit = k.number(buffers.TOTAL_LIMIT, self.kind)

    def clip(self, total: Value) -> Value:
        return total

    def input(self, symbols: Value) -> Value:
        return symbols

    def untied(self, value: Value, variable: Value) -> Value:
        """A number with the sign that `value` stands for, and 0 where that depends on the word."""
        return value

    def add(self, total: Value, message: Value) -> Value:
        return total + message

    def subtract(self, total: Value, message: Value) -> Value:
        return total - message

    def sign(self, value: Value) -> Value:
        """An integer whose top bit is the value's sign."""
        return value.view(vector(I32, self.kind.count))

    def with_sign(self, magnitude: Value, sign: Value) -> Value:
        return (self.sign(magnitude) ^ (sign & -(1 << 31))).view(self.kind)

    def enter(self, magnitude: Value, edge: Value) -> Value:
        return magnitude

    def combine(self, a: Value, b: Value) -> Value:
        return a.at_most(b)

    def leave(self, combined: Value) -> Value:
        return combined


class _FixedMinSum(_Arithmetic):
    """Messages are made before the minimum, and a prefix that starts at the limit clips."""

    def __init__(self, k: Kernel, shape: SoftShape) -> None:
        super().__init__(k, shape)
        self.first, self.neutral = self.message_limit, k.constant(self.kind, -1)
        self._kernel, self._channel = k, k.array("channel", self.kind)
        pages = k.array("magnitudes", PAGE)
        self._input_table = [pages[page] for page in range(shape.input_pages)]
        self._tables, self._edge_page = pages.starting_at(shape.input_pages), k.indices("edge_page")
        self._only_table = [self._tables[page] for page in range(shape.pages)]

    def input(self, symbols: Value) -> Value:
        if not self._input_table:
            return symbols
        magnitude = look_up(self._kernel, self._input_table, abs(symbols), from_zero=True)
        return self.with_sign(magnitude, symbols)

    def untied(self, value: Value, variable: Value) -> Value:
        if not self.shape.channel_ties:
            return value
        return value.equals(0).choose(self._channel[variable], value)

    def clip(self, total: Value) -> Value:
        if not self.shape.saturating:
            return total
        return total.at_most(self.total_limit).at_least(-self.total_limit)

    def add(self, total: Value, message: Value) -> Value:
        if not (self.shape.saturating and self.shape.layered):
            return self.clip(total + message)
        return self.clip(total.intrinsic("sadd.sat", message))

    def subtract(self, total: Value, message: Value) -> Value:
        if not self.shape.saturating:
            return total - message
        return self.clip(total.intrinsic("ssub.sat", message))

    def sign(self, value: Value) -> Value:
        return value

    def with_sign(self, magnitude: Value, sign: Value) -> Value:
        return (sign < 0).choose(-magnitude, magnitude)

    def enter(self, magnitude: Value, edge: Value) -> Value:
        if table := self._only_table:
            if self.shape.classes:
                table = [self._tables[self._edge_page[edge] + page] for page in range(len(table))]
            return look_up(self._kernel, table, magnitude, from_zero=self.shape.from_zero)
        if self.shape.scales:
            wide = ir.IntType(2 * self.kind.element.width)
            product = magnitude.to(wide) * self.scale.to(wide) + SCALE_STEPS // 2
            magnitude = (product >> SCALE_STEPS.bit_length() - 1).to(self.kind.element)
        return magnitude.intrinsic("usub.sat", self.offset)

    def combine(self, a: Value, b: Value) -> Value:
        return a.intrinsic("umin", b)


class _FloatMinSum(_Arithmetic):
    def __init__(self, k: Kernel, shape: SoftShape) -> None:
        super().__init__(k, shape)
        self.first, self.neutral = self.message_limit, k.constant(self.kind, math.inf)

    def enter(self, magnitude: Value, edge: Value) -> Value:
        return (magnitude * self.scale - self.offset).at_least(0.0)


class _SumProduct(_Arithmetic):
    """Magnitudes combine as exp(-magnitude). Unlike tanh, that is precise when they are large."""

    def __init__(self, k: Kernel, shape: SoftShape) -> None:
        super().__init__(k, shape)
        self.first = self.neutral = k.constant(self.kind, 0.0)

    def enter(self, magnitude: Value, edge: Value) -> Value:
        # Beyond 43, the product in `combine` would be subnormal, which is slow.
        return exp_of_minus(magnitude.at_most(43.0))

    def combine(self, a: Value, b: Value) -> Value:
        return (a + b) / (a * b + 1.0)

    def leave(self, combined: Value) -> Value:
        return -log(combined.at_least(math.exp(-SUM_PRODUCT_LIMIT)))


ARITHMETICS = {"fixed": _FixedMinSum, "float": _FloatMinSum, "sum-product": _SumProduct}


def _update_checks(k: Kernel, rule: _Arithmetic, layer: Span | None = None) -> None:
    """All the checks, or those of a wide `layer`."""
    kind, layered = rule.kind, rule.shape.layered
    totals, messages, pending = (k.array(name, kind) for name in ("totals", "messages", "pending"))
    edge_variable, edge_source = k.indices("edge_variable"), k.indices("edge_source")
    # Reading a fresh lane's old messages as 0 is cheaper than clearing them.
    keep = (~k.array("masks", I64)[FRESH]).to_conditions(kind.count)

    def sign(value: Value, variable: Value) -> Value:
        if not rule.shape.from_zero:
            value = rule.untied(value, variable)
        if rule.shape.word_signs:
            ones = value.equals(0).to_mask() & k.array("word", I64)[variable]
            value = ones.to_conditions(kind.count).choose(value.like(-1), value)
        return rule.sign(value)

    for _, first, degree in k.nodes("check", rule.shape.checks, span=layer):
        sent, entered, prefixes = (k.locals(kind, degree, which) for which in range(3))
        variables = k.locals(I64, degree, 3 * 8)
        prefix, suffix = Cell(rule.first), Cell(rule.neutral)
        parity = Cell(rule.sign(rule.first).like(0))
        for i in k.each(degree):
            variables[i] = variable = edge_variable[first + i]
            old = keep.choose(messages[first + i], 0)
            source = edge_source[first + i] if layer else variable
            sent[i] = value = rule.subtract(totals[source], old)
            entered[i] = rule.enter(abs(value), first + i)
            prefixes[i] = prefix.value
            prefix.value = rule.combine(prefix.value, entered[i])
            parity.value ^= sign(value, variable)
        for step in k.each(degree):
            i = -step + (degree - 1)
            magnitude = rule.leave(rule.combine(suffix.value, prefixes[i]))
            suffix.value = rule.combine(suffix.value, entered[i])
            answer = rule.with_sign(magnitude, parity.value ^ sign(sent[i], variables[i]))
            if layer:
                totals[variables[i]] += answer - keep.choose(messages[first + i], 0)
            elif layered:
                totals[variables[i]] = rule.add(sent[i], answer)
            else:
                pending[variables[i]] += answer
            messages[first + i] = answer


def _update_wide_layers(k: Kernel, rule: _Arithmetic) -> None:
    totals, edge_variable = k.array("totals", rule.kind), k.indices("edge_variable")
    shared, starts = k.indices("shared"), k.indices("shared_start")
    for number, checks, edges in k.layers():
        first = starts[number]
        for i in k.loop(starts[number + 1] - first):
            totals[k.n + 1 + i] = totals[shared[first + i]]
        _update_checks(k, rule, checks)
        if rule.shape.saturating:
            for edge in k.within(edges):
                totals[edge_variable[edge]] = rule.clip(totals[edge_variable[edge]])


def _decide(k: Kernel, rule: _Arithmetic, wrong: Cell, action: int) -> None:
    channel, totals, pending = (k.array(x, rule.kind) for x in ("channel", "totals", "pending"))
    decisions, word = k.array("decisions", I64), k.array("word", I64)
    fresh = k.array("masks", I64)[FRESH].to_conditions(rule.kind.count)
    for variable in k.loop(k.n):
        total = totals[variable]
        if action == START:
            totals[variable] = total = fresh.choose(rule.input(channel[variable]), total)
        elif not rule.shape.layered:
            totals[variable] = total = rule.clip(pending[variable])
        if not rule.shape.layered:
            pending[variable] = rule.input(channel[variable])
        total = rule.untied(total, variable)
        decision = (total < 0).to_mask() | total.equals(0).to_mask() & word[variable]
        decisions[variable] = decision
        wrong.value |= decision


def emit_soft(k: Kernel, shape: SoftShape) -> None:
    rule = ARITHMETICS[shape.arithmetic](k, shape)
    wrong = Cell(k.constant(I64, 0))
    with k.when(k.action.equals(START)):
        _decide(k, rule, wrong, START)
    with k.when(k.action.equals(ITERATE)):
        (_update_wide_layers if shape.wide else _update_checks)(k, rule)
        _decide(k, rule, wrong, ITERATE)
    emit_syndrome(k, shape.checks, wrong.value)
