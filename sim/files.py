"""Atomic file writes: a reader, or a crash, sees the old content or the new and never a part."""

import os
import secrets
from pathlib import Path

from sim.errors import InputError


def write_atomically(path: Path, content: str | bytes, *, overwrite: bool = True) -> None:
    """Write `content` to `path`, creating its folder. Text is UTF-8 with LF on every system."""
    if not overwrite and os.path.lexists(path):
        raise InputError(f"{path} already exists; choose another name or pass --force")
    scratch = path.with_name(f".qclift-{secrets.token_hex(6)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with scratch.open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
