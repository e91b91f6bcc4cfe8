"""Files of frames, read whole or written a block at a time."""

import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from gen.codes.formats.frames.capture import open_capture
from sim.common.arrays import Array, Bits
from sim.common.files import atomic_file

Sink = Callable[[Array], object]
"""Takes each block of frames in turn."""


def read_frames(
    source: Any,
    widths: Sequence[int],
    *,
    bits: bool = False,
    raw: str | None = None,
    frame_size: int | None = None,
) -> Array:
    """The frames of a file or an array, in rows of one of the widths."""
    with open_capture(source, widths, raw=raw, frame_size=frame_size, bits=bits) as capture:
        return capture.read(0, capture.count)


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
    path: Path, shape: tuple[int, int], dtype: Any, *, force: bool = False
) -> Iterator[Sink]:
    """NumPy's file for `.npy` and `.npz`, MATLAB's for `.mat`, and otherwise text."""
    suffix = path.suffix.lower()
    with ExitStack() as opened:
        file: IO[bytes] = opened.enter_context(atomic_file(path, overwrite=force))
        if suffix == ".npz":
            archive = opened.enter_context(zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED))
            file = opened.enter_context(archive.open("frames.npy", "w", force_zip64=True))
        if suffix in (".npy", ".npz"):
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


def write_frames(path: Path, frames: Array, *, force: bool = False) -> None:
    with frame_writer(path, (len(frames), frames.shape[1]), frames.dtype, force=force) as write:
        write(frames)
