"""From what the user names as a code to a `Code`, and to the decoder settings that go with it."""

import logging
import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from gen.codes import adjust
from gen.codes.brief import is_brief, parse_brief
from gen.codes.catalogue import BUILT_INS
from gen.codes.code import MAX_NODES, Code
from gen.codes.formats import Reading, code_from_array, code_from_bytes
from gen.codes.formats.containers.files import blaming, read_bytes
from gen.codes.formats.matrices import nr
from gen.codes.protograph import Protograph
from gen.codes.recipes import from_recipe, is_recipe
from gen.codes.standards import names
from gen.codes.standards.packet import Packet
from gen.store.build_dir import open_build
from sim.common.errors import NOTES, InputError, QcliftWarning, say_unused
from sim.common.settings import whole_number
from sim.decoder.spec import NO_TABLES, PLAIN, DecoderSpec
from sim.ports import spans

Columns: TypeAlias = str | Iterable[int]
_FORMATS = ("alist", "qc", "exponents", "dense", "triplets", "row-lists", "nr", "dvb", "protograph")
_EXTENSIONS = (
    *(".alist", ".qc", ".txt", ".csv", ".tsv", ".m", ".mat", ".mtx", ".npy", ".npz"),
    *(".xlsx", ".pchk"),
)


def _is_on_disk(source: object) -> bool:
    built_in = isinstance(source, str) and source in BUILT_INS
    return isinstance(source, str | os.PathLike) and not built_in and os.path.exists(source)


def is_build(source: object) -> bool:
    return _is_on_disk(source) and os.path.isdir(source)  # type: ignore[arg-type]


def is_matrix_file(source: object) -> bool:
    return _is_on_disk(source) and not is_build(source)


def _name_of(path: Path) -> str:
    """The file's name without a known extension: in `252.252.3.252` the last dot starts none."""
    bare = Path(path.stem) if path.suffix == ".gz" else path
    name = bare.stem if bare.suffix.lower() in _EXTENSIONS else bare.name
    return "".join(letter if letter.isprintable() else "_" for letter in name)


def _ready_made(source: Code | str | os.PathLike[str], seed: int) -> Code:
    """From anything but a matrix file or an array."""
    if isinstance(source, Code):
        return source
    if is_build(source):
        return open_build(source).code
    if isinstance(source, str) and source in BUILT_INS:
        return BUILT_INS[source]()
    if isinstance(source, str) and is_recipe(source):
        return from_recipe(source, seed)
    if is_brief(source):
        parse_brief(str(source))
        raise InputError(
            f"{source} is no code until it is designed: run `build` with it as --code, and give "
            "the build directory here"
        )
    if names.is_named(text := os.fspath(source)):
        return names.named_code(text)
    if near := names.nearest_names(text):
        what = "names several codes" if names.names_under(text) else "is no file and no known name"
        raise InputError(
            f"no such code: {text!r} {what}; did you mean {' or '.join(near)}? "
            f"`qclift codes {names.family_of(near[0])}` lists them"
        )
    raise InputError(
        f"no such code: {text!r} is not a file, a build directory, a recipe such as "
        f"regular:504,3,6, a built-in name ({', '.join(BUILT_INS)}), or one of `qclift codes`"
    )


def _fitted(code: Code, Z: int | None, reading: Reading) -> Code:
    """A matrix as it was read, turned and given its circulants."""
    if isinstance(code, Protograph):
        return code
    code = adjust.oriented(code, reading.transpose)
    if not reading.scaling or Z is None:
        return adjust.structured(code, Z)
    reading.notes.append(f"shifts scaled from Z = {reading.Z}")
    return adjust.scaled(adjust.structured(code, reading.Z, "--scale-from"), Z)


def _read(parse: Callable[[Reading], Code], Z: int | None, reading: Reading) -> Code:
    def reads_well(**changes: Any) -> bool:
        fresh: dict[str, Any] = {"doubts": [], "notes": [], "heeded": set()}
        trial = replace(reading, **fresh | changes)
        try:
            return adjust.is_likely(_fitted(parse(trial), Z, trial))
        except InputError:
            return False

    reading.heeded.update(("Z", "transpose", "scale_from"))
    return _fitted(parse(replace(reading, reads_well=reads_well)), Z, reading)


def _with_unsent(
    code: Code, puncture: Columns | None, shorten: Columns | None, reading: Reading, built: bool
) -> Code:
    """A build keeps its own columns. Elsewhere `puncture` takes the place of the matrix's."""
    if puncture is not None:
        before, code = code.graph.punctured, adjust.punctured(code, puncture, more=built)
        if len(freed := np.flatnonzero(before & ~code.graph.punctured)):
            reading.doubts.append(
                f"--puncture takes the place of its own puncturing, so columns {spans(freed)} "
                "are now sent; list them too if they are not"
            )
    return code if shorten is None else adjust.shortened(code, shorten)


def _understood(code: Code, reading: Reading) -> str:
    rows, columns = code.block_shape
    if isinstance(code, Protograph):
        return "; ".join(
            [f"a {rows} × {columns} protograph of {len(code.blocks)} edges", *reading.notes]
        )
    blocks = f" ({rows} × {columns} blocks)" if code.Z > 1 else ""
    notes = [f"n = {code.n}, m = {code.m}, Z = {code.Z}{blocks}", *reading.notes]
    reminder = nr.puncturing_reminder(code.Z)
    reminded = reading.punctured or code.punctured_blocks or reminder in reading.doubts
    return "; ".join(notes + [reminder] * (nr.is_base_graph(code) and not reminded))


