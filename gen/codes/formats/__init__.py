"""Matrix files: read by content, never by extension, and written in the formats of other tools."""

from gen.codes.formats.containers.request import Reading
from gen.codes.formats.matrices.alist import alist_text
from gen.codes.formats.matrices.arrays import code_from_array
from gen.codes.formats.matrices.reading import code_from_bytes
from gen.codes.formats.matrices.tables import qc_text

__all__ = ["Reading", "alist_text", "code_from_array", "code_from_bytes", "qc_text"]
