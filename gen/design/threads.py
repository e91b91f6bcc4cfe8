"""Run a few independent steps at once. The kernels release the interpreter's lock."""

import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import TypeVar

from sim.common.progress import Progress

Item = TypeVar("Item")
Result = TypeVar("Result")
_SWITCH_SECONDS = 1e-4
"""Each return from a kernel waits so long for a thread in plain Python. It is usually 5 ms."""


def in_background(step: Callable[[], Result]) -> Future[Result]:
    """Unlike an executor's, this thread does not hold up Ctrl-C."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(step())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def side_by_side(step: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    futures = [in_background(partial(step, item)) for item in items]
    return [future.result() for future in futures]


def together(first: Callable[[], Item], second: Callable[[], Result]) -> tuple[Item, Result]:
    futures = in_background(first), in_background(second)
    return futures[0].result(), futures[1].result()


class _AbandonedError(Exception):
    pass


class Backstage:
    """A `Progress` for steps that may come to run behind another, which then has the stage."""

    def __init__(self, shown: Progress) -> None:
        self._shown, self._hidden, self._abandoned = shown, False, False

    def __call__(self, step: str, fraction: float | None) -> None:
        if self._abandoned:
            raise _AbandonedError
        if not self._hidden:
            self._shown(step, fraction)

    def run(self, front: Callable[[], Item], back: Callable[[], Result]) -> tuple[Item, Result]:
        """`back` is to report here. If `front` fails, it stops at its next report."""
        usual, self._hidden = sys.getswitchinterval(), True
        sys.setswitchinterval(_SWITCH_SECONDS)
        behind = in_background(back)
        try:
            first = front()
            self._hidden = False
            return first, behind.result()
        except BaseException:
            self._abandoned = True
            raise
        finally:
            if usual > 2 * _SWITCH_SECONDS:  # Or else an outer one is to restore it.
                sys.setswitchinterval(usual)
