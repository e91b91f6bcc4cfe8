"""Files of frames: one frame in each row of a text file or of an array."""

import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gen.codes.formats.binary import read_array
from gen.codes.formats.files import blaming, plain_text, read_bytes
from gen.codes.formats.text import read_numbers
from sim.arrays import Array, Bits
from sim.errors import InputError
from sim.files import write_atomically


def _shaped(array: Array, widths: Sequence[int]) -> Array:
    """Rows of one of the widths, from rows or from one long column."""
    expected = " or ".join(map(str, dict.fromkeys(widths)))
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"expected rows of {expected} values, not an array of shape {array.shape}")
    if array.ndim == 2 and array.shape[1] in widths:
        return array
    if array.ndim == 2 and array.shape[1] > 1:
        hint = "; put each frame in a row, not in a column" if len(array) in widths else ""
        raise InputError(f"a row has {array.shape[1]} values, but this code needs {expected}{hint}")
    fitting = {width for width in widths if array.size % width == 0}
    if len(fitting) != 1:
        cause = "could be" if fitting else "are no whole number of"
        raise InputError(f"{array.size} values {cause} frames of {expected}; put each in a row")
    return array.reshape(-1, fitting.pop())


def _checked(source: Any, widths: Sequence[int], bits: bool) -> Array:
    try:
        array = np.asarray(source)
    except ValueError:
        raise InputError("the frames differ in length") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"frames hold real numbers, but this array's type is {array.dtype}")
    frames = _shaped(array, widths)
    bad = (frames != 0) & (frames != 1) if bits else np.isnan(frames)
    if bad.any():
        frame, place = np.argwhere(bad)[0]
        cause = f"{frames[frame, place]:g} is not {'a bit' if bits else 'a number'}"
        raise InputError(f"frame {frame + 1}, value {place + 1}: {cause}")
    return frames


def _text_frames(content: bytes, bits: bool) -> Array:
    numbers = read_numbers(plain_text(content)).without_column_numbers()
    numbers.refuse_sums()
    numbers.refuse(np.isnan(numbers.values), "cannot stand in a frame")
    if bits:
        numbers.refuse((numbers.values != 0) & (numbers.values != 1), "is not a bit")
    return numbers.values.reshape(numbers.rectangle())


def read_frames(source: Any, widths: Sequence[int], *, bits: bool = False) -> Array:
    """The frames of a file or an array, in rows of one of the widths."""
    if not isinstance(source, str | os.PathLike):
        return _checked(source, widths, bits)
    with blaming(path := Path(source)):
        content = read_bytes(path)
        array = read_array(content)
        return _checked(_text_frames(content, bits) if array is None else array, widths, bits)


def bit_rows(bits: Bits, separator: str = " ") -> bytes:
    letters = np.full((*bits.shape, 2), ord(separator), np.uint8)
    letters[..., 0] = bits + ord("0")
    letters[:, -1, 1] = ord("\n")
    return letters.tobytes()


def frames_content(frames: Array, suffix: str = "") -> bytes:
    """A file of frames: NumPy's for `.npy`, MATLAB's for `.mat`, and otherwise text."""
    stream, suffix = io.BytesIO(), suffix.lower()
    separator = "," if suffix == ".csv" else " "
    if suffix == ".npy":
        np.save(stream, frames)
    elif suffix == ".npz":
        np.savez_compressed(stream, frames=frames)
    elif suffix == ".mat":
        from scipy.io import savemat

        savemat(stream, {"frames": frames})  # type: ignore[arg-type]
    elif frames.dtype == np.uint8:
        return bit_rows(frames, separator)
    else:
        np.savetxt(stream, frames, "%.9g", separator)
    return stream.getvalue()


def write_frames(path: Path, frames: Array, *, force: bool = False) -> None:
    write_atomically(path, frames_content(frames, path.suffix), overwrite=force)
