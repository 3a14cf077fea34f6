"""Small pieces of the sentences that tell users what was found in their data."""

import shlex
from collections.abc import Iterable


def listed(names: Iterable[object], most: int = 8) -> str:
    """``'a', 'b' and 'c'``, cut short after ``most`` names."""
    return joined([repr(str(name)) for name in names], most)


def joined(parts: list[str], most: int = 8) -> str:
    """``a, b and c``, cut short after ``most`` parts."""
    if len(parts) > most:
        parts = [*parts[:most], f"{len(parts) - most:,} more"]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def counted(count: int, noun: str) -> str:
    """``1 row``, ``1,200 rows``."""
    return f"{count:,} {noun}{'' if count == 1 or noun.endswith('s') else 's'}"


def option(name: str, example: str) -> str:
    """An option of `read`, as the command line and Python spell it."""
    return f"--{name.replace('_', '-')} {shlex.quote(example)} ({name}={example!r} in rc.read)"
