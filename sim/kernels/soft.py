"""An iteration of min-sum or sum-product, one frame in each lane of a 64-byte vector.

Where a vector takes several registers, a check is done for one register's lanes at a time, so that
its values stay in registers.
"""

from sim.kernels.arithmetics import ARITHMETICS, LaneArithmetic, SoftShape, lane_type
from sim.kernels.buffers import (
    ACTIVE,
    ADVANCE,
    FRESH,
    ITERATE,
    LOOKAHEAD,
    START,
    UNDER_WAY,
    UNSATISFIED,
    WRONG,
)
from sim.kernels.emit import Cell, Index, Kernel, Span
from sim.kernels.heavy import ExactTotals
from sim.kernels.syndrome import emit_syndrome, emit_target_test
from sim.kernels.vector import I1, I64, Value, concatenate, vector

_LARGEST_TREE = 12
"""A larger check's tree would not fit the registers."""


class _Check:
    """One register's lanes of one check. `hear` each edge, and then `answer` each."""

    def __init__(
        self, k: Kernel, rule: LaneArithmetic, first: Value, degree: Index, part: Value, keep: Value
    ) -> None:
        self.k, self.rule, self.degree, self.part = k, rule, degree, part
        self._first, self._keep, self._sent = first, keep, k.locals(rule.kind, degree)
        self._totals, self._pending, self._channel = (
            k.part_of(name, rule.kind, part) for name in ("totals", "pending", "channel")
        )
        self._messages = k.part_of("messages", rule.kind, part).starting_at(first)
        self._variables, self._sources, self._heavy = (
            k.indices(f"edge_{name}").starting_at(first) for name in ("variable", "source", "heavy")
        )
        self.parity = Cell(rule.sign(rule.first).like(0))

    def _old(self, i: Value) -> Value:
        # Reading a fresh lane's old messages as 0 is cheaper than clearing them.
        return self._keep.choose(self._messages[i], 0)

    def aim(self, targets: Value) -> None:
        """`targets` is the mask of lanes in which this check is to be odd."""
        count = self.rule.kind.count
        odd = (targets >> self.part * count).to_conditions(count)
        self.parity.value = odd.choose(self.parity.value.like(-1), 0)

    def sign(self, i: Value) -> Value:
        rule, value, variable = self.rule, self._sent[i], self._variables[i]
        if not rule.shape.from_zero:
            value = rule.untied(value, self._channel, variable)
        if rule.shape.word_signs:
            word = self.k.array("word", I64)[variable] >> self.part * rule.kind.count
            ones = value.equals(0) & word.to_conditions(rule.kind.count)
            value = ones.choose(value.like(-1), value)
        return rule.sign(value)

    def size(self, i: Value) -> Value:
        return abs(self._sent[i])

    def hear(self, i: Value) -> Value:
        """Gives the magnitude as it enters."""
        if self.rule.shape.prefetches:
            self._totals.prefetch(self._variables[i + LOOKAHEAD])
            self._messages.prefetch(i + LOOKAHEAD)
        source = (self._sources if self.rule.shape.wide else self._variables)[i]
        self._sent[i] = self.rule.subtract(self._totals[source], self._old(i))
        self.parity.value ^= self.sign(i)
        return self.rule.enter(self.size(i), self._first + i)

    def _apply(self, i: Value, message: Value) -> None:
        if self.rule.shape.wide:
            self._totals[self._variables[i]] += message - self._old(i)
        elif self.rule.shape.layered:
            self._totals[self._variables[i]] = self.rule.add(self._sent[i], message)
        else:
            self._pending[self._variables[i]] += message

    def answer(self, i: Value, message: Value) -> None:
        if self.rule.shape.heavy:
            place, exact = self._heavy[i], ExactTotals(self.k, message.type, self.part)
            for light in self.k.either(place.equals(0)):
                if light:
                    self._apply(i, message)
                else:
                    self._totals[self._variables[i]] = exact.add(place - 1, message - self._old(i))
        else:
            self._apply(i, message)
        self._messages[i] = message


