"""Start worker processes, hold them to their limits, and replace those that fail.

A worker is a new interpreter and never a fork, so it inherits no truth and no hidden value. It
serves many tasks, which keeps a run's overhead to milliseconds.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue

import psutil

from retimecausal.compare._execution.task import MB, Limits, Paused, Record, Running

_PROGRAM = "from retimecausal.compare._execution.serve import serve; serve()"
_THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR", "RAYON")
_POLL_SECONDS = 0.1
_PAUSE_SECONDS = 300  # Allowed on top of a time limit for loading or compiling code.
_RETIREMENT_MB = 2048  # A worker that stays this large after a run is replaced.
_OUTPUT_BYTES = 4000


class WorkerPool:
    """Lends each calling thread a worker, and starts one when none is idle."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._lock = threading.Lock()
        self._closed = False
        # Read now, for loaders change the working directory while other threads start workers.
        self._folder = Path.cwd()

    def perform(self, task: bytes, limits: Limits) -> Record:
        """Run a pickled `Task`. Whatever becomes of the worker, the answer is a record."""
        with self._lock:
            if self._closed:
                return Record("failed", "the comparison was stopped")
            while self._idle and not self._idle[-1].alive:
                self._idle.pop().stop()
            worker = self._idle.pop() if self._idle else _Worker(self._folder)
            self._busy.add(worker)
        record = worker.perform(task, limits)
        with self._lock:
            self._busy.remove(worker)
            self._idle.append(worker)
        return record

    def stop_idle(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop().stop()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.stop()
        self.stop_idle()


class _Worker:
    def __init__(self, folder: Path) -> None:
        environment = {
            **os.environ,
            **{f"{pool}_NUM_THREADS": "1" for pool in _THREAD_POOLS},
            "VECLIB_MAXIMUM_THREADS": "1",
            "PYTHONHASHSEED": "0",
            "PYTHONPATH": os.pathsep.join(sys.path),
        }
        # Dask's nanny sets this. It has memory returned to the system at once, which costs a method
        # that allocates at every step, as the neural ones do, half as much CPU time again.
        environment.pop("MALLOC_TRIM_THRESHOLD_", None)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=environment,
            cwd=folder,
            start_new_session=True,  # Ctrl-C is for the coordinator, which then stops us.
        )
        self._answers: SimpleQueue[Record | Running | Paused] = SimpleQueue()
        self._output = b""
        self._stopped = False
        self._output_reader = threading.Thread(target=self._read_output, daemon=True)
        self._output_reader.start()
        threading.Thread(target=self._read_answers, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def perform(self, task: bytes, limits: Limits) -> Record:
        assert self._process.stdin
        self._output = b""
        with suppress(OSError, ValueError):  # It has died, as the watch will find.
            self._process.stdin.write(task)
            self._process.stdin.flush()
        record = self._watch(limits)
        if self._memory(with_children=False) > _RETIREMENT_MB * MB:
            self.stop()
        return record

    def stop(self) -> None:
        """Kill the process, and those that it started."""
        assert self._process.stdin
        if not self._stopped and sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._stopped = True
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()

    def _watch(self, limits: Limits) -> Record:
        state: Record | Running | Paused = Paused()
        since, peak_mb, cpu_seconds = time.monotonic(), 0.0, 0.0
        by_the_clock, by_cpu = limits.timeouts
        while True:
            try:
                state, since = self._answers.get(timeout=_POLL_SECONDS), time.monotonic()
            except Empty:
                if not self.alive:
                    return self._abandon("failed", self._cause_of_death())
                if isinstance(state, Running):
                    memory = self._memory(with_children=limits.memory_mb < float("inf"))
                    peak_mb = max(peak_mb, (memory - state.baseline) / MB)
                    if limits.cpu_seconds < float("inf"):
                        cpu_seconds = self._cpu_seconds() - state.cpu_baseline
            if isinstance(state, Record):
                state.peak_memory_mb = peak_mb = max(peak_mb, state.peak_memory_mb or 0.0)
                cpu_seconds = state.seconds or 0.0
            if peak_mb > limits.memory_mb:
                return self._abandon("failed", f"over the memory limit of {limits.memory_mb:g} MB")
            if cpu_seconds > limits.cpu_seconds:
                return self._abandon("timeout", by_cpu)
            if isinstance(state, Record):
                return state
            spent = state.elapsed if isinstance(state, Running) else -_PAUSE_SECONDS
            if spent + time.monotonic() - since > limits.seconds:
                return self._abandon("timeout", by_the_clock)

    def _abandon(self, status: str, reason: str) -> Record:
        self.stop()
        self._output_reader.join(timeout=1)
        return Record(status, reason, details={"output": self._output.decode(errors="replace")})

    def _cause_of_death(self) -> str:
        code = self._process.returncode
        cause = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"status {code}"
        return f"its process ended with {cause}"

    def _memory(self, *, with_children: bool) -> int:
        total = 0
        with suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            for member in [process, *(process.children(recursive=True) if with_children else ())]:
                total += member.memory_info().rss
        return total

    def _cpu_seconds(self) -> float:
        """With those of the processes that it started, running or ended."""
        total = 0.0
        with suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            for member in [process, *process.children(recursive=True)]:
                total += sum(member.cpu_times()[:4])
        return total

    def _read_answers(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._answers.put(pickle.load(pipe))

    def _read_output(self) -> None:
        """Keep the end of what the process prints, to explain a crash."""
        assert self._process.stderr
        with self._process.stderr as pipe:
            while chunk := os.read(pipe.fileno(), 65536):
                self._output = (self._output + chunk)[-_OUTPUT_BYTES:]
