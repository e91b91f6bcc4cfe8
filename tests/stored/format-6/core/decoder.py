"""A serial layered min-sum decoder for a (54, 31) LDPC code, as Amaranth components.

`Decoder` has the ports of decoder.v, and `StreamDecoder` has `amaranth.lib.stream` ports. Both run
in the `sync` domain. This file holds the whole design, and needs qclift installed.
"""

import gen

SPEC = gen.DecoderSpec(
    rule='min-sum',
    schedule='layered',
    iterations=6,
    threshold=None,
    llr_bits=3,
    message_bits=3,
    total_bits=None,
    llr_step=1.57,
    offset=0,
    scale=1.0,
    floating=False,
    message_table=[0, 1, 2, 2, 2, 3],
    rescue_tables=[[6, [0, 0, 0, 3]]],
)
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


class Decoder(gen.AxiDecoder):
    def __init__(self) -> None:
        super().__init__(CODE, SPEC, OPTIONS)


class StreamDecoder(gen.StreamDecoder):
    def __init__(self) -> None:
        super().__init__(CODE, SPEC, OPTIONS)
