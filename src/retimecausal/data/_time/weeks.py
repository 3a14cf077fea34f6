"""Calendars of working days, in which Monday is one step after Friday."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

WORKING_DAY = "working day"
_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_BY_CHANCE = 1e-4
_FEWEST_WEEKENDS = 3


def weekmask(stamps: pd.DatetimeIndex) -> list[bool]:
    """Which days of the week, from Monday, are worked: all but the emptiest two in a row."""
    counts = np.bincount(stamps.day_of_week, minlength=7)
    first = min((5, 4, 3, 6, 0, 1, 2), key=lambda day: counts[day] + counts[(day + 1) % 7])
    return [day not in (first, (first + 1) % 7) for day in range(7)]


def weekend(stamps: pd.DatetimeIndex) -> str:
    return " or ".join(day for day, on in zip(_NAMES, weekmask(stamps), strict=True) if not on)


def skips_weekends(stamps: pd.DatetimeIndex) -> bool:
    """Whether daily times leave out every weekend, which lost readings would not."""
    if len(stamps) < 2 or not _avoids_weekend(stamps[:: len(stamps) // 1000 + 1]):
        return False
    distinct = stamps.tz_localize(None).unique()
    days = np.unique(distinct.to_numpy().astype("datetime64[D]"))
    if len(days) < len(distinct) or len(set(distinct.day_of_week)) != 5:
        return False
    worked = np.busday_count(days[0], days[-1] + 1, weekmask=weekmask(distinct))
    free = (days[-1] - days[0]).astype(int) + 1 - worked
    if not _avoids_weekend(distinct) or free < 2 * _FEWEST_WEEKENDS or len(days) < worked / 4:
        return False
    return bool((1 - len(days) / worked) ** free < _BY_CHANCE)


def working_days(stamps: pd.DatetimeIndex) -> NDArray[np.float64]:
    """How many working days after the first each time is. A weekend counts as the day after."""
    days = stamps.tz_localize(None).to_numpy().astype("datetime64[D]")
    return np.busday_count(days.min(), days, weekmask=weekmask(stamps)).astype(float)


def _avoids_weekend(stamps: pd.DatetimeIndex) -> bool:
    return bool(np.array(weekmask(stamps))[stamps.day_of_week].all())
