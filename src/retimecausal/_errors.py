"""How the package tells users that their input is at fault."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_NAMES = 40


class InputError(ValueError):
    """Data, an option or a file cannot be used. The message names the cause, and the fix."""


class DataWarning(UserWarning):
    """The data can be used, but something in it limits or endangers the result."""


class FitWarning(DataWarning):
    """The model does not describe the data, so the error rate asked for does not hold."""


def unknown(what: str, name: object, valid: Iterable[str]) -> str:
    """Word the complaint about a misspelt name, with the nearest valid one."""
    names = sorted(valid)
    if nearest := get_close_matches(str(name), names, n=1, cutoff=0.5):
        return f"unknown {what} {name!r}; did you mean {nearest[0]!r}?"
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES:] = [f"and {len(names) - _MOST_NAMES} more"]
    return f"unknown {what} {name!r}; choose from: {', '.join(names) or '(there are none)'}"


def one_line(error: BaseException) -> str:
    """An exception, short enough for a cell of a table."""
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")[:500]
