"""numba's decorators for code that is to compile quickly.

Such code allocates nothing: its caller passes in every array. Most of numba's time goes to the
array functions that it has to compile too, such as sorting, `np.random` and assigning to a slice.
"""

from typing import Any

from numba import njit

_LEAN: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
kernel = njit(cache=True, **_LEAN)
"""For a function that Python calls."""
helper = njit(no_cpython_wrapper=True, **_LEAN)
"""For a function that only kernels call."""
