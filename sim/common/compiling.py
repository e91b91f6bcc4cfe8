"""numba's decorators, for code that is to compile quickly on first use.

Most of numba's time goes to the array functions that it has to compile too: sorting, arithmetic on
whole arrays, and above all assigning an array to a slice. So kernels use loops, and their callers
prepare the arrays.
"""

from typing import Any

from numba import njit

_LEAN: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
kernel = njit(cache=True, _nrt=False, **_LEAN)
"""For a function that Python calls, and that makes no array."""
allocating = njit(cache=True, **_LEAN)
helper = njit(no_cpython_wrapper=True, _nrt=False, **_LEAN)
"""For a function that only compiled code calls."""
