"""Raw dumps, as GNU Radio's file sink writes them: little-endian values, and nothing else."""

import re

import numpy as np

from gen.codes.formats.containers.binary import is_array_file
from gen.codes.formats.containers.files import encoding_of
from sim.common.errors import InputError

RAW_TYPES = {"float32": "<f4", "int8": "i1", "uint8": "u1"}


def is_binary(head: bytes) -> bool:
    """Whether the start of a file is no text, in any of the encodings that are read."""
    text = head.decode(encoding_of(head), "replace").rstrip("\x1a")
    plain = len(re.findall(r"[\t-\r -~]", text))
    controls = re.search(r"[\0-\x08\x0e-\x19]", text.rstrip("\0"))
    return bool(controls) or 2 * plain < len(text.rstrip("\0") or text)


def dump_refusal(head: bytes) -> InputError:
    """Nothing in a dump tells its type for certain, so the likeliest is only offered."""
    octets = np.frombuffer(head, np.uint8)
    floats = np.frombuffer(head, "<f4", len(head) // 4)
    with np.errstate(invalid="ignore"):
        moderate = (floats == 0) | ((np.abs(floats) > 1e-9) & (np.abs(floats) < 1e9))
    if octets.max() <= 1:
        likeliest = "uint8"
    elif len(floats) and moderate.mean() > 0.99:
        likeliest = "float32"
    else:
        likeliest = "int8" if np.abs(octets - 127.5).mean() > 64 else "uint8"
    others = " or ".join(name for name in RAW_TYPES if name != likeliest)
    return InputError(
        "it is neither text nor a NumPy or MATLAB file; if it is a raw dump, name its type: "
        f"--raw {likeliest} fits best, or else {others}"
    )


def check_is_dump(head: bytes) -> None:
    text = head.decode(encoding_of(head), "replace")
    numbers = len(re.findall(r"[-+.,;\d\s]", text, re.ASCII))
    if is_array_file(head) or (not is_binary(head) and numbers > 0.7 * len(text)):
        raise InputError("it is text or an array file, and no raw dump; leave --raw out")
