"""Progress that appears only for long work, and only where a person is watching."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_AFTER_SECONDS = 1.5


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with each number of items finished."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(file=sys.stderr)
    bar = Progress(console=console, transient=True, disable=console.is_jupyter or not console.is_terminal)
    entry = bar.add_task(label, total=total)
    started, line = time.perf_counter(), ""

    def advance(count: int) -> None:
        nonlocal line
        bar.advance(entry, count)
        if time.perf_counter() - started <= _AFTER_SECONDS:
            return
        bar.start()
        # In a notebook, rich's bar would need ipywidgets.
        if console.is_jupyter:
            line = f"{label}: {bar.tasks[0].completed:,.0f} of {total:,}"
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
