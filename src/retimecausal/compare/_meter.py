"""Measure the CPU time and the memory of a call, from inside its process."""

import builtins
import os
import re
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

MB = 2**20


class Meter:
    """Use as a context manager, then read ``seconds`` and ``peak_memory_mb``.

    Time spent in ``import`` statements is left out: it would all fall on whichever run comes first.
    """

    seconds: float | None = None
    peak_memory_mb: float | None = None

    def __enter__(self) -> None:
        with suppress(OSError):
            Path("/proc/self/clear_refs").write_text("5")  # Resets Linux's high-water mark.
        self._memory, self._peak = psutil.Process().memory_info().rss, _high_water_mark()
        self._importing, self._import_seconds = threading.Lock(), 0.0
        self._import, builtins.__import__ = builtins.__import__, self._timed_import
        self._start = _cpu_seconds()

    def __exit__(self, *_: object) -> None:
        self.seconds = max(_cpu_seconds() - self._start - self._import_seconds, 0.0)
        builtins.__import__ = self._import
        peak = _high_water_mark()
        if peak <= self._peak:  # It tells of an earlier run, or this system has none.
            peak = psutil.Process().memory_info().rss
        self.peak_memory_mb = max(peak - self._memory, 0) / MB

    def _timed_import(self, *args: Any, **kwargs: Any) -> Any:
        if not self._importing.acquire(blocking=False):  # An outer import is being timed.
            return self._import(*args, **kwargs)
        start = time.thread_time()
        try:
            return self._import(*args, **kwargs)
        finally:
            self._import_seconds += time.thread_time() - start
            self._importing.release()


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _high_water_mark() -> int:
    with suppress(OSError):
        if found := re.search(rb"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_bytes()):
            return int(found[1]) * 1024
    return 0
