"""Raw dumps, as GNU Radio's file sink writes them: little-endian values, and nothing else."""

import re

from gen.codes.formats.containers.binary import is_array_file
from gen.codes.formats.containers.files import encoding_of
from sim.common.errors import InputError

RAW_TYPES = {
    "float32": "<f4",
    "float64": "<f8",
    "uint8": "u1",
    "int8": "i1",
    "int16": "<i2",
    "int32": "<i4",
}


def is_binary(head: bytes) -> bool:
    """Whether the start of a file is no text, in any of the encodings that are read."""
    text = head.decode(encoding_of(head), "replace").rstrip("\x1a")
    plain = len(re.findall(r"[\t-\r -~]", text))
    controls = re.search(r"[\0-\x08\x0e-\x19]", text.rstrip("\0"))
    return bool(controls) or 2 * plain < len(text.rstrip("\0") or text)


def dump_refusal() -> InputError:
    return InputError(
        "it is neither text nor a NumPy or MATLAB file; if it is a raw dump, name its type"
    )


def check_is_dump(head: bytes) -> None:
    text = head.decode(encoding_of(head), "replace")
    numbers = len(re.findall(r"[-+.,;\d\s]", text, re.ASCII))
    if is_array_file(head) or (not is_binary(head) and numbers > 0.7 * len(text)):
        raise InputError("it is text or an array file, and no raw dump; leave --raw out")
