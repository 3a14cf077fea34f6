"""Show that a long fit is alive."""

import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from retimecausal.estimator._fit.compilation import on_first_compilation
from retimecausal.estimator._search.trace import Status

_QUIET_SECONDS, _TERMINAL_SECONDS, _LOG_SECONDS = 2.0, 0.25, 5.0
_WIDTH = 79
_COMPILING = "note: Compiling the numerical code. Later fits will not have to.\n"

T = TypeVar("T")


@contextmanager
def progress_line(enabled: bool) -> Iterator[Status]:
    """Yield a status for the fit to keep up to date. A fit that ends soon shows nothing.

    A terminal gets one line that is rewritten; a log gets a line every few seconds.
    """
    status = Status()
    if not enabled or sys.stderr is None or sys.stderr.closed:
        yield status
        return
    start, live, ended = time.monotonic(), sys.stderr.isatty(), threading.Event()

    def show() -> None:
        wait = _QUIET_SECONDS
        while not ended.wait(wait):
            text = f"Fitting: {status}, {time.monotonic() - start:.0f} s"
            _write(f"\r{text:<{_WIDTH}.{_WIDTH}}" if live else f"{text}\n")
            wait = _TERMINAL_SECONDS if live else _LOG_SECONDS

    clock, clear = threading.Thread(target=show, daemon=True), f"\r{'':<{_WIDTH}}\r" * live
    clock.start()
    try:
        with on_first_compilation(lambda: _write(clear + _COMPILING)):
            yield status
    finally:
        ended.set()
        clock.join()
        _write(clear)


def _write(text: str) -> None:
    with suppress(OSError, ValueError):  # A reader who has gone must not cost the fit.
        sys.stderr.write(text)
        sys.stderr.flush()


def progress_bar(items: Iterable[T], total: int, label: str, *, enabled: bool) -> Iterable[T]:
    """Pass the items on, with a bar on standard error."""
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    return (
        track(items, label, total, console=console, transient=console.is_terminal)
        if enabled
        else items
    )
