"""A systematic encoder for a (55, 30) LDPC code, as Amaranth components.

`Encoder` has the ports of encoder.v, and `StreamEncoder` has `amaranth.lib.stream` ports. Both run
in the `sync` domain. This file holds the whole design, and needs qclift installed.
"""

import gen

OPTIONS = gen.HardwareOptions(
    arch='serial',
    lanes=11,
    interleave=None,
    symbols_per_beat=None,
    stream_width=None,
    module=None,
    sent_only=True,
)
CODE = gen.Code.from_dict(
    {
        "name": 'subcode',
        "Z": 11,
        "block_shape": [2, 5],
        "blocks": [[0, 0, 0], [0, 0, 1], [0, 1, 2], [0, 1, 7], [0, 2, 0], [0, 2, 3], [0, 3, 4],
         [0, 3, 8], [0, 4, 1], [0, 4, 5], [1, 0, 3], [1, 0, 9], [1, 1, 0], [1, 1, 4],
         [1, 2, 5], [1, 2, 6], [1, 3, 0], [1, 3, 2], [1, 4, 1], [1, 4, 8]],
        "N": 1,
        "indices": 0,
        "check_order": None,
        "punctured_blocks": [],
        "shortened": [0, 1, 2],
        "even": [[[11, 22], [33, 44]], [[0, 22], [44, 55]]],
        "tail": 2,
        "lanes": 11,
    }
)


class Encoder(gen.AxiEncoder):
    def __init__(self) -> None:
        super().__init__(CODE, OPTIONS)


class StreamEncoder(gen.StreamEncoder):
    def __init__(self) -> None:
        super().__init__(CODE, OPTIONS)
