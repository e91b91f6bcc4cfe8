"""Arrays from NumPy, SciPy and MATLAB files. Nothing is ever unpickled."""

import io
import math
import re
import subprocess
import sys
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from gen.codes.formats.containers.files import check_bytes, damage_reported
from sim.common.arrays import Array
from sim.common.errors import InputError

NPY_MARK = b"\x93NUMPY"
_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
_MATLAB_NUMBERS = ("double", "single", "logical", "sparse", "int", "uint")


def _is_matlab(head: bytes) -> bool:
    return head[124:128] in (b"\x00\x01IM", b"\x01\x00MI", b"\x00\x02IM")


def _is_pickle(head: bytes) -> bool:
    # From protocol 4 on, the first opcode is FRAME; before, it starts a container or a class.
    return bool(re.match(rb"\x80(?:[\x04\x05]\x95|[\x02\x03](?:[]}]q\0|c[a-z_]{4}))", head))


def is_array_file(head: bytes) -> bool:
    """Whether a file that starts so is for `read_array` to read or to refuse."""
    marked = head.startswith((NPY_MARK, *_ZIP_MARKS, _OFFICE_MARK))
    return marked or _is_matlab(head) or _is_pickle(head)


def has_names(content: bytes) -> bool:
    """Whether a file that starts so can hold several arrays. SciPy's sparse matrix is one."""
    sparse = b"format.npy" in content and b"shape.npy" in content
    return (content.startswith(_ZIP_MARKS) and not sparse) or _is_matlab(content)


def npy_header(stream: IO[bytes], length: int) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether it is stored by columns, and the type, in a file of this length."""
    old = np.lib.format.read_magic(stream) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, by_columns, dtype = read(stream)
    if dtype.hasobject:
        raise InputError(
            "it holds pickled objects, which are never loaded; "
            "save a plain array with numpy.save, or a sparse one with scipy.sparse.save_npz"
        )
    if math.prod(shape) * dtype.itemsize > length - stream.tell():
        raise InputError(f"it is cut short: its header promises an array of shape {shape}")
    return shape, by_columns, dtype


def _npy(content: bytes) -> Array:
    npy_header(io.BytesIO(content), len(content))
    return np.asarray(np.load(io.BytesIO(content), allow_pickle=False))


def _choose(shapes: Mapping[str, tuple[int, ...]], variable: str | None, flag: str) -> str:
    """The variable that was asked for, else the only array that is more than a scalar."""
    names = ", ".join(map(repr, shapes)) or "none"
    if variable is not None:
        if variable not in shapes:
            raise InputError(f"it has no array named {variable!r}; its arrays: {names}")
        return variable
    arrays = [name for name, shape in shapes.items() if math.prod(shape) > 1]
    matrices = [name for name in arrays if sum(side > 1 for side in shapes[name]) > 1] or arrays
    if not matrices:
        raise InputError("it holds no array of numbers")
    if len(matrices) > 1:
        raise InputError(f"it holds several arrays ({names}); choose one with {flag}")
    return matrices[0]


def _npz(content: bytes, variable: str | None, flag: str) -> Any:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise InputError("it is a zip file; unpack it, or save a sheet as .xlsx or CSV")
        check_bytes(sum(member.file_size for member in members))
        arrays = {member.filename[:-4]: _npy(archive.read(member)) for member in members}
    if {"format", "shape", "data"} <= arrays.keys():
        from scipy.sparse import load_npz

        return load_npz(io.BytesIO(content))
    return arrays[_choose({name: array.shape for name, array in arrays.items()}, variable, flag)]


def _mat(content: bytes, variable: str | None, flag: str) -> Any:
    from scipy.io import whosmat

    if content.startswith(b"MATLAB 7.3"):
        raise InputError("it is a MATLAB 7.3 (HDF5) file; save it again with save(..., '-v7')")
    stream: Any = io.BytesIO(content)  # SciPy's stubs admit only file names.
    listed = [v for v in whosmat(stream) if v[2].startswith(_MATLAB_NUMBERS)]
    name = _choose({name: shape for name, shape, _ in listed}, variable, flag)
    for _, shape, kind in (entry for entry in listed if entry[0] == name):
        check_bytes(max(shape) if kind in ("sparse", "logical") else math.prod(shape))
    command = [sys.executable, "-P", str(Path(__file__).with_name("mat_loader.py")), name]
    loader = subprocess.run(command, input=content, capture_output=True)
    if loader.returncode:
        raise InputError(f"it is damaged or cut short: SciPy cannot read its variable {name!r}")
    return read_array(loader.stdout)


def read_array(content: bytes, variable: str | None = None, flag: str = "--variable") -> Any | None:
    """The dense or sparse array in a binary file, or None if the content is of no such kind."""
    with damage_reported():
        if content.startswith(NPY_MARK):
            return _npy(content)
        if content.startswith(_ZIP_MARKS):
            return _npz(content, variable, flag)
        if _is_matlab(content):
            return _mat(content, variable, flag)
    if content.startswith(_OFFICE_MARK):
        raise InputError("it is an old or a locked Office file; save the sheet as .xlsx or CSV")
    if _is_pickle(content):
        raise InputError("it is a Python pickle, which is never loaded; use numpy.save")
    return None
