"""A systematic encoder for 2 LDPC codes, as Amaranth components.

`Encoder` has the ports of encoder.v, and `StreamEncoder` has `amaranth.lib.stream` ports. Both run
in the `sync` domain. This file needs code.json beside it, and qclift installed.
"""

import json
from pathlib import Path

import gen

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


class StreamEncoder(gen.SetEncoder):
    def __init__(self) -> None:
        super().__init__(CODES, OPTIONS)


class Encoder(gen.AxiCore):
    def __init__(self) -> None:
        super().__init__(StreamEncoder())
