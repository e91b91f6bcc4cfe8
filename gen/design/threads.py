"""Run a few independent steps at once. The kernels release the interpreter's lock."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def side_by_side(step: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`step` of each item. Unlike an executor's, these threads do not hold up Ctrl-C."""

    def run(item: Item, future: Future[Result]) -> None:
        try:
            future.set_result(step(item))
        except BaseException as error:
            future.set_exception(error)

    futures: list[Future[Result]] = [Future() for _ in items]
    for job in zip(items, futures, strict=True):
        threading.Thread(target=run, args=job, daemon=True).start()
    return [future.result() for future in futures]
