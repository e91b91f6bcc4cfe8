"""Atomic file writes: a reader, or a crash, sees the old content or the new and never a part."""

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from sim.common.errors import InputError


def _check_free(path: Path, overwrite: bool) -> None:
    if not overwrite and os.path.lexists(path):
        raise InputError(f"{path} already exists; choose another name or pass --force")


@contextmanager
def atomic_file(path: Path, *, overwrite: bool = True) -> Iterator[IO[bytes]]:
    """A file that becomes `path` if the block ends without an error. Its folder is created."""
    _check_free(path, overwrite)
    scratch = path.with_name(f".qclift-{secrets.token_hex(6)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with scratch.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            # The block may have taken long enough for someone else to use the name.
            _check_free(path, overwrite)
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def write_atomically(path: Path, content: str | bytes, *, overwrite: bool = True) -> None:
    """Write `content` to `path`, creating its folder. Text is UTF-8 with LF on every system."""
    with atomic_file(path, overwrite=overwrite) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def parsed_json(text: str | bytes) -> Any:
    """It raises `ValueError` for all that is damaged."""
    try:
        return json.loads(text)
    except RecursionError:
        raise ValueError("its brackets are nested too deeply") from None
