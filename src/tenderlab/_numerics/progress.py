"""Progress that appears only for long work, and only where a person is watching."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_AFTER_SECONDS = 1.5


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with each number of items finished."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(file=sys.stderr)
    bar = Progress(console=console, transient=True, disable=console.is_jupyter or not console.is_terminal)
    entry = bar.add_task(label, total=total)
    started, line = time.perf_counter(), _NotebookLine()

    def advance(count: int) -> None:
        bar.advance(entry, count)
        if time.perf_counter() - started > _AFTER_SECONDS:
            bar.start()
            if console.is_jupyter:
                line.show(f"{label}: {bar.tasks[0].completed:,.0f} of {total:,}")

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
        line.clear()


class _NotebookLine:
    """An output that is rewritten in place. In a notebook, rich's bar would need ipywidgets."""

    def __init__(self) -> None:
        self._handle: Any = None

    def show(self, text: str) -> None:
        from IPython.display import display

        if self._handle is None:
            self._handle = display({"text/plain": text}, raw=True, display_id=True)
        else:
            self._handle.update({"text/plain": text}, raw=True)

    def clear(self) -> None:
        if self._handle is not None:
            self.show("")
