"""A serial layered min-sum decoder for a (72, 36) LDPC code, as Amaranth components.

`Decoder` has the ports of decoder.v, and `StreamDecoder` has `amaranth.lib.stream` ports. Both run
in the `sync` domain. This file holds the whole design, and needs qclift installed.
"""

import gen

SPEC = gen.DecoderSpec(
    rule='min-sum',
    schedule='layered',
    layer_rows=12,
    iterations=5,
    threshold=None,
    llr_bits=4,
    message_bits=4,
    total_bits=None,
    llr_step=1.125,
    offset=0,
    scale=0.75,
    floating=False,
)
OPTIONS = gen.HardwareOptions(
    arch='serial',
    lanes=12,
    interleave=None,
    symbols_per_beat=None,
    stream_width=None,
    module=None,
)
CODE = gen.Code.from_dict(
    {
        "name": 'stored',
        "Z": 1,
        "block_shape": [18, 36],
        "blocks": [[0, 0, 0], [0, 3, 0], [0, 16, 0], [0, 18, 0], [1, 5, 0], [1, 6, 0], [1, 13, 0],
         [1, 18, 0], [1, 19, 0], [2, 8, 0], [2, 11, 0], [2, 12, 0], [2, 19, 0],
         [2, 20, 0], [3, 1, 0], [3, 4, 0], [3, 17, 0], [3, 20, 0], [3, 21, 0],
         [4, 0, 0], [4, 7, 0], [4, 14, 0], [4, 21, 0], [4, 22, 0], [5, 6, 0], [5, 9, 0],
         [5, 13, 0], [5, 22, 0], [5, 23, 0], [6, 2, 0], [6, 5, 0], [6, 12, 0],
         [6, 23, 0], [6, 24, 0], [7, 1, 0], [7, 8, 0], [7, 15, 0], [7, 24, 0],
         [7, 25, 0], [8, 7, 0], [8, 10, 0], [8, 14, 0], [8, 25, 0], [8, 26, 0],
         [9, 0, 0], [9, 3, 0], [9, 13, 0], [9, 26, 0], [9, 27, 0], [10, 2, 0],
         [10, 9, 0], [10, 16, 0], [10, 27, 0], [10, 28, 0], [11, 8, 0], [11, 11, 0],
         [11, 15, 0], [11, 28, 0], [11, 29, 0], [12, 1, 0], [12, 4, 0], [12, 14, 0],
         [12, 29, 0], [12, 30, 0], [13, 3, 0], [13, 10, 0], [13, 17, 0], [13, 30, 0],
         [13, 31, 0], [14, 6, 0], [14, 9, 0], [14, 16, 0], [14, 31, 0], [14, 32, 0],
         [15, 2, 0], [15, 5, 0], [15, 15, 0], [15, 32, 0], [15, 33, 0], [16, 4, 0],
         [16, 11, 0], [16, 12, 0], [16, 33, 0], [16, 34, 0], [17, 7, 0], [17, 10, 0],
         [17, 17, 0], [17, 34, 0], [17, 35, 0]],
        "N": 2,
        "indices": [[1], [0], [0], [0], [0], [1], [0], [0], [0], [0], [0], [1], [1], [1], [0], [0],
         [0], [0], [1], [1], [0], [1], [1], [1], [0], [0], [0], [0], [1], [0], [0], [1],
         [1], [1], [1], [1], [1], [1], [1], [1], [0], [1], [1], [0], [0], [0], [1], [1],
         [1], [1], [0], [0], [1], [0], [0], [1], [1], [0], [1], [0], [1], [1], [0], [0],
         [1], [1], [1], [0], [0], [1], [0], [1], [1], [1], [0], [1], [1], [1], [0], [1],
         [1], [1], [1], [1], [0], [0], [1], [0], [1]],
        "check_order": [0, 3, 6, 9, 12, 15, 1, 4, 7, 10, 13, 16, 2, 5, 8, 11, 14, 17],
        "punctured_blocks": [],
    }
)


class Decoder(gen.AxiDecoder):
    def __init__(self) -> None:
        super().__init__(CODE, SPEC, OPTIONS)


class StreamDecoder(gen.StreamDecoder):
    def __init__(self) -> None:
        super().__init__(CODE, SPEC, OPTIONS)
