"""Several codes for one pair of cores, and the code that each frame chooses among them."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from gen.codes.code import Code
from gen.codes.formats.matrices import nr
from gen.codes.standards import names
from sim.common.errors import InputError
from sim.ports import CodeChoice, count_bits

MAX_MODES = 512
LEAST_LAYERS = 4
"""5G's first four block rows hold each other up, and every later one only adds a parity block."""


def drops_layers(code: Code) -> bool:
    """Whether it is a named 5G code, whose frames choose their layers and fillers."""
    named = names.is_named(code.name) and names.family_of(code.name) == "nr"
    return named and code.N == 1 and not code.shortened and nr.is_base_graph(code)


def most_dropped(code: Code) -> int:
    return code.block_shape[0] - LEAST_LAYERS if drops_layers(code) else 0


def message_blocks(code: Code) -> int:
    return code.block_shape[1] - code.block_shape[0]


def most_fillers(code: Code) -> int:
    """They end the message, and stop short of its punctured start."""
    return (message_blocks(code) - len(code.punctured_blocks)) * code.Z * drops_layers(code)


def choice_widths(codes: Sequence[Code]) -> dict[str, int]:
    """The ports by which a frame chooses its code."""
    widths = {"mode": count_bits(len(codes) - 1)}
    if graphs := [*filter(drops_layers, codes)]:
        widths["layers"] = count_bits(max(code.block_shape[0] for code in graphs))
        widths["fillers"] = count_bits(max(map(most_fillers, graphs)))
    return widths


@lru_cache(maxsize=4)
def _cut(code: Code, layers: int, fillers: int) -> Code:
    message = message_blocks(code)
    cut = Code.from_blocks(
        (layers, message + layers),
        code.blocks[code.blocks[:, 0] < layers],
        Z=code.Z,
        punctured_blocks=code.punctured_blocks,
        name=code.name,
    )
    return cut.with_shortened(np.arange(message * code.Z - fillers, message * code.Z))


def chosen_code(codes: Sequence[Code], choice: CodeChoice) -> Code:
    """The code of a frame that shows these values at the ports. It raises if there is none."""
    mode, layers, fillers = choice
    if not 0 <= mode < len(codes):
        raise InputError(f"there is no mode {mode}: the modes run from 0 to {len(codes) - 1}")
    if not drops_layers(code := codes[mode]):
        return code
    rows = code.block_shape[0]
    if layers and layers < LEAST_LAYERS:
        raise InputError(f"{code.name} has from {LEAST_LAYERS} to {rows} layers, not {layers}")
    if not 0 <= fillers <= most_fillers(code):
        raise InputError(f"{code.name} has up to {most_fillers(code):,} fillers, not {fillers:,}")
    layers = min(layers or rows, rows)
    return code if (layers, fillers) == (rows, 0) else _cut(code, layers, fillers)
