"""An output folder that knows which files qclift wrote, and refuses to overwrite any other."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from sim.common.errors import InputError
from sim.common.files import write_atomically

MANIFEST = "manifest.json"
_MANIFEST_KEY = "written_by_qclift"


def _digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


class Folder:
    """Files are named by their path below the folder, with forward slashes."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def _manifest(self) -> dict[str, list[str]]:
        file = self.path / MANIFEST
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file, not a folder")
        if not os.path.lexists(file):
            return {}
        try:
            written = json.loads(file.read_bytes())[_MANIFEST_KEY]
            return {name: list(digests) for name, digests in written.items()}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{file} is not qclift's, or is damaged; use another folder") from None

    def _save(self, manifest: dict[str, list[str]]) -> None:
        text = json.dumps({_MANIFEST_KEY: manifest}, indent=1, sort_keys=True)
        write_atomically(self.path / MANIFEST, text + "\n")

    def written(self) -> list[str]:
        """The files that the manifest names, less any that would lie outside the folder."""
        inside = self.path.resolve()
        return [name for name in self._manifest() if inside in (inside / name).resolve().parents]

    def owns(self, name: str) -> bool:
        """Whether the file is there, exactly as qclift wrote it."""
        file = self.path / name
        return file.is_file() and _digest(file.read_bytes()) in self._manifest().get(name, ())

    def can_write(self, name: str) -> bool:
        return not os.path.lexists(self.path / name) or self.owns(name)

    def check_writable(self, names: Iterable[str]) -> None:
        """Raise if `write` would refuse. Call it before long work, so that the error is quick."""
        manifest = self._manifest()
        nearest = next(p for p in (self.path, *self.path.absolute().parents) if os.path.exists(p))
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"cannot write to {self.path}: {nearest} is no writable folder")
        for name in names:
            if not self.can_write(name):
                why = "was edited since qclift wrote it" if name in manifest else "is not qclift's"
                raise InputError(f"{self.path / name} {why}; move it, or use another folder")

    def write(self, files: Mapping[str, str | bytes]) -> None:
        """Write the files in order, each atomically, or none if one of them is not qclift's."""
        self.check_writable(files)
        manifest = self._manifest()
        digests = {name: [_digest(content)] for name, content in files.items()}
        # Until the last write, both versions count as ours, so an interruption strands nothing.
        self._save(manifest | {name: manifest.get(name, []) + digests[name] for name in files})
        for name, content in files.items():
            write_atomically(self.path / name, content)
        self._save(self._manifest() | digests)

    def discard(self, names: Iterable[str]) -> None:
        """Delete those of the files that are as qclift wrote them."""
        owned = [name for name in names if self.owns(name)]
        for name in owned:
            (self.path / name).unlink()
        if owned:
            self._save({name: was for name, was in self._manifest().items() if name not in owned})
