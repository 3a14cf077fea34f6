"""Show that a long fit is alive."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

_QUIET_SECONDS = 2.0


@contextmanager
def progress_line(enabled: bool) -> Iterator[Callable[[str, int], None]]:
    """Yield a function to call after each round. A fit that ends soon shows nothing.

    A terminal gets one line that is rewritten; a log gets a line for each stage.
    """
    start, rounds, last_stage = time.monotonic(), count(1), ""
    live = enabled and sys.stderr.isatty()

    def show(stage: str, links: int) -> None:
        nonlocal last_stage
        number, elapsed = next(rounds), time.monotonic() - start
        if enabled and elapsed >= _QUIET_SECONDS and (live or stage != last_stage):
            text = f"Fitting: round {number} ({stage}), {links} links, {elapsed:.0f} s"
            sys.stderr.write(f"\r{text:<70}" if live else f"{text}\n")
            sys.stderr.flush()
            last_stage = stage

    try:
        yield show
    finally:
        if live and last_stage:
            sys.stderr.write(f"\r{'':<70}\r")