def load_code(
    source: Any,
    *,
    Z: int | None = None,
    seed: int = 0,
    transpose: bool | None = None,
    puncture: Columns | None = None,
    format: str | None = None,
    variable: str | None = None,
    shorten: Columns | None = None,
    header: bool | None = None,
    row_labels: bool | None = None,
    scale_from: int | None = None,
    reduce: bool = False,
    prune: bool = False,
) -> Code:
    """A name, a recipe, a matrix file, a build directory, an array or a `Code`.

    `seed` picks a recipe's code. `puncture` and `shorten` name columns from 0, beside a build
    directory's own. `prune` drops the checks that only work out a punctured column. The other
    keywords say how to read a file or an array.

    >>> load_code([[0, 0, 0], [0, 1, 2]], Z=5)
    <Code 'code': n=15, m=10, Z=5, N=1>
    """
    Z = None if Z is None else whole_number("Z", Z, 1, MAX_NODES)
    if format not in (None, *_FORMATS):
        raise InputError(f"unknown format {format!r}; choose from {', '.join(_FORMATS)}")
    if scale_from is not None:
        if Z is None:
            raise InputError("--scale-from needs --Z, the size to scale the shifts to")
        scale_from = whole_number(f"with Z = {Z}, scale_from", scale_from, Z, MAX_NODES)
    reading = Reading(
        Z=scale_from or Z,
        format=format,
        variable=variable,
        transpose=transpose,
        header=header,
        row_labels=row_labels,
        reduce=reduce,
        scaling=scale_from is not None,
        punctured=puncture is not None,
    )
    path = None
    if isinstance(source, Packet):
        raise InputError("a packet is for `encode`, `decode` and `fer`; give this job its code")
    if is_matrix_file(source):
        with blaming(path := Path(source)):
            parse = partial(code_from_bytes, read_bytes(path))
            code = replace(_read(parse, Z, reading), name=_name_of(path))
    elif isinstance(source, Code | str | os.PathLike):
        code = _ready_made(source, seed)
    else:
        code = _read(partial(code_from_array, source), Z, reading)
    told = {"Z": Z != code.Z and Z, "transpose": transpose, "format": format, "variable": variable}
    told |= {"header": header, "row_labels": row_labels, "scale_from": scale_from, "reduce": reduce}
    for name in (name for name, value in told.items() if value and name not in reading.heeded):
        flag = f"--{name.replace('_', '-')}"
        say_unused(
            flag, f"on {code.name}" + ", which is not read from a file" * (not reading.heeded)
        )
    understood, earlier = _understood(code, reading), code.doubts
    code = _with_unsent(code, puncture, shorten, reading, is_build(source))
    if prune and (whole := code) is (code := adjust.pruned(code.matrix())):
        say_unused("--prune", f"on {whole.name}, in which every check is of use")
    if path:
        logging.getLogger(NOTES).info("read %s: %s", path, understood)
    # The name alone, since a build's records should not depend on where the file lay.
    doubts = [f"{path.name}: {doubt}" if path else doubt for doubt in reading.doubts]
    if (every := (*earlier, *doubts)) != code.doubts:
        code = replace(code, doubts=every)
    for doubt in doubts:
        warnings.warn(doubt, QcliftWarning, stacklevel=2)
    return code


def load_matrix(source: Any, **reading: Any) -> Code:
    """`load_code` for a job that a protograph will not do for."""
    return load_code(source, **reading).matrix()


def _kind_of_input(llr_bits: int, thresholds: object) -> int | None:
    """The bits of a hard or a soft read, or None for LLRs. An `llr_table` suits only one kind."""
    return llr_bits if llr_bits == 1 or thresholds else None


def decoder_for(source: object, **settings: Any) -> DecoderSpec:
    """The given settings over a build's or a packet's, or the defaults. None means not given."""
    given = {name: value for name, value in settings.items() if value is not None}
    spec = open_build(source).spec if is_build(source) else DecoderSpec()  # type: ignore[arg-type]
    spec = source.spec if isinstance(source, Packet) else spec
    named = [name for name in given if name != "rule"]
    if given.get("rule", spec.rule) != spec.rule:
        given = {"threshold": None} | PLAIN | given
    if given.get("floating"):
        given = PLAIN | given
    if thresholds := given.get("read_thresholds"):
        given.setdefault("llr_bits", DecoderSpec(read_thresholds=thresholds).llr_bits)
    elif given.get("llr_bits", spec.llr_bits) != spec.llr_bits:
        given["read_thresholds"] = None
    after = given.get("llr_bits", spec.llr_bits), given.get("read_thresholds", spec.read_thresholds)
    if _kind_of_input(*after) != _kind_of_input(spec.llr_bits, spec.read_thresholds):
        given.setdefault("llr_table", None)
    if given.get("message_table") is not None:
        given = NO_TABLES | {"scale": 1.0, "offset": 0} | given
    elif given.keys() & {"scale", "offset"}:
        given = NO_TABLES | given
    if "scale" in given:
        # Asking for one correction of min-sum should not bring the other along.
        given.setdefault("offset", 0)
    elif "offset" in given:
        given["scale"] = 1.0
    spec = replace(spec, **given)
    for name in filter(spec.form.ignores, named):
        say_unused(f"--{name.replace('_', '-')}", f"on {spec.form.name}, {spec.schedule}")
    return spec
