"""Parse a file once per process, however many seeds and instances ask for it."""

from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def cached_by_file(parse: Callable[..., T]) -> Callable[..., T]:
    """Remember the last two results of ``parse(path, ...)`` for as long as the file is unchanged.

    Callers share the result, and must not alter it.
    """

    @lru_cache(maxsize=2)
    def remembered(path: Path, size: int, modified: int, *arguments: Hashable) -> T:
        return parse(path, *arguments)

    @wraps(parse)
    def read(path: Path, *arguments: Hashable) -> T:
        status = path.stat()
        return remembered(path.resolve(), status.st_size, status.st_mtime_ns, *arguments)

    return read
