"""Show that a long fit is alive."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import TypeVar

_QUIET_SECONDS, _LOG_SECONDS = 2.0, 5.0

T = TypeVar("T")


@contextmanager
def progress_line(enabled: bool) -> Iterator[Callable[[str, int], None]]:
    """Yield a function to call after each round. A fit that ends soon shows nothing.

    A terminal gets one line that is rewritten; a log gets a line every few seconds.
    """
    start, rounds, due = time.monotonic(), count(1), _QUIET_SECONDS
    live = enabled and sys.stderr.isatty()

    def show(stage: str, links: int) -> None:
        nonlocal due
        number, elapsed = next(rounds), time.monotonic() - start
        if enabled and elapsed >= due:
            text = f"Fitting: round {number} ({stage}), {links} links, {elapsed:.0f} s"
            sys.stderr.write(f"\r{text:<70}" if live else f"{text}\n")
            sys.stderr.flush()
            due = elapsed if live else elapsed + _LOG_SECONDS

    try:
        yield show
    finally:
        if live and due > _QUIET_SECONDS:
            sys.stderr.write(f"\r{'':<70}\r")


def progress_bar(items: Iterable[T], total: int, label: str, *, enabled: bool) -> Iterable[T]:
    """Pass the items on, with a bar on standard error."""
    from rich.console import Console
    from rich.progress import track

    return track(items, label, total, console=Console(stderr=True)) if enabled else items
