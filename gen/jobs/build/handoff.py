"""The files that a build hands to other teams. A user's own file of such a name stops no build."""

from gen.codes.code import Code
from gen.codes.formats import alist_text
from gen.hdl.export.c_model import C_FILES
from gen.hdl.export.overview import overview_files
from gen.hdl.export.software import CONSTRAINTS, constraints
from gen.hdl.options import HardwareOptions
from gen.jobs.build.throughput import Order
from gen.store.build_dir import PAGE
from gen.store.folder import Folder

SYNDROME_MATRIX = "syndrome.alist"
_SINGLE = (*CONSTRAINTS, *overview_files("decoder"), *overview_files("encoder"), SYNDROME_MATRIX)
HANDOFF_FILES = (*C_FILES, *_SINGLE, PAGE)


def syndrome_matrix(code: Code, options: HardwareOptions) -> dict[str, str]:
    return {SYNDROME_MATRIX: alist_text(code.in_given_order())} if options.syndrome else {}


def handed_off(
    files: dict[str, str], order: Order | None, folder: Folder, cautions: list[str]
) -> dict[str, str]:
    """With the constraints, and less what would overwrite a user's file, which `cautions` get."""
    kept = files | constraints(order.mhz if order else None)
    for group in [C_FILES, *((name,) for name in _SINGLE if name in kept), (PAGE,)]:
        if foreign := [name for name in group if not folder.can_write(name)]:
            kept = {name: text for name, text in kept.items() if name not in group}
            what = "the C model is left out" if group[1:] else "it is left as it is"
            cautions.append(
                f"{foreign[0]} is not as qclift wrote it, so {what}; move it to get a new one"
            )
    return kept