def _all_but_one(rule: LaneArithmetic, magnitudes: list[Value], others: Value) -> list[Value]:
    """For each magnitude, the rest combined with `others`. LLVM merges what this repeats."""

    def whole(some: list[Value]) -> Value:
        half = len(some) // 2
        return rule.combine(whole(some[:half]), whole(some[half:])) if half else some[0]

    if len(magnitudes) < 2:
        return [others] * len(magnitudes)
    low, high = magnitudes[: len(magnitudes) // 2], magnitudes[len(magnitudes) // 2 :]
    return [
        *_all_but_one(rule, low, rule.combine(others, whole(high))),
        *_all_but_one(rule, high, rule.combine(others, whole(low))),
    ]


def _by_halves(check: _Check) -> None:
    """For a known degree. A tree's steps wait less for each other than a chain's."""
    rule, edges = check.rule, [*check.k.each(check.degree)]
    combined = _all_but_one(rule, [*map(check.hear, edges)], rule.first)
    for i, own in zip(edges, combined, strict=True):
        check.answer(i, rule.with_sign(rule.leave(own), check.parity.value ^ check.sign(i)))


def _by_prefixes(check: _Check) -> None:
    """An answer combines the edges before its own with those after it."""
    k, rule, degree = check.k, check.rule, check.degree
    entered, prefixes = (k.locals(rule.kind, degree, which) for which in (1, 2))
    prefix, suffix = Cell(rule.first), Cell(rule.first)
    for i in k.each(degree):
        entered[i], prefixes[i] = check.hear(i), prefix.value
        prefix.value = rule.combine(prefix.value, entered[i])
    for step in k.each(degree):
        i = -step + (degree - 1)
        magnitude = rule.leave(rule.combine(suffix.value, prefixes[i]))
        suffix.value = rule.combine(suffix.value, entered[i])
        check.answer(i, rule.with_sign(magnitude, check.parity.value ^ check.sign(i)))


def _by_two_least(check: _Check) -> None:
    """The edge with the least magnitude gets the second least, and the others get the least."""
    k, rule, degree = check.k, check.rule, check.degree
    entered, least, second = k.locals(rule.kind, degree, 1), Cell(rule.first), Cell(rule.first)
    for i in k.each(degree):
        magnitude = check.hear(i)
        if not rule.enters_plainly:
            entered[i] = magnitude
        second.value = rule.combine(second.value, rule.larger(least.value, magnitude))
        least.value = rule.combine(least.value, magnitude)
    usual, own = (rule.with_sign(rule.leave(x.value), check.parity.value) for x in (least, second))
    for i in k.each(degree):
        is_least = (check.size(i) if rule.enters_plainly else entered[i]).equals(least.value)
        check.answer(i, rule.with_sign(is_least.choose(own, usual), check.sign(i)))


def _lanes(k: Kernel, rule: LaneArithmetic, row: int) -> list[Value]:
    """A row of `masks` as conditions, for each part."""
    count, mask = rule.kind.count, k.array("masks", I64)[row]
    return [(mask >> part * count).to_conditions(count) for part in range(k.parts)]


def _update_checks(k: Kernel, rule: LaneArithmetic, layer: Span | None = None) -> None:
    """All the checks, or those of a wide `layer`."""
    ones = rule.sign(rule.first).like(-1)
    keeps = k.locals(ones.type, k.parts)
    for place, keep in enumerate(_lanes(k, rule, UNDER_WAY)):
        keeps[place] = keep.choose(ones, 0)
    for number, first, degree in k.nodes("check", rule.shape.checks, span=layer):
        update = _by_halves if isinstance(degree, int) else _by_prefixes
        if rule.takes_least and not (isinstance(degree, int) and degree <= _LARGEST_TREE):
            update = _by_two_least
        for part in k.each_part():
            check = _Check(k, rule, first, degree, part, keeps[part] < 0)
            if rule.shape.targets:
                check.aim(k.array("targets", I64)[number])
            update(check)


def _update_wide_layers(k: Kernel, rule: LaneArithmetic) -> None:
    whole, edge_variable = (
        k.array("totals", lane_type(rule.shape.element)),
        k.indices("edge_variable"),
    )
    shared, starts = k.indices("shared"), k.indices("shared_start")
    for number, checks, edges in k.layers():
        first = starts[number]
        for i in k.loop(starts[number + 1] - first):
            whole[k.n + 1 + i] = whole[shared[first + i]]
        _update_checks(k, rule, checks)
        if rule.shape.saturating:
            for edge in k.within(edges):
                for part in k.each(k.parts):
                    totals = k.part_of("totals", rule.kind, part)
                    totals[edge_variable[edge]] = rule.clip(totals[edge_variable[edge]])


def _wrong_lanes(k: Kernel, rule: LaneArithmetic, variable: Value) -> Value:
    """A total of 0 stands for a 0, which is wrong where the word has a 1."""
    word, parts = k.array("word", I64)[variable], []
    for part in k.each(k.parts):
        channel, totals = (k.part_of(name, rule.kind, part) for name in ("channel", "totals"))
        parts.append(rule.untied(totals[variable], channel, variable))
    total = concatenate(parts)
    if k.parts > 1 or total.is_float:
        return (total < 0).to_mask() | total.equals(0).to_mask() & word
    # Where masks have registers of their own, they are cheap to read and slow to make.
    return (total < word.to_conditions(total.type.count).choose(total.like(1), 0)).to_mask()


def _decide(k: Kernel, rule: LaneArithmetic, action: int) -> None:
    """`START` first takes in the fresh lanes, and flooding first takes in its new totals."""
    decisions, fresh = k.array("decisions", I64), _lanes(k, rule, FRESH)
    for variable in k.loop(k.n):
        for own, part in zip(fresh, k.each(k.parts), strict=True):
            channel, totals, pending = (
                k.part_of(name, rule.kind, part) for name in ("channel", "totals", "pending")
            )
            if action == START:
                totals[variable] = own.choose(rule.input(channel[variable]), totals[variable])
            elif not rule.shape.layered:
                totals[variable] = rule.clip(pending[variable])
            if not rule.shape.layered:
                pending[variable] = rule.input(channel[variable])
        decisions[variable] = _wrong_lanes(k, rule, variable)


def _any_wrong(k: Kernel) -> Value:
    eights, wrong = k.array("decisions", vector(I64, 8)), Cell(k.constant(vector(I64, 8), 0))
    for i in k.loop((k.n + 7) >> 3):
        wrong.value |= eights[i]
    return wrong.value.merged()


def _start_exact_totals(k: Kernel, rule: LaneArithmetic) -> None:
    columns, fresh = k.indices("heavy"), _lanes(k, rule, FRESH)
    for place in k.loop(columns[0]):
        for number, part in enumerate(k.each(k.parts)):
            total = k.part_of("totals", rule.kind, part)[columns[place + 1]]
            ExactTotals(k, rule.kind, part).start(place, total, fresh[number])


def _all_are_noisy(k: Kernel, rule: LaneArithmetic) -> Value:
    """Whether every lane in use has an odd check among the first few, by its totals."""
    starts, variables = k.indices("check_start"), k.indices("edge_variable")
    unsure, check = Cell(k.array("masks", I64)[ACTIVE]), Cell(k.constant(I64, 0))
    for number in k.loop(k.m, lambda: unsure.any() & (starts[check.value] < k.n >> 3)):
        parity, check.value = Cell(k.constant(I64, 0)), number + 1
        for edge in k.within(Span(starts[number], starts[number + 1])):
            parity.value ^= _wrong_lanes(k, rule, variables[edge])
        unsure.value &= ~parity.value
    return ~unsure.any()


def emit_soft(k: Kernel, shape: SoftShape) -> None:
    rule, masks = ARITHMETICS[shape.arithmetic](k, shape), k.array("masks", I64)
    needs_decisions = Cell(k.constant(I1, 1))
    for starts in k.either(k.action.equals(START)):
        if starts:
            _decide(k, rule, START)
            if shape.heavy:
                _start_exact_totals(k, rule)
            continue
        (_update_wide_layers if shape.wide else _update_checks)(k, rule)
        if shape.layered:
            with k.when(k.action.equals(ADVANCE)):
                needs_decisions.value = ~_all_are_noisy(k, rule)
        with k.when(needs_decisions.value):
            _decide(k, rule, ITERATE)
    masks[WRONG] = masks[UNSATISFIED] = masks[ACTIVE]
    with k.when(needs_decisions.value):
        if shape.targets:
            emit_target_test(k, I64)
        else:
            emit_syndrome(k, _any_wrong(k))
