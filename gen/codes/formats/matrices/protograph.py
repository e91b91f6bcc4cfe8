"""A table whose entries count the edges between a check and a variable."""

from gen.codes.formats.containers.numbers import Numbers
from gen.codes.formats.containers.request import Reading
from gen.codes.protograph import MAX_PARALLEL_EDGES, Protograph
from sim.common.errors import InputError


def read_protograph(table: Numbers, reading: Reading) -> Protograph:
    if reading.Z is not None:
        raise InputError("a protograph has no circulants yet: give their size as --N, not as --Z")
    shape = table.rectangle()
    counts = table.whole("a protograph, whose entries count edges")
    cause = f"is more than the {MAX_PARALLEL_EDGES} edges that an entry may count"
    table.refuse(counts > MAX_PARALLEL_EDGES, f"{cause}; is this a table of exponents?")
    counts = counts.reshape(shape)
    if reading.transpose is None and shape[0] > shape[1]:
        raise InputError(
            f"{shape[0]} rows (checks) but only {shape[1]} columns, so the protograph looks "
            "transposed: pass --transpose"
        )
    return Protograph.from_counts(counts.T if reading.transpose else counts)
