"""Frames to be read a block at a time, so that a capture of any length takes little memory.

Text, pipes and gzipped files are copied once to a temporary file, since the frames are gone
through twice: to judge them, and to decode them.
"""

import io
import logging
import math
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from gen.codes.formats.containers import files
from gen.codes.formats.containers.binary import (
    NPY_MARK,
    has_names,
    is_array_file,
    npy_header,
    read_array,
)
from gen.codes.formats.containers.workbook import is_workbook, workbook_text
from gen.codes.formats.frames import dumps, memory_files
from gen.codes.formats.frames.frame_text import TextRows, spool_text
from sim.common.arrays import Array
from sim.common.errors import NOTES, InputError, QcliftWarning
from sim.common.progress import Progress, silent
from sim.common.settings import whole_number

BLOCK_VALUES = 1 << 19
_SPOOL_IN_MEMORY = 1 << 20
_LONG_TEXT = 1 << 22
_VARIABLE = "--frames-variable"
RAW_KINDS = (*dumps.RAW_TYPES, *memory_files.DIGIT_BITS)


@dataclass(frozen=True)
class Layout:
    """What the user said of a file of frames."""

    raw: str | None = None
    frame_size: int | None = None
    variable: str | None = None
    unsigned: bool = False
    """Whether a memory file's words are left as they are, and not taken as two's complement."""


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
    spare: int | None
    """One more, which is taken only where a row has just that many values and no other fits."""

    def is_sideways(self, rows: int, length: int) -> bool:
        """Whether each column is a frame, and the rows hold none."""
        in_rows = length in (1, self.spare) or any(length % width == 0 for width in self.widths)
        return rows > 1 and rows in (*self.widths, self.spare) and not in_rows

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
        if length == self.spare:
            return length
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
    if array.ndim == 2 and framing.is_sideways(*array.shape):
        logging.getLogger(NOTES).info("each of the %d columns is read as a frame", array.shape[1])
        array = array.T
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


def _of_words(
    chunks: Iterator[str], spool: IO[bytes], framing: _Framing, layout: Layout
) -> Capture:
    bits, dtype = memory_files.spool_words(chunks, spool, str(layout.raw)), np.dtype("<u4")
    size = spool.tell() // dtype.itemsize
    words = _in_file(spool, 0, dtype, size, framing.of_stream(size))
    if layout.unsigned or bits == 1:
        return words
    return replace(words, read=lambda *span: memory_files.signed(words.read(*span), bits))


def _of_file(
    path: Path,
    framing: _Framing,
    layout: Layout,
    bits: frozenset[int],
    opened: ExitStack,
    step: Progress,
) -> Capture:
    def spool() -> IO[bytes]:
        return opened.enter_context(tempfile.SpooledTemporaryFile(_SPOOL_IN_MEMORY))

    file = _seekable(path, spool, opened)
    head, length = file.read(4096), file.seek(0, io.SEEK_END)
    file.seek(0)
    if layout.variable is not None and (layout.raw or not has_names(head)):
        raise InputError(f"it has no named arrays, so leave {_VARIABLE} out")
    if (raw := layout.raw) in memory_files.DIGIT_BITS:
        return _of_words(files.text_chunks(file), spool(), framing, layout)
    if raw and length:
        dumps.check_is_dump(head)
        if length % (dtype := np.dtype(dumps.RAW_TYPES[raw])).itemsize and not framing.told:
            raise InputError(f"its {length:,} bytes are no whole number of {raw} values")
        size = length // dtype.itemsize
        return _in_file(file, 0, dtype, size, framing.of_shape((size,), dtype))
    if head.startswith(NPY_MARK):
        with files.damage_reported():
            shape, by_columns, dtype = npy_header(file, length)
        if not by_columns and not (len(shape) == 2 and framing.is_sideways(*shape)):
            width = framing.of_shape(shape, dtype)
            return _in_file(file, file.tell(), dtype, math.prod(shape), width)
        file.seek(0)
    if is_array_file(head):
        files.check_bytes(length)
        if not is_workbook(content := file.read()):
            return _in_memory(read_array(content, layout.variable, _VARIABLE), framing)
        chunks: Iterator[str] = iter([workbook_text(content, layout.variable, _VARIABLE)])
    elif dumps.is_binary(head):
        raise dumps.dump_refusal()
    else:
        chunks = _reported(files.text_chunks(file), file, length, step)
    text = spool_text(chunks, values := spool(), bits=bits)
    for doubt in text.doubts:
        warnings.warn(f"{path.name}: {doubt}", QcliftWarning, stacklevel=2)
    for note in text.notes:
        logging.getLogger(NOTES).info("read %s: %s", path, note)
    size, (length, *others) = values.tell() // 8, text.lines
    if others or not framing.is_sideways(text.rows, length):
        return _in_file(values, 0, np.dtype(float), size, framing.of_text(text))
    files.check_bytes(8 * size)
    return _in_memory(
        _in_file(values, 0, np.dtype(float), size, length).read(0, text.rows), framing
    )


def other_layouts(source: Any, layout: Layout) -> list[str]:
    """The other values of `raw` that a file might have. A pipe cannot be read again."""
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):
        return []
    return [raw for raw in RAW_KINDS if raw != layout.raw]


@contextmanager
def open_capture(
    source: Any,
    widths: Sequence[int],
    layout: Layout,
    *,
    spare: int | None = None,
    bits: frozenset[int] = frozenset(),
    progress: Progress = silent,
) -> Iterator[Capture]:
    """The frames of a file or an array, all of one of the widths, or of the `spare` one.

    If there are `bits`, no other values may come.
    """
    widths, raw, frame_size = list(dict.fromkeys(widths)), layout.raw, layout.frame_size
    if raw not in (None, *RAW_KINDS):
        raise InputError(f"unknown raw type {raw!r}; choose from {', '.join(RAW_KINDS)}")
    if frame_size is not None:
        if (frame_size := whole_number("frame_size", frame_size, 1)) not in (*widths, spare):
            raise InputError(f"this code's frames have {_either(widths)} values, not {frame_size}")
        widths, spare = [frame_size], None
    framing = _Framing(widths, frame_size is not None, spare)
    with ExitStack() as opened:
        if not isinstance(source, str | os.PathLike):
            if raw or layout.variable is not None:
                raise InputError("raw names the type of a file, and a variable one of its arrays")
            capture = _checked(_in_memory(source, framing), bits, progress)
        else:
            with files.blaming(path := Path(source)), files.failure_reported():
                capture = _checked(
                    _of_file(path, framing, layout, bits, opened, progress), bits, progress
                )
        yield capture


def refuse_value(first: int, values: Array, bad: Array, cause: str) -> None:
    """Raise for the first value that `bad` marks in a block. `cause` has {} for the value."""
    if bad.any():
        frame, place = np.unravel_index(bad.argmax(), bad.shape)
        cause = cause.format(f"{values[frame, place]:g}")
        raise InputError(f"frame {first + frame + 1}, value {place + 1}: {cause}")


def _checked(capture: Capture, bits: frozenset[int], progress: Progress) -> Capture:
    for first, values in capture.blocks("Reading", progress):
        bad = ~np.isin(values, [*bits]) if bits else np.isnan(values)
        refuse_value(first, values, bad, "{} is not " + ("a bit" if bits else "a number"))
    return capture
