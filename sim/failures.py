"""The frames that a simulation got wrong, kept so that they can be replayed."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

from sim.common.archives import archive_bytes, read_archive
from sim.common.arrays import Array, Bits, Floats
from sim.common.errors import InputError
from sim.common.files import parsed_json
from sim.decoder.spec import DecoderSpec


@dataclass(frozen=True)
class FailingFrames:
    """The arrays have one row or entry for each frame."""

    digest: str
    """The `Graph.digest` of the code."""
    decoder: DecoderSpec
    channel: str
    x: Floats
    sent: Bits
    received: Array
    """The decoder's input, as `sim.model.decode` takes it."""

    def to_bytes(self) -> bytes:
        return archive_bytes(vars(self) | {"decoder": json.dumps(self.decoder.to_dict())})


def load_failures(path: str | os.PathLike[str]) -> FailingFrames:
    what = "a file of failing frames from `qclift fer`"
    stored = read_archive(Path(path), what, FailingFrames.__annotations__)
    x, sent, received = stored["x"], stored["sent"], stored["received"]
    try:
        decoder = DecoderSpec(**parsed_json(str(stored["decoder"])))
        if sent.ndim != 2 or sent.shape != received.shape or x.shape != sent.shape[:1]:
            raise ValueError("its arrays differ in shape")
    except (TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    return FailingFrames(str(stored["digest"]), decoder, str(stored["channel"]), x, sent, received)
