"""`verify`'s check of the C model, on the frames that the cores get."""

from pathlib import Path
from typing import Any

from gen.hdl.export.c_model import C_HEADER, C_SOURCE
from gen.store.build_dir import Build
from hdl_tests.c_model import CModel, find_cc


def compile_c_model(build: Build, scratch: Path) -> CModel | str:
    """Or why there is none to check."""
    names = C_SOURCE, C_HEADER
    if not all(name in build.folder.written() and (build.path / name).exists() for name in names):
        return "the build has no C model"
    if not (compiler := find_cc()):
        return "there is no C compiler"
    sources = {name: build.read(name) for name in names}
    return CModel(scratch / "c", sources, compiler)


def c_model_report(model: CModel | str) -> dict[str, Any]:
    if isinstance(model, str):
        return {"frames": 0, "failures": 0, "mismatches": 0, "cause": None, "skipped": model}
    counts = {name: getattr(model, name) for name in ("frames", "failures", "mismatches", "cause")}
    return counts | {"skipped": None}
