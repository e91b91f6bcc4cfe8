"""Verilog's `$readmemh` and `$readmemb` files, with one two's-complement value in each word."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO

import numpy as np

from sim.common.arrays import Array
from sim.common.errors import InputError

DIGIT_BITS = {"readmemh": 4, "readmemb": 1}
_MOST_BITS = 32
_COMMENT = re.compile(r"//.*|/\*.*?(\*/|$)")


def _words(chunks: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Each with its line."""
    number, held, in_comment = 0, "", False
    for chunk in chain(chunks, "\n"):
        *lines, held = (held + chunk).split("\n")
        for line in lines:
            number += 1
            if in_comment or "/" in line:
                line = "/*" * in_comment + line
                in_comment = any(found[1] == "" for found in _COMMENT.finditer(line))
                line = _COMMENT.sub(" ", line)
            yield from ((number, word.replace("_", "")) for word in line.split())


def spool_words(chunks: Iterable[str], spool: IO[bytes], kind: str) -> int:
    """Write the words to `spool` as unsigned 32-bit numbers, and give the bits of the widest."""
    step, widest, count = DIGIT_BITS[kind], 0, 0
    digits = re.compile(rf"(?i)[{'0-9a-f' if step > 1 else '01'}]{{1,{_MOST_BITS // step}}}")
    for line, word in _words(chunks):
        if re.fullmatch(r"(?i)@[\da-f]{1,16}", word):
            if int(word[1:], 16) != count:
                raise InputError(f"line {line}: {word} skips or repeats words; expected @{count:x}")
        elif digits.fullmatch(word):
            spool.write(int(word, 1 << step).to_bytes(4, "little"))
            widest, count = max(widest, step * len(word)), count + 1
        else:
            raise InputError(
                f"line {line}: {word[:30]!r} is no word of ${kind} of up to {_MOST_BITS} bits"
            )
    if not count:
        raise InputError("it holds no words")
    return widest


def signed(words: Array, bits: int) -> Array:
    """Unsigned words of so many bits as two's complement.

    >>> signed(np.array([3, 8, 15]), 4).tolist()
    [3.0, -8.0, -1.0]
    """
    return np.where(words >= 1 << bits - 1, words.astype(np.float64) - (1 << bits), words)


def words_text(values: Array, bits: int, kind: str) -> bytes:
    """A word on each line. In hexadecimal the sign fills the top digit."""
    digits = -(-bits // (step := DIGIT_BITS[kind]))
    places = values.astype(np.int64).reshape(-1, 1) >> step * np.arange(digits)[::-1]
    letters = np.frombuffer(b"0123456789abcdef", np.uint8)[places & (1 << step) - 1]
    return np.pad(letters, ((0, 0), (0, 1)), constant_values=ord("\n")).tobytes()
