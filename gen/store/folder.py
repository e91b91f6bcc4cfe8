"""An output folder that knows which files qclift wrote, and refuses to overwrite any other."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from sim.common.errors import InputError
from sim.common.files import atomic_file, parsed_json, write_atomically

MANIFEST = "manifest.json"
_MANIFEST_KEY = "written_by_qclift"


def _digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


class Folder:
    """Files are named by their path below the folder, with forward slashes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._has_lock = False

    def _manifest(self) -> dict[str, list[str]]:
        file = self.path / MANIFEST
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file, not a folder")
        if not os.path.lexists(file):
            return {}
        try:
            written = parsed_json(file.read_bytes())[_MANIFEST_KEY]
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

    def is_unfinished(self, name: str) -> bool:
        """Whether a `write` that was to replace this file stopped before its end."""
        try:
            return len(set(self._manifest().get(name, ()))) > 1
        except InputError:
            return False

    @contextmanager
    def locked(self, *, shared: bool = False) -> Iterator[None]:
        """Keep other writers out. Where the system has no such lock, it does nothing."""
        with ExitStack() as held:
            if not self._has_lock:
                with suppress(ImportError, OSError):
                    import fcntl

                    held.callback(os.close, handle := os.open(self.path, os.O_RDONLY))
                    fcntl.flock(handle, fcntl.LOCK_SH if shared else fcntl.LOCK_EX)
                held.callback(setattr, self, "_has_lock", False)
                self._has_lock = True
            yield

    def create(self) -> None:
        self.check_writable(())
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot write to {self.path}: {error.strerror}") from None

    def write(self, files: Mapping[str, str | bytes], discard: Iterable[str] = ()) -> None:
        """Write all the files and `discard` others, or do nothing if one cannot be written."""
        self.create()
        with self.locked():
            self.check_writable(files)
            manifest = self._manifest()
            digests = {name: [_digest(content)] for name, content in files.items()}
            # All are on the disk before the first takes its name, so a full one changes nothing.
            with ExitStack() as staged:
                for name, content in reversed([*files.items()]):
                    file = staged.enter_context(atomic_file(self.path / name))
                    file.write(content.encode() if isinstance(content, str) else content)
                    file.flush()
                # Until the last is in place both versions count as ours, which marks the folder.
                both = {name: manifest.get(name, []) + digests[name] for name in files}
                self._save(manifest | both)
            self.discard(discard)
            self._save(self._manifest() | digests)

    def discard(self, names: Iterable[str]) -> None:
        """Delete those of the files that are as qclift wrote them."""
        with self.locked():
            owned = [name for name in names if self.owns(name)]
            for name in owned:
                (self.path / name).unlink()
            if owned:
                self._save({k: was for k, was in self._manifest().items() if k not in owned})
