"""Where tasks run: on this machine, or on a Dask cluster. Both use the same worker processes."""

import pickle
import time
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Protocol

from retimecausal._errors import InputError, one_line
from retimecausal.compare._execution.task import Limits, Record, Task
from retimecausal.compare._execution.workers import WorkerPool

# Takes a function that returns the task's record, or raises if the executor itself has failed.
Delivery = Callable[[Callable[[], Record]], None]

# Dask blames a task for the workers that are lost under it, and by default gives up at the fourth.
# Ours are seldom to blame, so they are sent again. Not for ever: one that exhausts a machine's
# memory would bring down every worker in turn.
_MOST_SUBMISSIONS = 5


class Executor(Protocol):
    def slots(self) -> int:
        """How many tasks can run at once."""

    def submit(self, task: Task, limits: Limits, deliver: Delivery) -> None:
        """Start ``task``. When it ends, ``deliver`` is called from another thread."""

    def close(self) -> None:
        """Stop whatever is still running."""


class LocalExecutor:
    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._watchers = ThreadPoolExecutor(jobs)
        self._pool = WorkerPool()

    def slots(self) -> int:
        return self._jobs

    def submit(self, task: Task, limits: Limits, deliver: Delivery) -> None:
        future = self._watchers.submit(self._pool.perform, pickle.dumps(task), limits)
        future.add_done_callback(lambda done: deliver(done.result))

    def close(self) -> None:
        self._pool.close()
        self._watchers.shutdown(cancel_futures=True)


class DaskExecutor:
    """Each Dask thread watches a process of its own, so a method cannot take a Dask worker down.

    Tasks and records travel over the network: the workers touch none of our files.
    """

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a scheduler needs Dask: pip install 'retimecausal[dask]'") from None
        try:
            self._client = Client(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._address = address
        self._comparison = uuid.uuid4().hex
        self._futures: set[Any] = set()  # Dask cancels a task whose future nobody holds.
        self._slots, self._counted_at = 0, -float("inf")
        if not self._client.nthreads():
            warnings.warn(f"The scheduler at {address} has no workers yet; waiting.", stacklevel=1)

    def slots(self) -> int:
        # Workers come and go as a batch system grants them.
        if time.monotonic() > self._counted_at + 2:
            try:
                self._slots = sum(self._client.nthreads().values())
            except Exception as error:
                raise self._lost() from error
            self._counted_at = time.monotonic()
        return max(self._slots, 1)

    def submit(self, task: Task, limits: Limits, deliver: Delivery) -> None:
        if self._client.status != "running":
            raise self._lost()
        self._submit(pickle.dumps(task), limits, deliver, _MOST_SUBMISSIONS)

    def _submit(self, task: bytes, limits: Limits, deliver: Delivery, submissions: int) -> None:
        from distributed import KilledWorker

        def ended(future: Any) -> None:
            with suppress(Exception):  # Collecting the future says what went wrong.
                if submissions > 1 and isinstance(future.exception(), KilledWorker):
                    self._submit(task, limits, deliver, submissions - 1)
                    self._futures.discard(future)
                    return
            deliver(lambda: self._collect(future))

        with warnings.catch_warnings():
            # Dask would have large data loaded on the workers, which must not see it unmasked.
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(_perform, self._comparison, task, limits, pure=False)
        self._futures.add(future)
        future.add_done_callback(ended)

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self._client.cancel(list(self._futures))
                self._client.run(_close_pool, self._comparison, on_error="ignore")
        self._client.close()

    def _collect(self, future: Any) -> Record:
        self._futures.discard(future)
        try:
            return future.result()
        except Exception as error:
            if future.cancelled() or self._client.status != "running":
                raise self._lost() from error
            return Record("failed", f"on the cluster: {one_line(error)}")

    def _lost(self) -> InputError:
        return InputError(
            f"lost the Dask scheduler at {self._address}; the finished runs are kept, "
            "so run the comparison again to resume"
        )


# On a Dask worker: the processes of each comparison. None is shared with a later comparison, whose
# plugins may have changed since it imported them.
_pools: dict[str, WorkerPool] = {}


def _perform(comparison: str, task: bytes, limits: Limits) -> Record:
    if comparison not in _pools:
        for pool in list(_pools.values()):
            pool.stop_idle()  # Its coordinator may have been killed before it could clean up.
    return _pools.setdefault(comparison, WorkerPool()).perform(task, limits)


def _close_pool(comparison: str) -> None:
    if pool := _pools.pop(comparison, None):
        pool.close()
