"""A serial layered min-sum decoder for a (128, 64) LDPC code, as Amaranth components.

`Decoder` has the ports of decoder.v, and `StreamDecoder` has `amaranth.lib.stream` ports. Both run
in the `sync` domain. This file holds the whole design, and needs qclift installed.
"""

import gen

SPEC = gen.DecoderSpec(
    rule='min-sum',
    schedule='layered',
    iterations=6,
    threshold=None,
    llr_bits=5,
    message_bits=3,
    total_bits=None,
    llr_step=0.407,
    offset=0.0,
    scale=1.0,
    floating=False,
    message_table=[0, 0, 0, 0, 0, 6, 6, 6, 6, 6, 6, 6, 6, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 31],
    llr_table=[0, 2, 4, 6, 8, 10, 12, 14, 16, 17, 19, 21, 23, 25, 27, 29],
    rescue_tables=[[4, [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 26, 26, 26, 26, 26, 26, 26, 26, 26, 26, 26, 26, 26, 26, 26, 26, 26, 26, 26, 26, 26, 26, 26, 26, 44, 44, 44, 44, 44, 44, 44, 44, 44, 44, 44, 44, 44, 44, 44, 44, 63]]],
)
OPTIONS = gen.HardwareOptions(
    arch='serial',
    lanes=4,
    interleave=None,
    symbols_per_beat=None,
    stream_width=None,
    module=None,
)
CODE = gen.Code.from_dict(
    {
        "name": 'design-64-1_2',
        "Z": 4,
        "block_shape": [16, 32],
        "blocks": [[0, 2, 3], [0, 6, 2], [0, 20, 2], [0, 21, 3], [0, 24, 1], [0, 25, 3],
         [0, 26, 1], [1, 1, 3], [1, 7, 2], [1, 11, 3], [1, 25, 2], [1, 28, 2],
         [1, 30, 3], [1, 31, 1], [2, 3, 1], [2, 7, 0], [2, 8, 1], [2, 10, 1],
         [2, 12, 1], [2, 14, 2], [2, 19, 2], [3, 0, 2], [3, 6, 2], [3, 8, 2], [3, 9, 2],
         [3, 13, 1], [3, 16, 1], [3, 22, 0], [4, 0, 3], [4, 2, 0], [4, 3, 1],
         [4, 19, 0], [4, 24, 3], [4, 27, 1], [4, 28, 2], [5, 0, 1], [5, 1, 1],
         [5, 2, 3], [5, 10, 2], [5, 22, 2], [5, 28, 3], [5, 29, 1], [6, 0, 3],
         [6, 1, 2], [6, 3, 0], [6, 11, 0], [6, 20, 0], [6, 22, 2], [6, 23, 0],
         [7, 1, 0], [7, 2, 1], [7, 3, 0], [7, 9, 3], [7, 15, 2], [7, 19, 0], [7, 20, 3],
         [8, 4, 0], [8, 5, 1], [8, 6, 3], [8, 7, 0], [8, 15, 3], [8, 16, 0], [8, 18, 0],
         [9, 4, 1], [9, 6, 1], [9, 8, 0], [9, 17, 3], [9, 18, 3], [9, 29, 1],
         [9, 31, 1], [10, 5, 0], [10, 8, 2], [10, 12, 1], [10, 17, 3], [10, 18, 0],
         [10, 23, 3], [10, 25, 3], [11, 4, 1], [11, 5, 3], [11, 7, 3], [11, 17, 0],
         [11, 25, 1], [11, 26, 0], [11, 27, 0], [12, 2, 0], [12, 3, 0], [12, 4, 3],
         [12, 5, 3], [12, 9, 0], [12, 13, 2], [12, 17, 3], [13, 1, 0], [13, 2, 0],
         [13, 4, 2], [13, 5, 1], [13, 10, 0], [13, 18, 3], [13, 21, 2], [14, 0, 3],
         [14, 1, 1], [14, 5, 0], [14, 14, 0], [14, 17, 2], [14, 18, 1], [14, 24, 0],
         [15, 0, 2], [15, 3, 2], [15, 4, 2], [15, 11, 1], [15, 17, 3], [15, 18, 1],
         [15, 30, 2]],
        "N": 1,
        "indices": 0,
        "check_order": None,
        "punctured_blocks": [],
    }
)


class Decoder(gen.AxiDecoder):
    def __init__(self) -> None:
        super().__init__(CODE, SPEC, OPTIONS)


class StreamDecoder(gen.StreamDecoder):
    def __init__(self) -> None:
        super().__init__(CODE, SPEC, OPTIONS)
