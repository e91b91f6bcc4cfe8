"""A serial layered gallager-b decoder for a (128, 64) LDPC code, as Amaranth components.

`Decoder` has the ports of decoder.v, and `StreamDecoder` has `amaranth.lib.stream` ports. Both run
in the `sync` domain. This file holds the whole design, and needs qclift installed.
"""

import gen

SPEC = gen.DecoderSpec(
    rule='gallager-b',
    schedule='layered',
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
    lanes=8,
    interleave=3,
    symbols_per_beat=3,
    stream_width=None,
    module=None,
    blocks_per_clock=2,
    decoders=1,
)
CODE = gen.Code.from_dict(
    {
        "name": 'ccsds-tc:128',
        "Z": 16,
        "block_shape": [4, 8],
        "blocks": [[0, 0, 0], [0, 0, 7], [0, 1, 2], [0, 2, 14], [0, 3, 6], [0, 5, 0], [0, 6, 13],
         [0, 7, 0], [1, 0, 6], [1, 1, 0], [1, 1, 15], [1, 2, 0], [1, 3, 1], [1, 4, 0],
         [1, 6, 0], [1, 7, 7], [2, 0, 4], [2, 1, 1], [2, 2, 0], [2, 2, 15], [2, 3, 14],
         [2, 4, 11], [2, 5, 0], [2, 7, 3], [3, 0, 0], [3, 1, 1], [3, 2, 9], [3, 3, 0],
         [3, 3, 13], [3, 4, 14], [3, 5, 1], [3, 6, 0]],
        "N": 1,
        "indices": 0,
        "check_order": [0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15, 16, 18, 20, 22, 24, 26,
         28, 30, 17, 19, 21, 23, 25, 27, 29, 31, 32, 34, 36, 38, 40, 42, 44, 46, 33, 35,
         37, 39, 41, 43, 45, 47, 48, 50, 52, 54, 56, 58, 60, 62, 49, 51, 53, 55, 57, 59,
         61, 63],
        "punctured_blocks": [],
    }
)


class Decoder(gen.AxiDecoder):
    def __init__(self) -> None:
        super().__init__(CODE, SPEC, OPTIONS)


class StreamDecoder(gen.StreamDecoder):
    def __init__(self) -> None:
        super().__init__(CODE, SPEC, OPTIONS)
