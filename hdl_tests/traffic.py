"""What crosses a decoder's ports, in the form that both benches read and write.

A *beat* is a row of bytes: `tdata`, then two for `max_iterations` or `tuser`, then one for `tlast`.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from sim.arrays import Array, Bits, Ints
from sim.ports import Status, count_bits, whole_bytes

TRAILER = 3
# The files in a bench's working folder.
PORTS, STIMULUS, EXPECTED, OBSERVED, FAULT = (
    "ports.json",
    "stimulus.bin",
    "expected.bin",
    "observed.bin",
    "fault.txt",
)


@dataclass(frozen=True, kw_only=True)
class Ports:
    """What a bench must know of a decoder. The names are those in `design.json`."""

    top: str
    n: int
    iterations: int
    symbols_per_beat: int
    symbol_bits: int
    latency: int
    latency_per_iteration: int
    interleave: int
    capacity: int

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Ports":
        return cls(**{field.name: values[field.name] for field in fields(cls)})

    @classmethod
    def load(cls, folder: Path) -> "Ports":
        return cls.from_dict(json.loads((folder / PORTS).read_text()))

    def save(self, folder: Path) -> None:
        (folder / PORTS).write_text(json.dumps(asdict(self)))

    @property
    def beats(self) -> int:
        return -(-self.n // self.symbols_per_beat)

    @property
    def input_bytes(self) -> int:
        return whole_bytes(self.symbols_per_beat * self.symbol_bits)

    @property
    def output_bytes(self) -> int:
        return whole_bytes(self.symbols_per_beat)

    @property
    def limit_bits(self) -> int:
        return count_bits(self.iterations)

    @property
    def patience(self) -> int:
        """Clocks that a working decoder never needs for its next frame, even under stalls."""
        slowest = self.latency + (self.iterations + 2) * self.latency_per_iteration
        return slowest + 40 * self.beats + 1000

    def _pack(self, symbols: Array, bits: int, beside: Array) -> Bits:
        """Frames × beats × bytes, with `tlast` on each frame's last beat."""
        count = len(symbols)
        padded = np.zeros((count, self.beats * self.symbols_per_beat), np.uint8)
        padded[:, : self.n] = symbols.astype(np.uint8)
        digits = np.unpackbits(padded[..., None], axis=2, count=bits, bitorder="little")
        data = np.packbits(digits.reshape(count, self.beats, -1), axis=2, bitorder="little")
        trailer = np.zeros((count, self.beats, TRAILER), np.uint8)
        trailer[..., 0], trailer[..., 1], trailer[:, -1, 2] = beside & 255, beside >> 8, 1
        return np.concatenate([data, trailer], axis=2)

    def input_beats(self, symbols: Array, limits: Ints, lengths: Ints) -> Bits:
        """The beats of all frames, each frame cut or repeated to its length."""
        # After a frame's first beat, `max_iterations` must not matter.
        decoys = np.repeat(limits[:, None] ^ (1 << self.limit_bits) - 1, self.beats, axis=1)
        decoys[:, 0] = limits
        whole = self._pack(symbols, self.symbol_bits, decoys)
        frame = np.repeat(np.arange(len(lengths)), lengths)
        position = np.arange(len(frame)) - (np.cumsum(lengths) - lengths)[frame]
        beats: Bits = whole[frame, position % self.beats]
        beats[:, -1] = position == lengths[frame] - 1
        return beats

    def output_beats(self, bits: Bits, user: Ints) -> Bits:
        return self._pack(bits, 1, user[:, None])

    def read_output(self, file: Path) -> Bits:
        """The whole frames in a file of output beats."""
        raw = np.fromfile(file, np.uint8) if file.exists() else np.zeros(0, np.uint8)
        size = self.beats * (self.output_bytes + TRAILER)
        return raw[: len(raw) // size * size].reshape(-1, self.beats, size // self.beats)

    def decoded_bits(self, beats: Bits) -> Bits:
        data = beats[..., :-TRAILER]
        bits = np.unpackbits(data, axis=2, count=self.symbols_per_beat, bitorder="little")
        return bits.reshape(len(beats), self.beats * self.symbols_per_beat)[:, : self.n]

    def difference(self, observed: Bits, expected: Bits) -> str:
        """In words, how one frame's beats differ from the model's."""
        got, wanted = self.decoded_bits(np.stack([observed, expected]))
        found = []
        if len(columns := np.flatnonzero(got != wanted)):
            found.append(f"{len(columns)} wrong bits, the first in column {columns[0]}")
        users, models = (side_values(beats) for beats in (observed, expected))
        user, model = int(users[np.argmax(users != models)]), int(models[0])
        for name, ours, theirs in zip(
            Status._fields, *map(Status.unpack, (user, model)), strict=True
        ):
            if ours != theirs:
                found.append(f"{name} is {ours}, not {theirs}")
        if (observed[:, -1] != expected[:, -1]).any():
            found.append("tlast is misplaced")
        return "; ".join(found) or "the padding is not zero"


def side_values(beats: Bits) -> Ints:
    """Each beat's `max_iterations` or `tuser`."""
    return beats[..., -3].astype(np.int64) | beats[..., -2].astype(np.int64) << 8
