"""Adds up chunks of trials until a goal is met.

A chunk's size and seed depend on its number alone, and chunks are added in order. So the sum
depends neither on the workers nor on interruptions, and a saved run is just a number of chunks.
"""

import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sim.common.archives import archive_bytes, read_archive
from sim.common.files import write_atomically
from sim.common.progress import Progress, silent
from sim.decoder.spec import PLAIN
from sim.runs.link import STREAM, Link
from sim.runs.workers import Workers, in_order

KEPT_FRAMES = 100
SAVE_SECONDS = 1.0
UNLIMITED = 1 << 62

Tally: TypeAlias = dict[str, Any]
"""Numbers and arrays that add up over chunks; `events` is what a goal counts. The rows of the
arrays named `rows_...` are joined instead, and so are those of `kept_...`, up to `KEPT_FRAMES`."""
Task: TypeAlias = Callable[..., Tally]
"""Called as `task(link, trials, rng, *parameters)`, on any worker."""
_BOOKKEEPING = ("chunks", "trials", "events", "earlier_events", "seconds")


class Goal(NamedTuple):
    """Stop after the first chunk that reaches `events`, or after exactly `trials`."""

    trials: int
    events: int = UNLIMITED
    share_done: Callable[[Tally], float] | None = None
    """Given the sums so far. It stops too, once this comes to 1."""


class Sizes(NamedTuple):
    """Chunks grow from `first` to `largest` trials, so that an easy point ends early."""

    first: int
    largest: int

    def of(self, chunk: int) -> int:
        return min(self.first << min(chunk // 2, 40), self.largest)


def _run_chunk(
    link: Link, task: Task, trials: int, seed: list[int], parameters: tuple[Any, ...]
) -> Tally:
    return task(link, trials, np.random.default_rng(seed), *parameters) | {"trials": trials}


def _added(total: Tally, part: Tally) -> Tally:
    new = total | {"chunks": total["chunks"] + 1, "earlier_events": total["events"]}
    for name, value in part.items():
        if name not in total:
            new[name] = value
        elif name.startswith("rows_"):
            new[name] = np.concatenate([total[name], value])
        elif not name.startswith("kept_"):
            new[name] = total[name] + value
        elif len(total[name]) < KEPT_FRAMES:
            new[name] = np.concatenate([total[name], value])[:KEPT_FRAMES]
    return new


def _fingerprint(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        # 1 and 1.0 are the same setting.
        numeric = not isinstance(part, str | None)
        data = np.asarray(part, "<f8").tobytes() if numeric else str(part).encode()
        digest.update(hashlib.sha256(data).digest())
    return digest.hexdigest()[:24]


@dataclass
class Runner:
    workers: Workers
    seed: int = 0
    folder: Path | None = None
    """Where unfinished and finished sums are kept."""
    progress: Progress = silent
    seconds: float = field(default=0.0, init=False)
    """The time spent on all sums so far, with that of the runs which they resumed."""

    def _longest_saved(self, name: str, goal: Goal) -> Tally:
        """The longest saved sum that a run towards this goal would pass through."""
        best: Tally = dict.fromkeys(_BOOKKEEPING, 0)
        for file in self.folder.glob(f"{name}-*.npz") if self.folder else ():
            stored = read_archive(file, "saved progress; delete it", _BOOKKEEPING)
            saved = {key: value if value.ndim else value.item() for key, value in stored.items()}
            if best["trials"] < saved["trials"] <= goal.trials:
                best = saved if saved["earlier_events"] < goal.events else best
        return best

    def _save(self, name: str, goal: Goal, total: Tally) -> None:
        if self.folder:
            file = self.folder / f"{name}-{goal.events}-{goal.trials}.npz"
            write_atomically(file, archive_bytes(total))

    def add_up(
        self,
        step: str,
        link: Link,
        task: Task,
        parameters: tuple[Any, ...],
        sizes: Sizes,
        goal: Goal,
    ) -> Tally:
        """The sum of the task's tallies, with the `trials` and the `seconds` that it took."""
        # Tables go in with their names, since only those in use are listed.
        spec = (f"{k} {v}" if k in PLAIN else v for k, v in link.spec.to_dict().items())
        setting = link.graph.digest, link.channel, link.info_positions, *spec
        name = _fingerprint(STREAM, str(self.seed), task.__name__, *setting, *sizes, *parameters)
        total = whole = saved = self._longest_saved(name, goal)

        def chunks(first: int, left: int) -> Iterator[tuple[Any, ...]]:
            for chunk in count(first):
                if left <= 0:
                    return
                yield task, min(sizes.of(chunk), left), [int(name, 16), chunk], parameters
                left -= sizes.of(chunk)

        def report() -> bool:
            trials, events = total["trials"], total["events"]
            own = goal.share_done(total) if goal.share_done else 0
            self.progress(step, min(max(trials / goal.trials, events / goal.events, own), 1.0))
            return bool(trials >= goal.trials or events >= goal.events or own >= 1)

        work = chunks(total["chunks"], goal.trials - total["trials"])
        save_at = time.perf_counter() + SAVE_SECONDS
        origin = time.perf_counter() - total["seconds"]
        try:
            with closing(in_order(self.workers, _run_chunk, link, work)) as parts:
                while not report():
                    part = next(parts)
                    total = _added(total, part) | {"seconds": time.perf_counter() - origin}
                    # A chunk that the goal cut short is no part of a longer run.
                    if part["trials"] == sizes.of(total["chunks"] - 1):
                        whole = total
                    if time.perf_counter() >= save_at:
                        self._save(name, goal, saved := whole)
                        save_at = time.perf_counter() + SAVE_SECONDS
        finally:
            if whole is not saved:
                self._save(name, goal, whole)
        self.seconds += total["seconds"]
        return total
