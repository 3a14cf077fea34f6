"""A time in several columns: a year, a month, a day, an hour and so on."""

from collections.abc import Sequence

import numpy as np

from retimecausal._errors import InputError
from retimecausal.data._cells.names import (
    ID,
    OCCASION,
    PARTS,
    QUANTITY,
    SESSION,
    VARIABLE,
    WHERE,
    is_named,
)
from retimecausal.data._cells.table import holds_clock_times
from retimecausal.data._tables.columns import Columns
from retimecausal.data._time.digits import clock_seconds
from retimecausal.data._wording import listed

Parts = dict[str, str]
"""The columns that tell the time, by what each tells, coarsest first. "time" is a whole one."""

_OF_DAY = [("clock",), ("hour", "minute", "second")]
_OF_MONTH = [("day", *rest) for rest in _OF_DAY]
_FOLLOWERS = {
    "time": _OF_DAY,
    "day": _OF_DAY,
    "month": _OF_MONTH,
    "year": [
        *(("month", *rest) for rest in _OF_MONTH),
        *(("doy", *rest) for rest in _OF_DAY),
        ("quarter",),
        ("week",),
    ],
}
# The least and the largest value of each part, and how much of that range a full turn covers.
_RANGES = {
    "quarter": (1, 4, np.inf),
    "month": (1, 12, 12),
    "week": (1, 53, 52),
    "doy": (1, 366, 360),
    "day": (1, 31, 28),
    "hour": (0, 24, 24),
    "minute": (0, 59, 60),
    "second": (0, 59, 60),
    "clock": (0, 240_000, 600),
}
_MONTH_NAME = r"(?i)(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?|m(0[1-9]|1[0-2])"


def with_finer_parts(columns: Columns, role: str, name: str) -> Parts:
    """A column with those that continue it, in the way that best tells the rows apart."""
    chains = [_follow(columns, {role: name}, roles) for roles in _FOLLOWERS[role]]
    return min(chains, key=lambda parts: (columns.repeats(parts.values()), len(parts) == 1))


def as_given(columns: Columns, role: str, names: Sequence[str]) -> Parts:
    """The parts that a user has listed, coarsest first."""
    chains = [roles[: len(names) - 1] for roles in _FOLLOWERS[role] if len(roles) >= len(names) - 1]
    pairs = [list(zip(roles, names[1:], strict=True)) for roles in chains]
    fitting = [each for each in pairs if all(_fits(columns, *pair) for pair in each)]
    if not fitting:
        raise InputError(
            f"{listed(names)} do not make a time; list a date or a year, and then ever finer parts"
        )
    best = max(fitting, key=lambda each: sum(is_named(name, *PARTS[r]) for r, name in each))
    return {role: names[0], **dict(best)}


def _follow(columns: Columns, parts: Parts, roles: Sequence[str]) -> Parts:
    unproven = 0
    for role in roles:
        if name := _by_name(columns, parts, role):
            unproven = 0
        elif name := _by_values(columns, parts, role):
            # A constant is a part only if a finer one follows it.
            unproven = unproven + 1 if columns.count([name]) == 1 else 0
        else:
            break
        parts = parts | {role: name}
    return dict(list(parts.items())[: len(parts) - unproven])


def _by_name(columns: Columns, parts: Parts, role: str) -> str | None:
    plain, other = PARTS[role]
    names = (columns.clocks() if role == "clock" else []) + columns.named(plain, other)
    for name in (name for name in names if name not in parts.values()):
        fits = _fits(columns, role, name)
        if is_named(name, plain) or not columns.numbers.is_numeric(name):
            # A value out of range is a fault to report, but "hr" may be a heart rate.
            if fits or (role != "clock" and _mostly_fits(columns, role, name)):
                return name
        elif fits and columns.is_whole(name) and _is_needed(columns, parts, name):
            return name
    return None


def _mostly_fits(columns: Columns, role: str, name: str) -> bool:
    low, high, _ = _RANGES[role]
    if not columns.is_whole(name):
        return False
    return bool(np.mean((columns.values(name) >= low) & (columns.values(name) <= high)) > 0.9)


def _is_needed(columns: Columns, parts: Parts, name: str) -> bool:
    """``min`` may be a minimum, and ``mm`` the rain. A part tells rows apart, or is constant."""
    known = list(parts.values())
    if not columns.runs(name):
        known += filter(columns.is_label, columns.named(ID, WHERE) + columns.texts())
    return columns.count([name]) == 1 or columns.count([*known, name]) > columns.count(known)


def _by_values(columns: Columns, parts: Parts, role: str) -> str | None:
    """The slowest column that counts through the part's range while the coarser parts stay."""
    if columns.repeats(parts.values()) < 0.2:
        return None
    names = columns.wholes() + (columns.texts() if role == "month" else [])
    names = [n for n in names if n not in parts.values() and _fits(columns, role, n)]
    names = [n for n in names if not is_named(n, ID, SESSION, WHERE, VARIABLE, QUANTITY, OCCASION)]
    coarser, order = list(parts.values()), columns.table.columns
    for name in sorted(names, key=columns.changes):
        if not columns.numbers.is_numeric(name):
            return name
        if columns.count([name]) == 1:
            if order.get_loc(name) == order.get_loc(coarser[-1]) + 1:
                return name
        elif columns.runs(name) and columns.changes(name) >= columns.changes(coarser[-1]):
            levels = np.unique(columns.values(name))
            turn = np.ptp(levels) + np.diff(levels).min()
            if columns.count(coarser) == 1 or turn >= _RANGES[role][2]:
                return name
    return None


def _fits(columns: Columns, role: str, name: str) -> bool:
    """Whether a column holds what the part would."""
    if not columns.numbers.is_numeric(name):
        cells = columns.table[name]
        if role in ("month", "quarter") and name in columns.numbers.texts:
            spelt = cells.str.fullmatch(_MONTH_NAME if role == "month" else r"(?i)q ?[1-4]")
            return bool(spelt.mean() > 0.5)
        return role == "clock" and holds_clock_times(cells)
    values = columns.values(name)
    if role == "clock":
        return clock_seconds(values) is not None
    low, high, _ = _RANGES[role]
    countable = role in ("hour", "second") or columns.is_whole(name)
    return countable and bool(low <= np.fmin.reduce(values) and np.fmax.reduce(values) < high + 1)
