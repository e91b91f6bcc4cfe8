"""qclift's Python API. These names are public; the modules behind them are not.

Most are imported on first use, which keeps `qclift --help` quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from gen.version import __version__
from sim.common.errors import InputError, QcliftError, QcliftWarning, ToolError
from sim.decoder.spec import DecoderSpec

if TYPE_CHECKING:
    from gen.codes.code import Code
    from gen.hdl.decoder import AxiDecoder, StreamDecoder
    from gen.hdl.encoder.core import AxiEncoder, StreamEncoder
    from gen.hdl.framing.axi import AxiCore
    from gen.hdl.options import HardwareOptions
    from gen.hdl.sets.decoder import SetDecoder
    from gen.hdl.sets.encoder import SetEncoder
    from gen.jobs.analyze import analyze
    from gen.jobs.board.run_fer import run_fer
    from gen.jobs.board.run_frames import run_encode, run_frames
    from gen.jobs.board.synth import synth
    from gen.jobs.build.build import build
    from gen.jobs.codes import list_codes
    from gen.jobs.convert import convert
    from gen.jobs.decode import decode
    from gen.jobs.encode import encode
    from gen.jobs.fer.curves import fer
    from gen.jobs.packet import packet
    from gen.jobs.verify.campaign import verify
    from gen.store.build_dir import Build, open_build
    from gen.store.load import load_code

__all__ = [
    "AxiCore",
    "AxiDecoder",
    "AxiEncoder",
    "Build",
    "Code",
    "DecoderSpec",
    "HardwareOptions",
    "InputError",
    "QcliftError",
    "QcliftWarning",
    "SetDecoder",
    "SetEncoder",
    "StreamDecoder",
    "StreamEncoder",
    "ToolError",
    "__version__",
    "analyze",
    "build",
    "convert",
    "decode",
    "encode",
    "fer",
    "list_codes",
    "load_code",
    "open_build",
    "packet",
    "run_encode",
    "run_fer",
    "run_frames",
    "synth",
    "verify",
]

_HOMES = {
    "AxiCore": "gen.hdl.framing.axi",
    "AxiDecoder": "gen.hdl.decoder",
    "AxiEncoder": "gen.hdl.encoder.core",
    "Build": "gen.store.build_dir",
    "Code": "gen.codes.code",
    "build": "gen.jobs.build.build",
    "HardwareOptions": "gen.hdl.options",
    "SetDecoder": "gen.hdl.sets.decoder",
    "SetEncoder": "gen.hdl.sets.encoder",
    "StreamDecoder": "gen.hdl.decoder",
    "StreamEncoder": "gen.hdl.encoder.core",
    "fer": "gen.jobs.fer.curves",
    "list_codes": "gen.jobs.codes",
    "load_code": "gen.store.load",
    "open_build": "gen.store.build_dir",
    "run_encode": "gen.jobs.board.run_frames",
    "run_fer": "gen.jobs.board.run_fer",
    "run_frames": "gen.jobs.board.run_frames",
    "synth": "gen.jobs.board.synth",
    "verify": "gen.jobs.verify.campaign",
}
"""Every other name is the function of that name in `gen.jobs`."""


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'gen' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES.get(name, f"gen.jobs.{name}")), name)


def __dir__() -> list[str]:
    return __all__
