"""Measure the CPU time and the memory of a call, from inside its process."""

import builtins
import os
import re
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from retimecausal.compare._execution.task import MB, Paused, Running


class Meter:
    """Use as a context manager, then read ``seconds`` and ``peak_memory_mb``.

    The meter pauses while a module loads or numba compiles. Those costs would all fall on
    whichever run comes first, and under a short time limit no run would ever get past them.
    ``notify`` hears of each pause, so that the limits can allow for it.
    """

    def __init__(self, notify: Callable[[Paused | Running], None]) -> None:
        self.seconds = self.peak_memory_mb = 0.0
        self._notify = notify
        self._import, self._owner = builtins.__import__, _this_thread()
        self._numba_listener: Any = None
        self._depth, self._running = 0, False
        self._elapsed, self._growth = 0.0, 0

    def __enter__(self) -> None:
        self._resume()
        builtins.__import__ = self._watched_import

    def __exit__(self, *_: object) -> None:
        builtins.__import__ = self._import
        self._take_readings()
        self._owner = (0, 0)  # For a library that kept hold of our import function.
        if self._numba_listener:
            sys.modules["numba.core.event"].unregister("numba:compiler_lock", self._numba_listener)

    def _watched_import(self, *args: Any, **kwargs: Any) -> Any:
        # Most import statements find their module loaded. One within another shows real work.
        self._step_in(pause=self._depth > 0)
        try:
            return self._import(*args, **kwargs)
        finally:
            self._step_out()

    def _step_in(self, *, pause: bool) -> None:
        if _this_thread() == self._owner:
            self._depth += 1
            if pause and self._running:
                self._take_readings()
                self._notify(Paused())

    def _step_out(self) -> None:
        if _this_thread() == self._owner:
            if self._depth == 1 and not self._running:
                self._resume()
            self._depth -= 1  # Only now, for resuming can itself import.

    def _resume(self) -> None:
        if self._numba_listener is None and "numba.core.event" in sys.modules:
            self._listen_to_numba(sys.modules["numba.core.event"])
        with suppress(OSError):
            Path("/proc/self/clear_refs").write_bytes(b"5")  # Resets Linux's high-water mark.
        self._baseline = psutil.Process().memory_info().rss - self._growth
        self._old_peak = _high_water_mark()
        self._notify(Running(self._elapsed, self._baseline, _cpu_seconds() - self.seconds))
        self._running, self._clock, self._cpu = True, time.monotonic(), _cpu_seconds()

    def _take_readings(self) -> None:
        self._running = False
        self.seconds += _cpu_seconds() - self._cpu
        self._elapsed += time.monotonic() - self._clock
        memory, peak = psutil.Process().memory_info().rss, _high_water_mark()
        if peak <= self._old_peak:  # It tells of an earlier run, or this system has none.
            peak = memory
        self._growth = memory - self._baseline
        self.peak_memory_mb = max(self.peak_memory_mb, (peak - self._baseline) / MB)

    def _listen_to_numba(self, events: Any) -> None:
        verbs = {
            "on_start": lambda *_: self._step_in(pause=True),
            "on_end": lambda *_: self._step_out(),
        }
        self._numba_listener = type("Compiling", (events.Listener,), verbs)()
        events.register("numba:compiler_lock", self._numba_listener)


def _this_thread() -> tuple[int, int]:
    return os.getpid(), threading.get_ident()


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _high_water_mark() -> int:
    with suppress(OSError):
        if found := re.search(rb"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_bytes()):
            return int(found[1]) * 1024
    return 0
