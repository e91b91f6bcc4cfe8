"""Frames to be read a block at a time, so that a capture of any length takes little memory.

Text, pipes and gzipped files are copied once to a temporary file, since the frames are gone
through twice: to judge them, and to decode them.
"""

import io
import math
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from gen.codes.formats.containers import files
from gen.codes.formats.containers.binary import NPY_MARK, is_array_file, npy_header, read_array
from gen.codes.formats.containers.workbook import is_workbook, workbook_text
from gen.codes.formats.frames import dumps
from gen.codes.formats.frames.frame_text import TextRows, spool_text
from sim.common.arrays import Array
from sim.common.errors import InputError, QcliftWarning
from sim.common.progress import Progress, silent
from sim.common.settings import whole_number

BLOCK_VALUES = 1 << 19
_SPOOL_IN_MEMORY = 1 << 20
_LONG_TEXT = 1 << 22


@dataclass(frozen=True)
class Capture:
    count: int
    width: int
    read: Callable[[int, int], Array]
    """Gives so many frames from a first one on, in rows."""

    def blocks(self, step: str, progress: Progress, least: int = 1) -> Iterator[tuple[int, Array]]:
        """Each block of frames, with the number of its first. A block is a multiple of `least`."""
        size = least * max(1, BLOCK_VALUES // (self.width * least))
        for first in range(0, self.count, size):
            if size < self.count:
                progress(step, first / self.count)
            yield first, self.read(first, min(size, self.count - first))


@dataclass(frozen=True)
class _Framing:
    """The widths that a frame may have; `told` if the user has named the one."""

    widths: Sequence[int]
    told: bool

    def of_stream(self, size: int) -> int:
        if self.told and size > (width := self.widths[0]):
            if rest := size % width:
                cause = f"the last {rest:,} values are no whole frame, and were left out"
                warnings.warn(f"{cause}; check --frame-size", QcliftWarning, stacklevel=2)
            return width
        if fitting := [width for width in self.widths if size % width == 0]:
            return self._only(fitting, f"{size} values")
        cause = f"{size} values are no whole number of frames of {_either(self.widths)}"
        hint = "; to leave out a last part, pass --frame-size" if size > min(self.widths) else ""
        raise InputError(cause + hint)

    def of_rows(self, rows: int, length: int) -> int:
        if length in self.widths:
            return length
        if length == 1:
            return self.of_stream(rows)
        fitting = [width for width in self.widths if length % width == 0]
        sideways = rows in self.widths and rows > 1
        if fitting and (self.told or not sideways):
            return self._only(fitting, f"a row's {length} values")
        if self.told and rows == 1 and length > self.widths[0]:
            return self.of_stream(length)
        hint = "; put each frame in a row, not in a column" if sideways else ""
        hint += ", or pass --frame-size if each row holds several" if fitting else ""
        needed = _either(self.widths)
        raise InputError(f"a row has {length} values, but this code needs {needed}{hint}")

    def of_text(self, text: TextRows) -> int:
        (usual, like), *others = text.lines.items()
        if not others:
            return self.of_rows(text.rows, usual)
        if fitting := [width for width in self.widths if not math.gcd(*text.lines) % width]:
            return self._only(fitting, "the rows")
        if not any(usual % width == 0 for width in self.widths):
            (usual, like), others[0] = others[0], (usual, like)
        odd, line = next((o for o in others if all(o[0] % w for w in self.widths)), others[0])
        raise InputError(f"line {line}: {odd} entries, where line {like} has {usual}")

    def of_shape(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> int:
        if dtype.kind not in "biuf":
            raise InputError(f"frames hold real numbers, but this array's type is {dtype}")
        if len(shape) not in (1, 2) or min(shape) < 1:
            expected = f"expected rows of {_either(self.widths)} values"
            raise InputError(f"{expected}, not an array of shape {shape}")
        return self.of_rows(shape[0], shape[1]) if len(shape) == 2 else self.of_stream(shape[0])

    def _only(self, fitting: list[int], what: str) -> int:
        if len(fitting) > 1:
            cause = f"{what} could be frames of {_either(fitting)}"
            raise InputError(f"{cause}; put each in a row, or pass --frame-size")
        return fitting[0]


def _either(widths: Sequence[int]) -> str:
    return " or ".join(map(str, widths))


def _in_memory(source: Any, framing: _Framing) -> Capture:
    try:
        array = np.asarray(source)
    except ValueError:
        raise InputError("the frames differ in length") from None
    width = framing.of_shape(array.shape, array.dtype)
    frames = array.reshape(-1)[: array.size - array.size % width].reshape(-1, width)
    return Capture(len(frames), width, lambda first, count: frames[first : first + count])


def _in_file(file: IO[bytes], start: int, dtype: np.dtype[Any], size: int, width: int) -> Capture:
    def read(first: int, count: int) -> Array:
        file.seek(start + first * width * dtype.itemsize)
        content = file.read(wanted := count * width * dtype.itemsize)
        if len(content) < wanted:
            raise InputError("the file of frames shrank while it was read")
        return np.frombuffer(content, dtype).reshape(count, width)

    return Capture(size // width, width, read)


def _seekable(path: Path, spool: Callable[[], IO[bytes]], opened: ExitStack) -> IO[bytes]:
    """The file itself, or a copy of what a pipe or a gzipped file holds."""
    file: IO[bytes] = opened.enter_context(path.open("rb"))
    if not path.is_file():
        file = files.copy_within_limit(file, spool())
    packed = file.read(3) == b"\x1f\x8b\x08"
    file.seek(0)
    return files.unpack(file, spool()) if packed else file


def _reported(chunks: Iterator[str], file: IO[bytes], length: int, step: Progress) -> Iterator[str]:
    for chunk in chunks:
        if length > _LONG_TEXT:
            step("Reading", file.tell() / length)
        yield chunk


def _of_file(
    path: Path, framing: _Framing, raw: str | None, bits: bool, opened: ExitStack, step: Progress
) -> Capture:
    def spool() -> IO[bytes]:
        return opened.enter_context(tempfile.SpooledTemporaryFile(_SPOOL_IN_MEMORY))

    file = _seekable(path, spool, opened)
    head, length = file.read(4096), file.seek(0, io.SEEK_END)
    file.seek(0)
    if raw and length:
        dumps.check_is_dump(head)
        if length % (dtype := np.dtype(dumps.RAW_TYPES[raw])).itemsize and not framing.told:
            raise InputError(f"its {length:,} bytes are no whole number of {raw} values")
        size = length // dtype.itemsize
        return _in_file(file, 0, dtype, size, framing.of_shape((size,), dtype))
    if head.startswith(NPY_MARK):
        with files.damage_reported():
            shape, by_columns, dtype = npy_header(file, length)
        if not by_columns:
            width = framing.of_shape(shape, dtype)
            return _in_file(file, file.tell(), dtype, math.prod(shape), width)
        file.seek(0)
    if is_array_file(head):
        files.check_bytes(length)
        if not is_workbook(content := file.read()):
            return _in_memory(read_array(content), framing)
        chunks: Iterator[str] = iter([workbook_text(content)])
    elif dumps.is_binary(head):
        raise dumps.dump_refusal(head)
    else:
        chunks = _reported(files.text_chunks(file), file, length, step)
    text = spool_text(chunks, values := spool(), bits=bits)
    width = framing.of_text(text)
    for doubt in text.doubts:
        warnings.warn(f"{path.name}: {doubt}", QcliftWarning, stacklevel=2)
    return _in_file(values, 0, np.dtype(float), values.tell() // 8, width)


@contextmanager
def open_capture(
    source: Any,
    widths: Sequence[int],
    *,
    raw: str | None = None,
    frame_size: int | None = None,
    bits: bool = False,
    progress: Progress = silent,
) -> Iterator[Capture]:
    """The frames of a file or an array, all of one of the widths. `bits` allows only 0 and 1."""
    widths = list(dict.fromkeys(widths))
    if raw not in (None, *dumps.RAW_TYPES):
        raise InputError(f"unknown raw type {raw!r}; choose from {', '.join(dumps.RAW_TYPES)}")
    if frame_size is not None:
        if (frame_size := whole_number("frame_size", frame_size, 1)) not in widths:
            raise InputError(f"this code's frames have {_either(widths)} values, not {frame_size}")
        widths = [frame_size]
    framing = _Framing(widths, frame_size is not None)
    with ExitStack() as opened:
        if not isinstance(source, str | os.PathLike):
            if raw:
                raise InputError("raw names the type of a file; an array has its own")
            capture = _checked(_in_memory(source, framing), bits, progress)
        else:
            with files.blaming(path := Path(source)), files.failure_reported():
                capture = _checked(
                    _of_file(path, framing, raw, bits, opened, progress), bits, progress
                )
        yield capture


def refuse_value(first: int, values: Array, bad: Array, cause: str) -> None:
    """Raise for the first value that `bad` marks in a block. `cause` has {} for the value."""
    if bad.any():
        frame, place = np.unravel_index(bad.argmax(), bad.shape)
        cause = cause.format(f"{values[frame, place]:g}")
        raise InputError(f"frame {first + frame + 1}, value {place + 1}: {cause}")


def _checked(capture: Capture, bits: bool, progress: Progress) -> Capture:
    for first, values in capture.blocks("Reading", progress):
        bad = (values != 0) & (values != 1) if bits else np.isnan(values)
        refuse_value(first, values, bad, "{} is not " + ("a bit" if bits else "a number"))
    return capture
