"""Share independent pieces of work among threads. The kernels release the interpreter's lock.

No piece depends on how many threads there are, so neither does the result.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise
from typing import TypeVar

from threadpoolctl import threadpool_limits

T = TypeVar("T")
R = TypeVar("R")

# A thread of the pool does not inherit this, and so does its own pieces one after another.
_POOL: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("pool", default=None)


@contextmanager
def threads(n_jobs: int | None) -> Iterator[int]:
    """Use so many within the block, and yield their number: 1 for None, all cores for -1.

    BLAS gets none of its own. On matrices this small they would only wait for one another.
    """
    count = _cores() if n_jobs == -1 else n_jobs or 1
    pool = ThreadPoolExecutor(count)
    token = _POOL.set((pool, count) if count > 1 else None)
    try:
        with threadpool_limits(1, user_api="blas"):
            yield count
    finally:
        _POOL.reset(token)
        pool.shutdown(wait=False, cancel_futures=True)


def each(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """``function`` of each item, in their order."""
    items, shared = list(items), _POOL.get()
    return list(shared[0].map(function, items) if shared and items[1:] else map(function, items))


def shares(size: int) -> list[slice]:
    """``range(size)`` in a slice for each thread, for work whose items do not touch each other."""
    count = min(shared[1] if (shared := _POOL.get()) else 1, max(size, 1))
    return [slice(*ends) for ends in pairwise(size * k // count for k in range(count + 1))]


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
