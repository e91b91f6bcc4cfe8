"""The tester's work at one noise level, saved so that a later run can go on from it.

The chip cannot start in the middle of a noise sequence, so each start is a *leg* with a seed of its
own, and the legs' counts add up.
"""

import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from boards.noise_table import ENTRIES, alias_table, byte_weights
from boards.plan import Plan
from boards.protocol import Counts
from boards.replay import Replay
from sim.common.archives import archive_bytes, read_archive
from sim.common.arrays import Array
from sim.common.errors import InputError
from sim.common.files import write_atomically
from sim.results import Curve

_WHAT = "saved progress; delete it"
_ARRAYS = ("noise", "counts", "seconds", "failures")


class Leg(NamedTuple):
    counts: Counts
    seconds: float
    failures: list[int]
    """The numbers, within the leg, of the first frames that failed."""


class Legs:
    """`curve` says what is being measured. Nothing is saved without a `folder`."""

    def __init__(
        self, plan: Plan, curve: Curve, x: float, seed: int, folder: Path | None, *, resume: bool
    ) -> None:
        spec = curve.decoder
        assert spec
        assert curve.rate is not None
        self.x, self._plan = x, plan
        self.noise = alias_table(byte_weights(spec, curve.channel, x, curve.rate))
        self.legs: list[Leg] = []
        # A point's noise depends on neither the other points nor their order.
        self._key = f"{seed} {curve.channel} {x!r}"
        board = f"{plan.fingerprint.hex()} {plan.units} {curve.source}"
        decoder = f"{spec.iteration_limit} {float(spec.llr_step)!r} {curve.rate!r}"
        name = hashlib.sha256(f"{self._key} {board} {decoder}".encode()).hexdigest()[:24]
        self._file = folder / f"tester-{name}.npz" if folder else None
        self._saved_frames, self._file_is_ours = 0, resume
        if self._file and self._file.exists():
            noise, legs = _read(self._file)
            self._saved_frames = sum(leg.counts.frames for leg in legs)
            if resume:
                # Another machine may round the table differently, and old legs need theirs.
                self.noise, self.legs = noise, legs

    @property
    def total(self) -> Counts:
        return Counts(*map(sum, zip(*(leg.counts for leg in self.legs), strict=True)))

    @property
    def seconds(self) -> float:
        return sum(leg.seconds for leg in self.legs)

    def replay(self, leg: int) -> Replay:
        digest = hashlib.sha256((f"{self._key} {leg}" if leg else self._key).encode()).digest()
        return Replay(self._plan, self.noise, int.from_bytes(digest[:8], "little"))

    def save(self) -> None:
        """A fresh start replaces what was saved only once it has gone further."""
        if not self._file or self.total.frames <= self._saved_frames:
            return
        failures = [(k, frame) for k, leg in enumerate(self.legs) for frame in leg.failures]
        arrays = {
            "noise": self.noise,
            "counts": np.array([leg.counts for leg in self.legs], np.uint64),
            "seconds": [leg.seconds for leg in self.legs],
            "failures": np.array(failures, np.uint64).reshape(-1, 2),
        }
        write_atomically(self._file, archive_bytes(arrays))
        self._saved_frames, self._file_is_ours = self.total.frames, True

    def distrust(self) -> None:
        """Keep counts that the model contradicts out of every later run."""
        if self._file and self._file_is_ours:
            self._file.unlink(missing_ok=True)
        self._file = None


def _read(file: Path) -> tuple[Array, list[Leg]]:
    arrays = read_archive(file, _WHAT, _ARRAYS)
    noise, counts, seconds, failures = (arrays[name] for name in _ARRAYS)
    shapes = noise.shape, counts.shape, failures.shape[1:]
    expected = (ENTRIES,), (seconds.size, len(Counts._fields)), (2,)
    whole = all(array.dtype == np.uint64 for array in (noise, counts, failures))
    if shapes != expected or not whole or seconds.dtype != float:
        raise InputError(f"{file} is damaged, or is not {_WHAT}")
    return noise, [
        Leg(Counts(*row), time, failures[failures[:, 0] == k, 1].tolist())
        for k, (row, time) in enumerate(zip(counts.tolist(), seconds.ravel().tolist(), strict=True))
    ]
