"""From a file's name to its bytes and to its text, however it was saved."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sim.errors import InputError

MAX_FILE_BYTES = 1 << 29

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


def check_bytes(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"its content is beyond the limit of {MAX_FILE_BYTES >> 20} MB")


def _read_all(stream: io.BufferedIOBase) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(1 << 16):
        content.write(chunk)
        check_bytes(content.tell())
    return content.getvalue()


def read_bytes(path: Path) -> bytes:
    """The content of a file or a pipe, unpacked if it is gzipped."""
    try:
        check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            content = _read_all(file)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        return _read_all(gzip.GzipFile(fileobj=io.BytesIO(content)))
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged: {error}") from None


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:4096]
    if start[1::2].count(0) > len(start) // 4:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) // 4 else "utf-8"


def plain_text(content: bytes) -> str:
    """The text with LF line ends, and with ASCII in place of typographic signs."""
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        # Code pages agree on digits, so a wrong guess spoils only titles or raises an error later.
        text = content.decode("cp1252" if encoding == "utf-8" else encoding, "replace")
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("it is neither text nor a NumPy, SciPy or MATLAB file")
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    return re.sub(r"\r\r?\n?", "\n", text.replace("\r\r\n", "\n").replace("\r\r", "\n\n"))
