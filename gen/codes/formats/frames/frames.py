"""Files of frames, read whole or written a block at a time."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from gen.codes.formats.frames.capture import (
    RAW_KINDS,
    Layout,
    open_capture,
    other_layouts,
    refuse_value,
)
from gen.codes.formats.frames.dumps import RAW_TYPES
from gen.codes.formats.frames.memory_files import words_text
from sim.common.arrays import Array, Bits, Flags
from sim.common.errors import InputError
from sim.common.files import atomic_file

Sink = Callable[[Array], object]
"""Takes each block of frames in turn."""


def read_frames(source: Any, widths: Sequence[int], layout: Layout, **how: Any) -> Array:
    """The frames of a file or an array, whole. `how` is for `open_capture`."""
    with open_capture(source, widths, layout, **how) as capture:
        return capture.read(0, capture.count)


def _layout_advice(source: Any, k: int, layout: Layout) -> str:
    for raw in other_layouts(source, layout):
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            read_frames(source, [k], replace(layout, raw=raw), bits=frozenset([0, 1]))
            return f"; --raw {raw} fits best"
    return ""


def read_messages(source: Any, layout: Layout, fillers: Flags) -> Array:
    """Rows of bits. They may keep the places that `fillers` marks, as 0 or as 5G NR's -1."""
    k, bits = int((~fillers).sum()), frozenset([0, 1, *[-1] * bool(fillers.any())])
    try:
        rows = read_frames(source, [k], layout, spare=len(fillers), bits=bits)
    except InputError as error:
        raise InputError(f"{error}{_layout_advice(source, k, layout)}") from None
    fillers = fillers if rows.shape[1] > k else fillers[~fillers]
    refuse_value(0, rows, (rows == 1) & fillers, "a filler is 0 or -1, not {}")
    refuse_value(0, rows, (rows < 0) & ~fillers, "{} is not a bit")
    return rows[:, ~fillers]


def bit_rows(bits: Bits, separator: str = " ") -> bytes:
    letters = np.full((*bits.shape, 2), ord(separator), np.uint8)
    letters[..., 0] = bits + ord("0")
    letters[:, -1, 1] = ord("\n")
    return letters.tobytes()


def frames_text(frames: Array, separator: str = " ") -> bytes:
    if frames.dtype == np.uint8:
        return bit_rows(frames, separator)
    np.savetxt(stream := io.BytesIO(), frames, "%.9g", separator)
    return stream.getvalue()


@contextmanager
def frame_writer(
    path: Path,
    shape: tuple[int, int],
    dtype: Any,
    *,
    force: bool = False,
    to: str | None = None,
    bits: int = 1,
) -> Iterator[Sink]:
    """NumPy's file for `.npy` and `.npz`, MATLAB's for `.mat`, and otherwise text.

    Or what `to` names: a raw dump, or a memory file whose values have so many `bits`.
    """
    if to not in (None, *RAW_KINDS):
        raise InputError(f"unknown type {to!r} to write; choose from {', '.join(RAW_KINDS)}")
    suffix = "" if to else path.suffix.lower()
    with ExitStack() as opened:
        file: IO[bytes] = opened.enter_context(atomic_file(path, overwrite=force))
        if suffix == ".npz":
            archive = opened.enter_context(zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED))
            file = opened.enter_context(archive.open("frames.npy", "w", force_zip64=True))
        if to in RAW_TYPES:
            yield lambda frames: file.write(frames.astype(RAW_TYPES[to]).tobytes())
        elif to:
            yield lambda frames: file.write(words_text(frames, bits, to))
        elif suffix in (".npy", ".npz"):
            header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)
            yield lambda frames: file.write(frames.tobytes())
        elif suffix == ".mat":
            from scipy.io import savemat

            # MATLAB stores by columns, so no frame can be written before the last is known.
            blocks: list[Array] = []
            yield blocks.append
            savemat(file, {"frames": np.concatenate(blocks)})  # type: ignore[arg-type]
        else:
            yield lambda frames: file.write(frames_text(frames, "," if suffix == ".csv" else " "))


def write_frames(path: Path, frames: Array, **how: Any) -> None:
    with frame_writer(path, (len(frames), frames.shape[1]), frames.dtype, **how) as write:
        write(frames)
