"""Functions of whole vectors, by series or by table. libm would take one lane at a time."""

import math
from collections.abc import Sequence

from sim.kernels.emit import Kernel
from sim.kernels.vector import F32, I32, I64, Value, concatenate, vector

_BYTE_SHUFFLES = (
    ("+avx512bw", 64, "llvm.x86.avx512.pshuf.b.512"),
    ("+avx2", 32, "llvm.x86.avx2.pshuf.b"),
    ("+ssse3", 16, "llvm.x86.ssse3.pshuf.b.128"),
)


def _polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    """The coefficients go from the constant term up."""
    total = x.like(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total


def log(x: Value) -> Value:
    """The natural logarithm of positive normal numbers, in single or double precision."""
    real = x.type.element
    integer, fraction_bits, terms = (I32, 23, 4) if real == F32 else (I64, 52, 10)
    whole = vector(integer, x.type.count)
    # Split x into 2^exponent times a mantissa between sqrt(1/2) and sqrt(2).
    one, lowest = (x.like(border).view(whole) for border in (1.0, math.sqrt(0.5)))
    exponent = ((x.view(whole) - lowest + one) >> fraction_bits) - (one >> fraction_bits)
    mantissa = (x.view(whole) - (exponent << fraction_bits)).view(x.type)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    series = s * _polynomial(s * s, [2 / (2 * i + 1) for i in range(terms)])
    return series + exponent.to(I32).to(real, signed=True) * math.log(2)


def exp_of_minus(x: Value) -> Value:
    """exp(-x) in single precision, for x from 0 to 80."""
    halvings = (x * math.log2(math.e) + 0.5).to(I32)
    rest = halvings.to(F32, signed=True) * math.log(2) - x
    series = _polynomial(rest, [1 / math.factorial(i) for i in range(7)])
    return (series.view(halvings.type) - (halvings << 23)).view(x.type)


def cos_and_sin(angle: Value) -> tuple[Value, Value]:
    """In single precision, for angles from -pi/2 to pi/2."""
    square = angle * angle
    cos, sin = (
        _polynomial(square, [(-1) ** i / math.factorial(2 * i + odd) for i in range(7 - odd)])
        for odd in (0, 1)
    )
    return cos, sin * angle


def look_up_16(k: Kernel, table: Value, index: Value) -> Value:
    """`table[index]` in each byte, for a table of 16 bytes."""

    def parts(width: int) -> list[Value]:
        starts = range(0, index.type.count, width)
        return [index.shuffle(index, list(range(first, first + width))) for first in starts]

    for feature, width, function in _BYTE_SHUFFLES:
        if feature in k.features:
            repeated = table.shuffle(table, list(range(16)) * (width // 16))
            return concatenate([repeated.call(function, part) for part in parts(width)])
    found = []
    for part in parts(16):
        raw = table.raw
        for lane in map(I32, range(16)):
            entry = k.builder.extract_element(table.raw, k.builder.extract_element(part.raw, lane))
            raw = k.builder.insert_element(raw, entry, lane)
        found.append(Value(k.builder, raw))
    return concatenate(found)


def can_look_up_64(k: Kernel) -> bool:
    return "+avx512vbmi" in k.features and k.parts == 1


def look_up_64(table: Value, index: Value) -> Value:
    """By the low six bits of each byte."""
    return table.call("llvm.x86.avx512.permvar.qi.512", index)
