"""All that a command shows: results on standard output, progress and notes on standard error."""

from __future__ import annotations

import json
import logging
import os
import shlex
import shutil
import sys
import warnings
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from sim.common.errors import NOTES, QcliftWarning

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID


def command_line(*arguments: object) -> str:
    """A command to suggest, spelt the way this one was started so that it can be pasted."""
    started = sys.orig_argv
    if "-m" in started and sys.argv[0].endswith(f"gen{os.sep}__main__.py"):
        program = [started[0], "-m", "gen"]
    elif sys.argv[0].endswith("qclift") and not shutil.which("qclift"):
        program = [sys.argv[0]]
    else:
        program = ["qclift"]
    for each in arguments:
        # A build also has the flags that choose its mode.
        program += [os.fspath(each) if isinstance(each, os.PathLike) else str(each)]
        program += getattr(each, "flags", [])
    return shlex.join(program)


class _Notes(logging.Handler):
    def __init__(self, terminal: Terminal) -> None:
        super().__init__()
        self._terminal = terminal

    def emit(self, record: logging.LogRecord) -> None:
        self._terminal.note(record.getMessage())


class Terminal:
    """With `as_json`, standard output gets the object given to `result` and nothing else."""

    def __init__(self, *, as_json: bool) -> None:
        self.as_json = as_json
        self._step: str | None = None
        self._bar: tuple[Progress, TaskID] | None = None
        self._exits = ExitStack()
        self.warnings: list[str] = []
        """Those that the command has raised so far."""

    def __enter__(self) -> Terminal:
        self._exits.enter_context(warnings.catch_warnings(action="always", category=QcliftWarning))
        show_others = warnings.showwarning

        def show(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
            if not issubclass(category, QcliftWarning):
                return show_others(message, category, *place, **more)
            self.warnings.append(str(message))
            return self.note(f"warning: {message}")

        warnings.showwarning = show
        logger, handler = logging.getLogger(NOTES), _Notes(self)
        self._exits.callback(logger.setLevel, logger.level)
        self._exits.callback(logger.removeHandler, handler)
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        return self

    def __exit__(self, *exception: object) -> None:
        self._exits.close()
        self._clear_bar()

    def _clear_bar(self) -> None:
        if self._bar:
            self._bar[0].stop()
        self._bar = None

    def _start_bar(self, step: str) -> tuple[Progress, TaskID]:
        from rich import progress
        from rich.console import Console

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        bar.start()
        return bar, bar.add_task(step, total=None)

    def progress(self, step: str, fraction: float | None) -> None:
        """A `Progress`: a bar on a terminal, elsewhere one line for each step."""
        if step != self._step:
            self._clear_bar()
            self._step = step
            if not sys.stderr.isatty():
                print(f"{step} ...", file=sys.stderr, flush=True)
        if sys.stderr.isatty():
            bar, task = self._bar = self._bar or self._start_bar(step)
            if fraction is not None:
                bar.update(task, total=1, completed=fraction)

    def note(self, text: str) -> None:
        """A warning, what was understood of an input, or the reason for exit status 1."""
        self._clear_bar()
        print(f"qclift: {text}", file=sys.stderr)

    def result(self, data: dict[str, Any]) -> None:
        """The command's warnings, if it has raised any, join those that `data` lists."""
        self._clear_bar()
        if self.as_json:
            listed = list(dict.fromkeys([*data.get("warnings", ()), *self.warnings]))
            whole = data | {"warnings": listed} if listed else data
            print(json.dumps(whole, indent=1, allow_nan=False))

    def say(self, text: str = "") -> None:
        self._clear_bar()
        if not self.as_json:
            print(text)

    def stream(self, text: str) -> None:
        """A part of a long result. The bar stays, unless the two share a screen."""
        if sys.stdout.isatty():
            self._clear_bar()
        sys.stdout.write(text)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Plain aligned columns, never wrapped, so that they survive a pipe or a paste."""
        cells = [list(header), *([str(cell) for cell in row] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        for row in cells:
            self.say("  ".join(map(str.ljust, row, widths)).rstrip())
