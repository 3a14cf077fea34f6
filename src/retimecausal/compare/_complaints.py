"""How a comparison says where in its specification something is wrong."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from retimecausal._errors import InputError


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
