"""A systematic encoder for a (54, 31) LDPC code, as Amaranth components.

`Encoder` has the ports of encoder.v, and `StreamEncoder` has `amaranth.lib.stream` ports. Both run
in the `sync` domain. This file holds the whole design, and needs qclift installed.
"""

import gen

OPTIONS = gen.HardwareOptions(
    arch='serial',
    lanes=9,
    interleave=None,
    symbols_per_beat=None,
    stream_width=None,
    module=None,
)
CODE = gen.Code.from_dict(
    {
        "name": 'protograph-3x6',
        "Z": 9,
        "block_shape": [3, 6],
        "blocks": [[0, 0, 1], [0, 1, 2], [0, 2, 3], [0, 3, 1], [0, 4, 5], [0, 5, 6], [1, 0, 2],
         [1, 1, 0], [1, 2, 5], [1, 3, 5], [1, 4, 4], [1, 5, 2], [2, 0, 1], [2, 1, 5],
         [2, 2, 5], [2, 3, 7], [2, 4, 1], [2, 5, 5]],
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
