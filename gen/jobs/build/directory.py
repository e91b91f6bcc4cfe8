"""The stages of `build` that claim its directory, and fill it."""

import json
import os
from pathlib import Path

from gen.codes.circulants import as_circulants
from gen.codes.code import Code
from gen.codes.formats import alist_text, qc_text
from gen.hdl.export.companions import FILES
from gen.jobs.build.aims import Aims
from gen.jobs.build.cores import Cores
from gen.jobs.build.designer import Designer
from gen.jobs.build.handoff import HANDOFF_FILES
from gen.jobs.build.outcome import Settled
from gen.report.comparison import COMPARISON_PLOT
from gen.report.datasheet import datasheet, file_name
from gen.report.loss import LOSS_PLOT
from gen.report.throughput import THROUGHPUT_PLOT
from gen.store.build_dir import (
    DATASHEET,
    DESIGN,
    PAGE,
    STRUCTURE,
    added_sections,
    page_of,
)
from gen.store.folder import Folder
from gen.store.journal import close_journals
from gen.store.records import Design

_ALIST, _TABLE = "code.alist", "code.qc"
_EVIDENCE = ("boards/", "verify/", "fer-")


def folder_for(out: str | os.PathLike[str] | None, designer: Designer, N: int) -> Folder:
    source = designer.source
    default = Path("build", f"{file_name(source.name)}-N{N * source.N}-{designer.spec.rule}")
    return Folder(default if out is None else Path(out))


def reserve(out: str | os.PathLike[str] | None, designer: Designer, aims: Aims) -> None:
    """Raise now if the build could not be written, as far as its place is known."""
    names = [*FILES["decoder"], _ALIST, STRUCTURE, DATASHEET, DESIGN, *[_TABLE] * designer.keep_qc]
    if out is not None or not aims.picks_N:
        folder_for(out, designer, aims.N or 1).check_writable(names)


def _write(folder: Folder, files: dict[str, str], images: dict[str, bytes]) -> None:
    """Replace an earlier build. Its results stay in the datasheet if the design is the same."""
    same = all(
        folder.owns(name) and (folder.path / name).read_bytes() == files[name].encode()
        for name in (STRUCTURE, "decoder.v")
    )
    # A bitstream may hold the old encoder.
    encoder = FILES["encoder"].verilog
    if folder.owns(encoder) and encoder in files:
        same &= (folder.path / encoder).read_bytes() == files[encoder].encode()
    if same and folder.owns(DATASHEET):
        added = added_sections((folder.path / DATASHEET).read_text("utf-8"))
        files[DATASHEET] += added and f"\n{added}"
    # A bitstream or a waveform of the old design must not lie beside the new decoder.
    stale = [name for name in folder.written() if name.startswith(_EVIDENCE) and not same]
    optional = {
        _ALIST,
        _TABLE,
        LOSS_PLOT,
        THROUGHPUT_PLOT,
        COMPARISON_PLOT,
        *FILES["encoder"],
        *HANDOFF_FILES,
        *stale,
    }
    written: dict[str, str | bytes] = {**images, **files}
    if folder.can_write(PAGE):
        written[PAGE] = page_of(files[DATASHEET], folder, written)
    folder.write(written, discard=optional - {*written})


def replace_build(folder: Folder, files: dict[str, str], images: dict[str, bytes]) -> None:
    folder.create()
    with folder.locked():
        _write(folder, files, images)


def _exponent_table(code: Code) -> str:
    """In the hardware's order of rows, unless that takes the circulants apart."""
    whole = as_circulants(code).Z >= code.Z
    return qc_text(code if whole else code.in_given_order())


def write_build(folder: Folder, design: Design, settled: Settled, cores: Cores) -> None:
    code, timed = settled.code, settled.judged.plain if settled.judged else None
    files, sections = cores.files | {_ALIST: alist_text(code)}, cores.decoder.datasheet
    if design.lifting.keep_qc:
        files[_TABLE] = _exponent_table(code)
    if cores.encoder:
        sections += f"\n{cores.encoder.datasheet}"
    files[DATASHEET] = datasheet(design, sections, cores.images, timed)
    files[STRUCTURE] = json.dumps(code.to_dict(), separators=(",", ":")) + "\n"
    files[DESIGN] = json.dumps(design.to_dict(), indent=1) + "\n"
    replace_build(folder, files, cores.images)
    close_journals(folder)
