"""A serial layered min-sum decoder for a (55, 30) LDPC code, as Amaranth components.

`Decoder` has the ports of decoder.v, and `StreamDecoder` has `amaranth.lib.stream` ports. Both run
in the `sync` domain. This file holds the whole design, and needs qclift installed.
"""

import gen

SPEC = gen.DecoderSpec(
    rule='min-sum',
    schedule='layered',
    layer_rows=11,
    iterations=6,
    threshold=None,
    llr_bits=5,
    message_bits=3,
    total_bits=None,
    llr_step=0.523,
    offset=0,
    scale=1.0,
    floating=False,
    message_table=[0, 0, 0, 0, 0, 0, 0, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 31],
    llr_table=[0, 4, 8, 13, 17, 21, 25, 29, 34, 38, 42, 46, 50, 55, 59, 63],
)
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


class Decoder(gen.AxiDecoder):
    def __init__(self) -> None:
        super().__init__(CODE, SPEC, OPTIONS)


class StreamDecoder(gen.StreamDecoder):
    def __init__(self) -> None:
        super().__init__(CODE, SPEC, OPTIONS)
