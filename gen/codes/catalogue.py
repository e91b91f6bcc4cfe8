"""Built-in codes, made from their constructions."""

from collections.abc import Callable

import numpy as np

from gen.codes.code import Code


def tanner() -> Code:
    """Tanner's (155,64) code: block (i, j) has exponent 5^i · 2^j in GF(31).

    The elements 5 and 2 have multiplicative orders 3 and 5, which give the array its shape.
    """
    import galois  # Takes over a second.

    field = galois.GF(31, compile="python-calculate")
    down, across = field(5), field(2)
    rows = down ** np.arange(down.multiplicative_order())
    columns = across ** np.arange(across.multiplicative_order())
    return Code.from_exponents(np.array(np.multiply.outer(rows, columns), int), Z=31, name="tanner")


BUILT_INS: dict[str, Callable[[], Code]] = {"tanner": tanner}
