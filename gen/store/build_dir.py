"""A build directory: opening one, and adding results to it."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec

from gen.codes.code import Code
from gen.hdl.options import HardwareOptions
from gen.store.folder import Folder
from gen.store.migration import datasheet_notice, migrated
from gen.store.records import Design
from sim.common.errors import InputError
from sim.common.files import parsed_json, write_atomically
from sim.decoder.spec import DecoderSpec

DESIGN = "design.json"
STRUCTURE = "code.json"
DATASHEET = "datasheet.md"


def with_section(datasheet: str, key: str, markdown: str) -> str:
    """The datasheet with the section of this key replaced, or added at the end."""
    begin, end = f"<!-- begin {key} -->\n", f"<!-- end {key} -->\n"
    section = f"{begin}{markdown.strip()}\n{end}"
    before, _, rest = datasheet.partition(begin)
    _, found, after = rest.partition(end)
    return before + section + after if found else f"{datasheet.rstrip()}\n\n{section}"


def added_sections(datasheet: str) -> str:
    """The part of a datasheet that commands after `build` have added."""
    _, marker, rest = datasheet.partition("<!-- begin ")
    return marker + rest


@dataclass(frozen=True)
class Build:
    """What `build` wrote: the code, the decoder's settings, and the content of `design.json`."""

    path: Path
    design: dict[str, Any]
    code: Code
    spec: DecoderSpec
    options: HardwareOptions

    def __fspath__(self) -> str:
        """So that it serves wherever its directory does."""
        return os.fspath(self.path)

    @cached_property
    def record(self) -> Design:
        """`design` as typed records, which is how qclift itself reads it."""
        return Design.from_dict(self.design)

    @cached_property
    def folder(self) -> Folder:
        return Folder(self.path)

    def read(self, name: str) -> bytes:
        try:
            return (self.path / name).read_bytes()
        except OSError as error:
            raise InputError(f"cannot read {self.path / name}: {error.strerror}") from None

    def _datasheet(self) -> str:
        file = self.path / DATASHEET
        return file.read_text("utf-8", "surrogateescape") if file.is_file() else ""

    def section(self, key: str) -> str:
        """What `set_section` put into the datasheet, if anything."""
        rest = self._datasheet().partition(f"<!-- begin {key} -->\n")[2]
        return rest.rpartition(f"<!-- end {key} -->")[0]

    def set_section(self, key: str, markdown: str) -> None:
        """Put a section into the datasheet, keeping whatever the user wrote around it."""
        with self.folder.locked():
            self._set_section(key, markdown)

    def _set_section(self, key: str, markdown: str) -> None:
        old = self._datasheet()
        text = with_section(old, key, markdown)
        if (notice := datasheet_notice(self.design, text)) or "<!-- begin unsound -->" in text:
            text = with_section(text, "unsound", notice)
        new = text.encode("utf-8", "surrogateescape")
        if not old or self.folder.owns(DATASHEET):
            self.folder.write({DATASHEET: new})
        else:
            write_atomically(self.path / DATASHEET, new)


def _read_json(file: Path) -> Any:
    try:
        return parsed_json(file.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{file} is damaged: {error}") from None


def open_build(directory: str | os.PathLike[str]) -> Build:
    """Open a directory that `build` wrote, wherever it has been moved to."""
    path = Path(directory)
    if not (path / DESIGN).is_file():
        cause = f"it has no {DESIGN}" if path.is_dir() else "there is no such directory"
        raise InputError(f"{path} is not a build directory: {cause}")
    with (folder := Folder(path)).locked(shared=True):
        if folder.is_unfinished(DESIGN) or folder.is_unfinished("decoder.v"):
            raise InputError(
                f"{path} mixes two builds, since writing the second was cut short; build it again"
            )
        design, structure = _read_json(path / DESIGN), _read_json(path / STRUCTURE)
    try:
        record = Design.from_dict(design)
        code = Code.from_dict(structure)
        if code.graph.digest != record.code.digest:
            raise InputError(f"{STRUCTURE} and {DESIGN} describe different codes")
        if (marked := migrated(design, code.graph)) is not design:
            design, record = marked, Design.from_dict(marked)
    except KeyError as error:
        raise InputError(f"cannot open the build in {path}: the key {error} is missing") from None
    except msgspec.ValidationError as error:
        raise InputError(f"{path / DESIGN} is damaged: {error}") from None
    except (OverflowError, TypeError, ValueError) as error:
        raise InputError(f"cannot open the build in {path}: {error}") from None
    build = Build(path, design, code, record.decoder, record.hardware.options)
    vars(build)["record"] = record  # Fills the cache, so that it is parsed once.
    return build
