"""qclift's Python API. These names are public; the modules behind them are not.

Each is imported on first use, which keeps `qclift --help` quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from gen.version import __version__

if TYPE_CHECKING:
    from gen.build_dir import Build, open_build
    from gen.codes.code import Code
    from gen.hdl.decoder import AxiDecoder, StreamDecoder
    from gen.hdl.options import HardwareOptions
    from gen.jobs.analyze import analyze
    from gen.jobs.build import build
    from gen.jobs.convert import convert
    from gen.jobs.decode import decode
    from gen.jobs.encode import encode
    from gen.jobs.fer import fer
    from gen.jobs.run_fer import run_fer
    from gen.jobs.run_frames import run_frames
    from gen.jobs.synth import synth
    from gen.jobs.verify import verify
    from gen.sources import load_code
    from sim.errors import InputError, QcliftError, ToolError
    from sim.spec import DecoderSpec

__all__ = [
    "AxiDecoder",
    "Build",
    "Code",
    "DecoderSpec",
    "HardwareOptions",
    "InputError",
    "QcliftError",
    "StreamDecoder",
    "ToolError",
    "__version__",
    "analyze",
    "build",
    "convert",
    "decode",
    "encode",
    "fer",
    "load_code",
    "open_build",
    "run_fer",
    "run_frames",
    "synth",
    "verify",
]

_HOMES = {
    "AxiDecoder": "gen.hdl.decoder",
    "Build": "gen.build_dir",
    "Code": "gen.codes.code",
    "DecoderSpec": "sim.spec",
    "HardwareOptions": "gen.hdl.options",
    "InputError": "sim.errors",
    "QcliftError": "sim.errors",
    "StreamDecoder": "gen.hdl.decoder",
    "ToolError": "sim.errors",
    "load_code": "gen.sources",
    "open_build": "gen.build_dir",
}
"""Every other name is the function of that name in `gen.jobs`."""


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'gen' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES.get(name, f"gen.jobs.{name}")), name)


def __dir__() -> list[str]:
    return __all__
