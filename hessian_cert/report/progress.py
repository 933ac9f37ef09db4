"""A progress bar on standard error, if that is a terminal and the work turns out to be long."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

DELAY_SECONDS = 1.0


@contextmanager
def progress_bar(activity: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function that takes the parts done and their number. The bar leaves no trace."""
    stream = sys.stderr
    if stream is None or stream.closed or not stream.isatty() or os.environ.get("TERM") == "dumb":
        yield lambda done, total: None
        return
    bar = _Bar(activity)
    timer = threading.Timer(DELAY_SECONDS, bar.start)
    timer.start()
    try:
        yield bar.update
    finally:
        timer.cancel()
        timer.join()
        bar.stop()


class _Bar:
    def __init__(self, activity: str) -> None:
        self._activity = activity
        self._done, self._total = 0, 0
        self._shown: Progress | None = None

    def start(self) -> None:
        from rich import progress
        from rich.console import Console

        shown = progress.Progress(
            progress.TextColumn("{task.description}"),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        shown.add_task(self._activity, total=self._total or None, completed=self._done)
        shown.start()
        self._shown = shown

    def update(self, done: int, total: int) -> None:
        self._done, self._total = done, total
        if shown := self._shown:
            shown.update(shown.task_ids[0], completed=done, total=total)

    def stop(self) -> None:
        if self._shown:
            self._shown.stop()
