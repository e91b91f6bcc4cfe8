"""Elementary functions on whole vectors, from their series. libm would take one lane at a time."""

import math
from collections.abc import Sequence

from sim.kernels.vector import F32, I32, I64, Value, vector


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
