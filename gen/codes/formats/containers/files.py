"""From a file's name to its bytes and to its text, however it was saved."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from sim.common.errors import InputError

MAX_FILE_BYTES = 1 << 29
_CHUNK = 1 << 16

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\ufeff", "")
    | dict.fromkeys("\u2018\u2019\u201c\u201d", '"')
    | dict.fromkeys("\u0085\u2028\u2029", "\n")
    | {chr(0xFEE0 + ord(plain)): plain for plain in "0123456789,;."}
)


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Put the file's name in front of any InputError."""
    try:
        yield
    except InputError as error:
        joint = ", " if str(error).startswith("line ") else ": "
        raise InputError(f"{path}{joint}{error}") from None


@contextmanager
def damage_reported() -> Iterator[None]:
    """On damaged input, the libraries that read binary files raise errors of every type."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"it is damaged or cut short ({cause})") from None


def check_bytes(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"its content is beyond the limit of {MAX_FILE_BYTES >> 20} MB")


@contextmanager
def failure_reported() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None


def copy_within_limit(stream: IO[bytes] | gzip.GzipFile, copy: IO[bytes]) -> IO[bytes]:
    """The copy, at its start."""
    while chunk := stream.read(_CHUNK):
        copy.write(chunk)
        check_bytes(copy.tell())
    copy.seek(0)
    return copy


def unpack(packed: IO[bytes], copy: IO[bytes]) -> IO[bytes]:
    try:
        return copy_within_limit(gzip.GzipFile(fileobj=packed, mode="rb"), copy)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged: {error}") from None


def read_bytes(path: Path) -> bytes:
    """The content of a file or a pipe, unpacked if it is gzipped."""
    with failure_reported(), path.open("rb") as file:
        check_bytes(path.stat().st_size)
        content = copy_within_limit(file, io.BytesIO()).read()
    if content.startswith(b"\x1f\x8b"):
        return unpack(io.BytesIO(content), io.BytesIO()).read()
    return content


def encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:4096]
    if start[1::2].count(0) > len(start) // 4:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) // 4 else "utf-8"


def _plain(text: str) -> str:
    if "\0" in text:
        raise InputError("it is neither text nor a NumPy, SciPy, MATLAB, .xlsx or .pchk file")
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    return re.sub(r"\r\r?\n?", "\n", text.replace("\r\r\n", "\n").replace("\r\r", "\n\n"))


def text_chunks(file: IO[bytes]) -> Iterator[str]:
    """The text with LF line ends, and with ASCII in place of typographic signs."""
    chunk, held = file.read(_CHUNK), ""
    encoding = encoding_of(chunk)
    decoder = codecs.getincrementaldecoder(encoding)("strict" if encoding == "utf-8" else "replace")
    while chunk:
        following = file.read(_CHUNK)
        try:
            text = held + decoder.decode(chunk, not following)
        except UnicodeDecodeError:
            # Code pages agree on digits, so a wrong guess spoils only titles or raises later.
            pending, decoder = (
                decoder.getstate()[0],
                codecs.getincrementaldecoder("cp1252")("replace"),
            )
            text = held + decoder.decode(pending + chunk)
        # Padding may end the file, and a line end may go on in the next chunk.
        ready = text.rstrip("\x1a\0\r")
        held = text[len(ready) :][-_CHUNK:]
        yield _plain(ready)
        chunk = following
    yield _plain(held.rstrip("\x1a\0"))


def plain_text(content: bytes) -> str:
    return "".join(text_chunks(io.BytesIO(content)))
