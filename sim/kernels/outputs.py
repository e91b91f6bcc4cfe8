"""Kernels that read the lanes' decisions, for the sinks that want more than counts."""

from collections.abc import Iterator

from sim.kernels.buffers import ACTIVE, DOUBTED, LEAVING, WRONG
from sim.kernels.emit import Cell, Kernel, Memory, Span
from sim.kernels.vector import I1, I8, I64, Value, concatenate, vector

_RUN = 64


def _lanes_of(k: Kernel, mask: Value) -> Iterator[Value]:
    left = Cell(mask)
    for _ in k.loop(mask.like(64), left.any):
        yield left.value.intrinsic("cttz", k.constant(I1, 0))
        left.value &= left.value - 1


def _byte_planes(words: list[Value]) -> list[Value]:
    """From eight vectors of eight masks, a vector of those masks' first bytes, and so on."""
    vectors = [each.view(vector(I8, _RUN)) for each in words]
    halves = [list(range(odd, 2 * _RUN, 2)) for odd in (0, 1)]
    for _ in range(3):
        vectors = [
            a.shuffle(b, picks)
            for picks in halves
            for a, b in zip(vectors[::2], vectors[1::2], strict=True)
        ]
    return vectors


def emit_bits(k: Kernel, words: int) -> None:
    """Write each leaving lane's decisions to its address in `outputs`, a byte for each."""
    outputs, planes = k.array("outputs", I64), k.array("planes", vector(I8, _RUN))
    runs = (k.n + _RUN - 1) >> 6
    for part in k.loop(k.constant(I64, words)):
        leaving = k.array("masks", I64)[part + LEAVING * words]
        with k.when(leaving.any()):
            decisions = k.array("decisions", I64).starting_at(part)
            for run in k.loop(runs):
                # The last run overlaps the one before, so that nothing past a frame is written.
                first = (run * _RUN).at_most(k.n - _RUN).at_least(0)
                eights = [
                    _eight(decisions.starting_at((first + at) * words), words)
                    for at in range(0, _RUN, 8)
                ]
                for byte, plane in enumerate(_byte_planes(eights)):
                    planes[runs * byte + run] = plane
            for lane in _lanes_of(k, leaving):
                bits, own = (
                    k.at(outputs[part * 64 + lane], I8),
                    planes.starting_at((lane >> 3) * runs),
                )
                shift = (lane & 7).to(I8)
                for long in k.either(k.n > _RUN - 1):
                    for i in k.loop(runs if long else k.n):
                        if long:
                            place = bits.starting_at((i * _RUN).at_most(k.n - _RUN))
                            place.viewed(vector(I8, _RUN))[0] = own[i] >> shift.splat(_RUN) & 1
                        else:
                            bits[i] = own.viewed(I8)[i] >> shift & 1


def _eight(masks: Memory, words: int) -> Value:
    if words == 1:
        return masks.viewed(vector(I64, 8))[0]
    return concatenate([masks[i * words].splat(1) for i in range(8)])


def emit_peeling(k: Kernel) -> None:
    """Drop each wrong bit that is alone at a check, until none is. A codeword would be left."""
    wrong, masks = k.array("decisions", I64), k.array("masks", I64)
    slots, slot_check = k.indices("variable_start"), k.indices("slot_check")
    starts, edge_variable = k.indices("check_start"), k.indices("edge_variable")
    left = Cell(masks[ACTIVE] & masks[WRONG])
    peeling = Cell(left.value)
    for _ in k.loop(k.n + 2, lambda: (peeling.value & left.value).any()):
        lanes = left.value
        peeling.value = left.value = lanes.like(0)
        for variable in k.loop(k.n):
            before = wrong[variable] & lanes
            with k.when(before.any()):
                wrong[variable], kept = before.like(0), Cell(before)
                own = Span(slots[variable], slots[variable + 1])
                for slot in k.within(own, kept.any):
                    check, partners = slot_check[slot], Cell(before.like(0))
                    for edge in k.within(Span(starts[check], starts[check + 1])):
                        partners.value |= wrong[edge_variable[edge]]
                    kept.value &= partners.value
                wrong[variable] = kept.value
                left.value |= kept.value
                peeling.value |= kept.value ^ before
    masks[DOUBTED] = left.value
