"""A systematic encoder for a (48, 24) LDPC code, as Amaranth components.

`Encoder` has the ports of encoder.v, and `StreamEncoder` has `amaranth.lib.stream` ports. Both run
in the `sync` domain. This file holds the whole design, and needs qclift installed.
"""

import gen

OPTIONS = gen.HardwareOptions(
    arch='serial',
    lanes=6,
    interleave=None,
    symbols_per_beat=None,
    stream_width=None,
    module=None,
)
CODE = gen.Code.from_dict(
    {
        "name": 'protograph',
        "Z": 6,
        "block_shape": [4, 8],
        "blocks": [[0, 0, 5], [0, 1, 0], [0, 3, 1], [0, 5, 2], [0, 7, 3], [1, 0, 5], [1, 1, 4],
         [1, 2, 2], [1, 4, 3], [1, 6, 0], [2, 1, 5], [2, 2, 1], [2, 3, 5], [2, 4, 3],
         [2, 5, 3], [2, 6, 2], [2, 7, 5], [3, 0, 4], [3, 2, 2], [3, 3, 3], [3, 4, 0],
         [3, 5, 5], [3, 6, 2], [3, 7, 4]],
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
