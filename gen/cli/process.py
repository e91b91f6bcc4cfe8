"""Settings of the whole process, which a command may make and a library may not."""

import atexit
import ctypes
import gc
import os
import sys

_M_ARENA_MAX = -8


def _collect_less_garbage() -> None:
    """numba and Amaranth make millions of lasting objects. Searching those takes seconds."""
    gc.set_threshold(100_000, 20, 100)
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)


def _share_one_heap() -> None:
    """glibc gives each thread its own, and keeps what is freed there from the others."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_ARENA_MAX, 1)


def trim_overheads() -> None:
    _collect_less_garbage()
    _share_one_heap()
    # The matrices are small, and OpenBLAS's idle threads spin on cores that the work needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # schemdraw would load pyplot, which is slow, though only its own SVG is wanted.
    sys.modules.setdefault("schemdraw.backends.mpl", None)  # type: ignore[arg-type]
