"""A serial layered min-sum decoder for a (48, 24) LDPC code, as Amaranth components.

`Decoder` has the ports of decoder.v, and `StreamDecoder` has `amaranth.lib.stream` ports. Both run
in the `sync` domain. This file holds the whole design, and needs qclift installed.
"""

import gen

SPEC = gen.DecoderSpec(
    rule='min-sum',
    schedule='layered',
    iterations=8,
    threshold=None,
    llr_bits=2,
    message_bits=3,
    total_bits=None,
    llr_step=1.125,
    offset=0,
    scale=1.0,
    floating=False,
    message_table=[0, 1, 1, 3, 3, 5],
    llr_table=[2, 7],
    ties='channel',
    read_thresholds=[0.49],
)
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


class Decoder(gen.AxiDecoder):
    def __init__(self) -> None:
        super().__init__(CODE, SPEC, OPTIONS)


class StreamDecoder(gen.StreamDecoder):
    def __init__(self) -> None:
        super().__init__(CODE, SPEC, OPTIONS)
