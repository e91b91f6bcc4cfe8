"""A systematic encoder for a (42, 23) LDPC code, as Amaranth components.

`Encoder` has the ports of encoder.v, and `StreamEncoder` has `amaranth.lib.stream` ports. Both run
in the `sync` domain. This file holds the whole design, and needs qclift installed.
"""

import gen

OPTIONS = gen.HardwareOptions(
    arch='serial',
    lanes=7,
    interleave=1,
    symbols_per_beat=None,
    stream_width=None,
    module=None,
    output='soft',
    syndrome=True,
    registers=True,
    idle=True,
    count_changes=True,
)
CODE = gen.Code.from_dict(
    {
        "name": 'protograph-3x6',
        "Z": 7,
        "block_shape": [3, 6],
        "blocks": [[0, 0, 0], [0, 1, 1], [0, 2, 2], [0, 3, 3], [0, 4, 4], [0, 5, 5], [1, 0, 0],
         [1, 1, 2], [1, 2, 4], [1, 3, 6], [1, 4, 1], [1, 5, 3], [2, 0, 0], [2, 1, 4],
         [2, 2, 1], [2, 3, 5], [2, 4, 2], [2, 5, 6]],
        "N": 1,
        "indices": 0,
        "check_order": None,
        "punctured_blocks": [],
    }
)


class Encoder(gen.AxiEncoder):
    def __init__(self) -> None:
        super().__init__(CODE, OPTIONS)


class StreamEncoder(gen.StreamEncoder):
    def __init__(self) -> None:
        super().__init__(CODE, OPTIONS)
