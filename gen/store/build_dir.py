"""A build directory: opening one, and adding results to it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec

from gen.codes.code import Code
from gen.codes.sets import chosen_code, drops_layers
from gen.hdl.options import HardwareOptions
from gen.markdown import plain
from gen.page import html_fragment, html_page
from gen.store.folder import Folder
from gen.store.migration import datasheet_notice, migrated
from gen.store.records import Design, SetDesign, parsed
from gen.store.summary import summary_table
from sim.common.errors import InputError
from sim.common.files import parsed_json, write_atomically
from sim.common.settings import whole_number
from sim.decoder.spec import DecoderSpec
from sim.ports import CodeChoice

DESIGN = "design.json"
STRUCTURE = "code.json"
DATASHEET, PAGE = "datasheet.md", "datasheet.html"
_DIFFERENT = f"{STRUCTURE} and {DESIGN} describe different codes"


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


def page_of(datasheet: str, folder: Folder, coming: Mapping[str, str | bytes]) -> bytes:
    """Its pictures are among the files that are `coming`, or else lie in the folder."""

    def read(name: str) -> bytes | None:
        if name in coming:
            return content.encode() if isinstance(content := coming[name], str) else content
        with suppress(OSError, ValueError):
            file = (folder.path / name).resolve()
            if folder.path.resolve() in file.parents and file.is_file():
                return file.read_bytes()
        return None

    return html_page(datasheet, read).encode(errors="replace")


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

    def _repr_html_(self) -> str:
        design = self.summary if isinstance(self, SetBuild) else self.record
        return html_fragment(summary_table(design, str(self.path)))

    @cached_property
    def record(self) -> Design:
        """`design` as typed records, which is how qclift itself reads it."""
        return Design.from_dict(self.design)

    @property
    def tag(self) -> str:
        """What sets this code's files and sections apart from those of others in the build."""
        return ""

    @property
    def flags(self) -> list[str]:
        """What chooses this code on a command line, beside the directory."""
        return []

    def mode(self, mode: int, *, layers: int = 0, fillers: int = 0) -> Build:
        """One code of a build for several, with the build's arithmetic."""
        raise InputError(f"{self.path} has no modes: it is a build of one code")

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
        if self.folder.owns(PAGE):
            self.folder.write({PAGE: page_of(text, self.folder, {})})


@dataclass(frozen=True)
class ModeBuild(Build):
    """A build for several codes, with one of them chosen. `design` is that code's share."""

    whole: SetBuild
    choice: CodeChoice

    @property
    def tag(self) -> str:
        return "-" + self.choice.describe().replace(", ", "-").replace(" ", "")

    @property
    def flags(self) -> list[str]:
        return f"--{self.choice.describe()}".replace(", ", " --").split()

    def mode(self, mode: int, *, layers: int = 0, fillers: int = 0) -> Build:
        return self.whole.mode(mode, layers=layers, fillers=fillers)

    def set_section(self, key: str, markdown: str) -> None:
        named = f", for {plain(self.code.name)} ({self.choice.describe()})\n"
        super().set_section(key, markdown.replace("\n", named, 1))


class SetBuild(Build):
    """A build for several `codes`. It refuses what needs one, which `mode` gives."""

    codes: tuple[Code, ...]
    summary: SetDesign

    def __init__(self, path: Path, design: dict[str, Any], structure: Any) -> None:
        summary, codes = parsed(design, SetDesign), tuple(map(Code.from_dict, structure["codes"]))
        if [code.n for code in codes] != [mode.n for mode in summary.modes]:
            raise InputError(_DIFFERENT)
        own = {"spec": summary.decoder, "options": summary.hardware.options, "summary": summary}
        vars(self).update(own, path=path, design=design, codes=codes)

    def __repr__(self) -> str:
        return f"<Build {str(self.path)!r}: {len(self.codes)} codes>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SetBuild) and (self.path, self.design) == (
            other.path,
            other.design,
        )

    def _refusal(self) -> InputError:
        return InputError(
            f"{self.path} is a build of several codes; choose one with --mode, from 0 to "
            f"{len(self.codes) - 1}, as its datasheet lists them"
        )

    @property
    def code(self) -> Code:
        raise self._refusal()

    @property
    def record(self) -> Design:
        raise self._refusal()

    def mode(self, mode: int, *, layers: int = 0, fillers: int = 0) -> Build:
        choice = CodeChoice(
            *map(whole_number, CodeChoice._fields, (mode, layers, fillers), [0] * 3)
        )
        code, whole = chosen_code(self.codes, choice), self.codes[choice.mode]
        if any(choice[1:]) and not drops_layers(whole):
            raise InputError(f"layers and fillers are for 5G, and mode {mode} is {whole.name}")
        if whole.graph.digest != self.summary.modes[choice.mode].digest:
            raise InputError(f"cannot open the build in {self.path}: {_DIFFERENT}")
        record = self.summary.of_mode(choice.mode, code)
        return ModeBuild(
            self.path, record.to_dict(), code, record.decoder, self.options, self, choice
        )


def _read_json(file: Path) -> Any:
    try:
        return parsed_json(file.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{file} is damaged: {error}") from None


def open_build(directory: str | os.PathLike[str]) -> Build:
    """Open a directory that `build` wrote, wherever it has been moved to."""
    if isinstance(directory, ModeBuild):
        return directory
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
        if "modes" in design:
            return SetBuild(path, design, structure)
        record = Design.from_dict(design)
        code = Code.from_dict(structure)
        if code.graph.digest != record.code.digest:
            raise InputError(_DIFFERENT)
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
