"""What crosses a core's ports, in the form that both benches read and write.

A *beat* is a row of bytes: `tdata`, any bits of a syndrome, then five for the packed request or
`tuser`, four for `tid`, and one for `tlast`.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from sim.common.arrays import Array, Bits, Ints
from sim.ports import (
    CodeChoice,
    FrameRequest,
    Status,
    pack_fields,
    request_widths,
    status_bits,
    whole_bytes,
)

_SIDE, _TAG = 5, 4
TRAILER = _SIDE + _TAG + 1
MOST_REQUEST_BITS = 8 * _SIDE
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
    """What a bench must know of a core. The names are those in `design.json`."""

    core: str = "decoder"
    """Or "encoder", which has no status and no limit on iterations."""
    top: str
    symbols_in: int
    symbols_out: int
    symbols_per_beat: int
    latency: int
    capacity: int
    symbol_bits: int = 1
    output_symbol_bits: int = 1
    iterations: int = 0
    latency_per_iteration: int = 0
    interleave: int = 1
    tag_bits: int | None = None
    sent_only: bool = False
    output: str = "codeword"
    count_changes: bool = False
    syndrome: bool = False
    registers: bool = False
    idle: bool = False
    checks_shortened: bool = True
    """False for a decoder of an earlier release, which let a shortened column be 1."""
    choice_widths: dict[str, int] = field(default_factory=dict)
    """In a core for several codes, the ports that choose one."""
    choice: CodeChoice | None = None
    """What those show, if the sizes above are one code's."""
    room: int | None = None
    """The symbols that fit in a beat, if that code uses fewer."""
    bad_mode_bit: int = 0

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Ports":
        return cls(**{f.name: values[f.name] for f in fields(cls) if f.name in values})

    @classmethod
    def load(cls, folder: Path) -> "Ports":
        return cls.from_dict(json.loads((folder / PORTS).read_text()))

    def save(self, folder: Path) -> None:
        (folder / PORTS).write_text(json.dumps(asdict(self)))

    @property
    def source(self) -> str:
        return f"{self.core}.v"

    @property
    def has_status(self) -> bool:
        return self.core == "decoder"

    @property
    def has_user(self) -> bool:
        return self.has_status or bool(self.choice_widths)

    @property
    def beats(self) -> int:
        return -(-self.symbols_in // self.symbols_per_beat)

    @property
    def beats_out(self) -> int:
        return -(-self.symbols_out // self.symbols_per_beat)

    @property
    def input_bytes(self) -> int:
        return whole_bytes((self.room or self.symbols_per_beat) * self.symbol_bits)

    @property
    def syndrome_bytes(self) -> int:
        return whole_bytes(self.room or self.symbols_per_beat) * self.syndrome

    @property
    def output_bytes(self) -> int:
        return whole_bytes((self.room or self.symbols_per_beat) * self.output_symbol_bits)

    @property
    def request_widths(self) -> dict[str, int]:
        return (request_widths(self.iterations) if self.has_status else {}) | self.choice_widths

    @property
    def patience(self) -> int:
        """Clocks that a working core never needs for its next frame, even under stalls."""
        slowest = self.latency + (self.iterations + 2) * self.latency_per_iteration
        return slowest + 40 * max(self.beats, self.beats_out) + 1000

    def tags(self, count: int, first: int = 0) -> Ints:
        """One for each frame. Neighbours differ, and every bit varies."""
        spread: Ints = np.arange(first + 1, first + count + 1) * 0x9E3779B9
        return spread % (1 << (self.tag_bits or 0))

    def _data(self, symbols: Array, bits: int, padding: int) -> Bits:
        """Frames × beats × bytes."""
        (count, length), size = symbols.shape, self.symbols_per_beat
        beats = -(-length // size)
        padded = np.full((count, beats * size), padding, "<i2" if bits > 8 else "i1")
        padded[:, :length] = symbols
        unused = (0, 0), (0, 0), (0, (self.room or size) - size)
        padded = np.pad(padded.reshape(count, beats, -1), unused, constant_values=padding)
        digits = np.unpackbits(padded[..., None].view("u1"), axis=3, count=bits, bitorder="little")
        return np.packbits(digits.reshape(count, beats, -1), axis=2, bitorder="little")

    def _with_trailer(self, data: Bits, side: Array, tags: Array) -> Bits:
        """With `tlast` on each frame's last beat."""
        trailer = np.zeros((*data.shape[:2], TRAILER), np.uint8)
        trailer[..., :_SIDE] = side.astype("<u8")[..., None].view(np.uint8)[..., :_SIDE]
        trailer[..., _SIDE:-1] = tags.astype("<u4")[..., None].view(np.uint8)
        trailer[:, -1, -1] = 1
        return np.concatenate([data, trailer], axis=2)

    def input_beats(
        self,
        symbols: Array,
        request: FrameRequest,
        lengths: Ints,
        first: int = 0,
        syndromes: Bits | None = None,
    ) -> Bits:
        """The beats of all frames, each cut or repeated to its length. Tags count from `first`."""

        def first_only(values: Ints, bits: int) -> Ints:
            """After a frame's first beat, the port must not matter."""
            decoys = np.repeat(values[:, None] ^ (1 << bits) - 1, self.beats, axis=1)
            decoys[:, 0] = values
            return decoys

        values = request._asdict() | (self.choice._asdict() if self.choice else {})
        packed = np.broadcast_to(pack_fields(values, self.request_widths), len(lengths))
        side = first_only(packed, sum(self.request_widths.values()))
        tags = first_only(self.tags(len(lengths), first), self.tag_bits or 0)
        # Padding must not matter either.
        data = self._data(symbols, self.symbol_bits, padding=-1)
        if syndromes is not None:
            beside = np.ones(symbols.shape, np.uint8)
            beside[:, : syndromes.shape[1]] = syndromes
            data = np.concatenate([data, self._data(beside, 1, padding=-1)], axis=2)
        whole = self._with_trailer(data, side, tags)
        frame = np.repeat(np.arange(len(lengths)), lengths)
        position = np.arange(len(frame)) - (np.cumsum(lengths) - lengths)[frame]
        beats: Bits = whole[frame, position % self.beats]
        beats[:, -1] = position == lengths[frame] - 1
        return beats

    def output_beats(self, symbols: Array, user: Ints, first: int = 0) -> Bits:
        data = self._data(symbols, self.output_symbol_bits, padding=0)
        return self._with_trailer(data, user[:, None], self.tags(len(symbols), first)[:, None])

    def output_beat(self, data: int, user: int, tag: int, last: int) -> bytes:
        sizes = (self.output_bytes, _SIDE, _TAG, 1)
        values = zip((data, user, tag, last), sizes, strict=True)
        return b"".join(value.to_bytes(size, "little") for value, size in values)

    def read_output(self, file: Path) -> Bits:
        """The whole frames in a file of output beats."""
        raw = np.fromfile(file, np.uint8) if file.exists() else np.zeros(0, np.uint8)
        size = self.beats_out * (self.output_bytes + TRAILER)
        return raw[: len(raw) // size * size].reshape(-1, self.beats_out, size // self.beats_out)

    def output_symbols(self, beats: Bits) -> Array:
        size, bits = self.symbols_per_beat, self.output_symbol_bits
        digits = np.unpackbits(beats[..., :-TRAILER], axis=2, count=size * bits, bitorder="little")
        digits = digits.reshape(len(beats), self.beats_out * size, bits)[:, : self.symbols_out]
        if bits == 1:
            return digits[..., 0]
        return np.asarray(digits @ np.r_[1 << np.arange(bits - 1), -(1 << bits - 1)])

    def decisions(self, symbols: Array) -> Bits:
        return symbols if self.output_symbol_bits == 1 else (symbols < 0).view(np.uint8)

    def _side_band(self, beats: Bits) -> dict[str, Ints]:
        changed, status = np.divmod(side_values(beats), 1 << status_bits(self.iterations))
        return Status.unpack(status)._asdict() | {"changed": changed, "tid": tag_values(beats)}

    def difference(self, observed: Bits, expected: Bits) -> str:
        """In words, how one frame's beats differ from the model's."""
        got, wanted = self.output_symbols(np.stack([observed, expected]))
        found = []
        if len(places := np.flatnonzero(got != wanted)):
            place = "output bit" if self.sent_only or self.output == "message" else "column"
            kind = "values" if self.output == "soft" else "bits"
            found.append(f"{len(places)} wrong {kind}, the first in {place} {places[0]}")
        models = self._side_band(expected)
        for name, ours in self._side_band(observed).items():
            if len(wrong := ours[ours != models[name]]):
                found.append(f"{name} is {wrong[0]}, not {models[name][0]}")
        if (observed[:, -1] != expected[:, -1]).any():
            found.append("tlast is misplaced")
        return "; ".join(found) or "the padding is not zero"


def _numbers(digits: Bits) -> Ints:
    return np.asarray((digits.astype(np.int64) << 8 * np.arange(digits.shape[-1])).sum(axis=-1))


def side_values(beats: Bits) -> Ints:
    """Each beat's packed request or `tuser`."""
    return _numbers(beats[..., -TRAILER : -TRAILER + _SIDE])


def tag_values(beats: Bits) -> Ints:
    return _numbers(beats[..., -TRAILER + _SIDE : -1])
