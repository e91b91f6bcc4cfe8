"""A serial layered min-sum decoder for 2 LDPC codes, as Amaranth components.

`Decoder` has the ports of decoder.v, and `StreamDecoder` has `amaranth.lib.stream` ports. Both run
in the `sync` domain. This file needs code.json beside it, and qclift installed.
"""

import json
from pathlib import Path

import gen

SPEC = gen.DecoderSpec(
    rule='min-sum',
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
    lanes=None,
    interleave=None,
    symbols_per_beat=None,
    stream_width=None,
    module=None,
)
STORED = json.loads(Path(__file__).with_name("code.json").read_bytes())
CODES = [gen.Code.from_dict(code) for code in STORED["codes"]]


class StreamDecoder(gen.SetDecoder):
    def __init__(self) -> None:
        super().__init__(CODES, SPEC, OPTIONS)


class Decoder(gen.AxiCore):
    def __init__(self) -> None:
        super().__init__(StreamDecoder())
