"""Where chunks run: on this machine's threads (the kernels release the GIL), or on Dask."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import Any, Protocol

import numpy as np

from sim.common.errors import InputError
from sim.runs.cluster import Cluster
from sim.runs.link import this_thread

MAX_THREADS = 1024


class Workers(Protocol):
    largest_batch: int
    """How many chunks one task may hold."""

    @property
    def size(self) -> int: ...

    def submit(self, function: Callable[..., Any], shared: Any, batch: Sequence[Any]) -> Any: ...

    def result(self, future: Any) -> list[Any]: ...

    def cancel(self, future: Any) -> None: ...

    def close(self) -> None: ...


class _Threads:
    largest_batch = 1

    def __init__(self, size: int) -> None:
        self.size, self._stop = size, np.zeros(1, np.bool_)
        self._pool = ThreadPoolExecutor(size, "qclift", setattr, (this_thread, "stop", self._stop))

    def submit(self, function: Callable[..., Any], shared: Any, batch: Sequence[Any]) -> Any:
        return self._pool.submit(lambda: [function(shared, *arguments) for arguments in batch])

    def result(self, future: Any) -> list[Any]:
        return list(future.result())

    def cancel(self, future: Any) -> None:
        future.cancel()

    def close(self) -> None:
        self._stop[0] = True
        self._pool.shutdown(cancel_futures=True)


class Alone:
    """For a task that is itself on a worker. A chunk runs when its result is asked for."""

    largest_batch = size = 1

    def submit(self, function: Callable[..., Any], shared: Any, batch: Sequence[Any]) -> Any:
        return (function(shared, *arguments) for arguments in batch)

    def result(self, future: Any) -> list[Any]:
        if (stop := getattr(this_thread, "stop", None)) is not None and stop[0]:
            raise CancelledError
        return list(future)

    def cancel(self, future: Any) -> None:
        future.close()

    def close(self) -> None:
        """It holds nothing."""


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@contextmanager
def open_workers(threads: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """A Dask cluster if there is a scheduler; else threads, by default one for each core."""
    if scheduler is not None and threads is not None:
        raise InputError("a cluster brings its own workers: give a scheduler or a worker count")
    if scheduler is not None and not scheduler.strip():
        raise InputError("the scheduler's address is empty")
    if threads is not None and not 1 <= threads <= MAX_THREADS:
        raise InputError(f"the number of workers must be from 1 to {MAX_THREADS}, not {threads}")
    workers = _Threads(threads or available_cores()) if scheduler is None else Cluster(scheduler)
    try:
        yield workers
    finally:
        workers.close()


def in_order(
    workers: Workers, function: Callable[..., Any], shared: Any, chunks: Iterator[Sequence[Any]]
) -> Generator[Any, None, None]:
    """`function(shared, *chunk)` for each chunk, in order, with a few running ahead."""
    running: deque[Any] = deque()
    submitted, ahead = 0, 0
    try:
        while True:
            if submitted % 64 == 0 or not ahead:
                ahead = 2 * workers.size + 1
            while len(running) < ahead:
                # Larger tasks spare a cluster's scheduler, once the run has proved long.
                size = min(1 + submitted // (4 * ahead), workers.largest_batch)
                if not (batch := list(islice(chunks, size))):
                    break
                running.append(workers.submit(function, shared, batch))
                submitted += 1
            if not running:
                return
            yield from workers.result(running.popleft())
    finally:
        for future in running:
            workers.cancel(future)
