"""Stored arrays: `.npz` files that carry a format number, and never hold pickles."""

import io
import zipfile
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sim.common.arrays import Array
from sim.common.errors import InputError

FORMAT = 1


def archive_bytes(arrays: Mapping[str, Any]) -> bytes:
    file = io.BytesIO()
    np.savez_compressed(file, allow_pickle=False, format=FORMAT, **arrays)
    return file.getvalue()


def read_archive(path: Path, what: str, required: Collection[str]) -> dict[str, Array]:
    """`what` names the kind of file, for errors."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
            arrays = dict(archive)
        version = int(arrays.pop("format"))
        if version <= FORMAT and not set(required) <= set(arrays):
            raise KeyError
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path} is damaged, or is not {what}") from None
    if version > FORMAT:
        raise InputError(f"{path} has format {version}, which needs a newer qclift")
    return arrays
