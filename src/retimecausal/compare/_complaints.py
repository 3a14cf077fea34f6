"""How a comparison says what went wrong, and where."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from retimecausal._errors import InputError


def one_line(error: BaseException) -> str:
    """An exception, short enough for a cell of a table."""
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")[:500]


def place(location: Sequence[str | int]) -> str:
    """Name a spot in the specification: ``("methods", 0, "grid")`` is ``methods[1].grid``."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).removeprefix(".")


@contextmanager
def at(*location: str | int) -> Iterator[None]:
    """Say where in the specification a complaint belongs."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place(location)}: {error}") from error.__cause__
