"""From what the user names as a code to a `Code`, and to the decoder settings that go with it."""

import os
from dataclasses import replace
from typing import Any

from gen.build_dir import open_build
from gen.codes.catalogue import BUILT_INS
from gen.codes.code import Code
from sim.errors import InputError
from sim.spec import DecoderSpec


def _is_build(source: object) -> bool:
    named = isinstance(source, str | os.PathLike) and source not in BUILT_INS
    return named and os.path.isdir(source)  # type: ignore[arg-type]


def load_code(source: Any, *, Z: int | None = None, seed: int = 0) -> Code:
    """A built-in name, a recipe, a matrix file, a build directory, an array or a `Code`."""
    if isinstance(source, Code):
        return source
    if _is_build(source):
        return open_build(source).code
    if source in BUILT_INS:
        return BUILT_INS[source]()
    raise InputError(f"no such code: {source}")


def decoder_for(source: object, **settings: Any) -> DecoderSpec:
    """The given settings over a build directory's, or over the defaults. None means not given."""
    given = {name: value for name, value in settings.items() if value is not None}
    spec = open_build(source).spec if _is_build(source) else DecoderSpec()  # type: ignore[arg-type]
    if given.get("rule", spec.rule) != spec.rule:
        given.setdefault("threshold", None)
    if "scale" in given:
        # Asking for normalised min-sum should not bring the default offset along.
        given.setdefault("offset", 0)
    return replace(spec, **given)
