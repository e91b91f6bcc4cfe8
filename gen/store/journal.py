"""A long job's finished steps, kept in its output folder until the job is done."""

import json
from contextlib import suppress
from typing import Any

from gen.design.journal import Journal, digest_of
from gen.store.folder import Folder
from gen.version import __version__

_FOLDER, _PREFIX = "progress", "progress/design-"


def open_journal(folder: Folder, job: Any) -> Journal:
    """`job` holds all that the steps depend on. Another job starts afresh, in a file of its own."""
    name = f"{_PREFIX}{digest_of((__version__, job))}.json"
    folder.check_writable([name])
    entries = json.loads((folder.path / name).read_bytes()) if folder.owns(name) else {}
    return Journal(entries, lambda all_so_far: folder.write({name: json.dumps(all_so_far)}))


def close_journals(folder: Folder) -> None:
    if names := [name for name in folder.written() if name.startswith(_PREFIX)]:
        folder.discard(names)
        with suppress(OSError):
            (folder.path / _FOLDER).rmdir()
