"""Workers on a Dask cluster, which may come, go, or run another version."""

import hashlib
import importlib
import logging
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sim.common.errors import QcliftWarning, ToolError

CONNECT_SECONDS = 10
WORKER_WAIT_SECONDS = 60
_POLL_SECONDS = 1
SOURCE = hashlib.sha256(
    b"".join(
        file.read_bytes().replace(b"\r\n", b"\n")
        for file in sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix)
    )
).hexdigest()
"""Identifies the simulator, which changes between commits that have one version number."""


def _version_test() -> Callable[[], bool]:
    """Whether a worker has this simulator. A closure travels whole, so any worker can run it."""
    module, source = __name__, SOURCE

    def same_version() -> bool:
        try:
            return bool(source == importlib.import_module(module).SOURCE)
        except (ImportError, AttributeError):
            return False

    return same_version


def _itself(shared: Any) -> Any:
    return shared


def _run_batch(
    source: str, function: Callable[..., Any], shared: Any, batch: Sequence[Any]
) -> list[Any]:
    if source != SOURCE:
        raise ToolError("a worker that joined has another version of qclift")
    return [function(shared, *arguments) for arguments in batch]


class Cluster:
    largest_batch = 16

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            hint = "install the `cluster` extra (in a checkout: pip install '.[cluster]')"
            raise ToolError(f"a scheduler needs Dask; {hint}") from None
        try:
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, RuntimeError) as error:
            raise ToolError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._address = address
        self._shared: tuple[Any, Any] | None = None
        # Dask logs a traceback for each failure that is also raised, and explained here.
        logs = map(logging.getLogger, ("distributed", "distributed.client"))
        self._log_levels = {log: log.level for log in logs}
        for log in self._log_levels:
            log.setLevel(logging.CRITICAL + 1)
        try:
            self._await_workers("has no workers")
            self._check_versions()
        except BaseException:
            self.close()
            raise

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (Exception, CancelledError) as error:
            if self._client.status != "running" or isinstance(error, CancelledError | OSError):
                raise ToolError(f"lost the Dask scheduler at {self._address}") from error
            cause = f"{type(error).__name__}: {error}".splitlines()[0]
            raise ToolError(f"the Dask cluster at {self._address} failed: {cause}") from error

    def _threads(self) -> int:
        with self._explained():
            return sum(self._client.nthreads().values())

    def _await_workers(self, plight: str) -> None:
        if self._threads():
            return
        trouble = f"the Dask scheduler at {self._address} {plight}"
        warnings.warn(f"{trouble}; waiting {WORKER_WAIT_SECONDS:g} s for one", QcliftWarning, 2)
        deadline = time.monotonic() + WORKER_WAIT_SECONDS
        while not self._threads():
            if time.monotonic() > deadline:
                raise ToolError(f"{trouble}; start one with `dask worker`, and run this again")
            time.sleep(_POLL_SECONDS / 4)

    def _check_versions(self) -> None:
        with self._explained():
            answers = self._client.run(_version_test())
        if others := sorted(worker for worker, same in answers.items() if not same):
            raise ToolError(
                f"the Dask worker at {others[0]} has another version of qclift, or none; install "
                "this one, in the same way, and start the worker again"
            )

    @property
    def size(self) -> int:
        return max(self._threads(), 1)

    def submit(self, function: Callable[..., Any], shared: Any, batch: Sequence[Any]) -> Any:
        with self._explained():
            if self._shared is None or self._shared[0] is not shared:
                # Scattered data would die with its worker. A task's result is made again.
                self._shared = shared, self._client.submit(_itself, shared, pure=False)
            arguments = SOURCE, function, self._shared[1], batch
            return self._client.submit(_run_batch, *arguments, pure=False)

    def result(self, future: Any) -> list[Any]:
        while True:
            with self._explained(), suppress(TimeoutError):
                return list(future.result(timeout=_POLL_SECONDS))
            self._await_workers("has lost its last worker")

    def cancel(self, future: Any) -> None:
        future.release()

    def close(self) -> None:
        with suppress(OSError, CancelledError):
            self._client.close(timeout=CONNECT_SECONDS)
        for log, level in self._log_levels.items():
            log.setLevel(level)
