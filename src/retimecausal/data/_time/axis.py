"""Times as numbers that a grid can be laid over, and the way back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from retimecausal._errors import InputError
from retimecausal.data._series import Step
from retimecausal.data._time.steps import MONTHS, SECONDS, exact_period
from retimecausal.data._time.weeks import WORKING_DAY, weekmask, working_days

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Axis:
    """``ticks`` count ``unit``, which is empty for plain numbers; ``label`` makes them times."""

    ticks: Floats
    unit: str
    label: Callable[[Floats], pd.Index]

    def size_of(self, step: Step) -> float:
        """How many ticks make a step."""
        if not step.unit:
            return step.size
        if not self.unit:
            raise InputError(f"the times are plain numbers, so the step is one too, not '{step}'")
        return float(f"{step.size * SECONDS[step.unit] / SECONDS[self.unit]:.12g}")


def make_axis(times: pd.Series, unit: str, step: Step | None) -> Axis:
    """The axis for timestamps, durations, or numbers that count ``unit``."""
    if times.dtype.kind not in "mM":
        return Axis(times.to_numpy(dtype=float), unit, _number_labels)
    if step is not None and not step.unit:
        raise InputError(f"the step needs a unit, as in {step}min, {step}h or {step}d")
    if times.dtype.kind == "m":
        return Axis((times / pd.Timedelta(seconds=1)).to_numpy(), "s", _durations)

    stamps = pd.DatetimeIndex(times)
    wall = stamps.tz_localize(None)
    if step and step.unit == WORKING_DAY:
        return _working_day_axis(wall)
    if step.unit in MONTHS if step else is_monthly(wall):
        return _month_axis(wall)
    # A day is a day on the wall clock, even the one that has 23 hours.
    if stamps.tz is not None:
        daily = (wall - wall.normalize()).nunique() == 1
        stamps = wall if daily or (step and step.unit in ("day", "week")) else stamps
    origin = stamps.min() - (wall.min() - wall.min().normalize())
    ticks = ((stamps - origin) / pd.Timedelta(seconds=1)).to_numpy()
    return Axis(ticks, "s", lambda seconds: origin + _durations(seconds))


def _number_labels(numbers: Floats) -> pd.Index:
    rounded = numbers.round(9)
    whole = not (rounded % 1).any() and np.abs(rounded).max() < 2**53
    return pd.Index(rounded.astype(np.int64) if whole else rounded)


def _durations(seconds: Floats) -> pd.Index:
    return pd.TimedeltaIndex(np.round(seconds * 1e6).astype("timedelta64[us]"))


def is_monthly(stamps: pd.DatetimeIndex) -> bool:
    """Whether the times keep to months, whose unequal lengths no fixed step can follow."""
    if stamps[:: len(stamps) // 5000 + 1].nunique() > (stamps.max() - stamps.min()).days + 9:
        return False
    days = np.unique(stamps.normalize().to_numpy())
    if len(days) < 2 or stamps.nunique() > 5 * len(days):
        return False
    if stamps.day.nunique() == 1 or stamps.is_month_end.all():
        return True
    gaps = np.diff(days) / np.timedelta64(1, "D")
    gaps = gaps[gaps > 5] if np.sum(gaps > 27) > len(gaps) / 2 else gaps
    return bool(np.median(gaps) > 27) and (exact_period(gaps) or 0) < 7


def _month_axis(stamps: pd.DatetimeIndex) -> Axis:
    months = (stamps.year * 12 + stamps.month - 1).to_numpy(dtype=float)
    at_end, same_day = bool(stamps.is_month_end.all()), stamps.day.nunique() == 1
    if not (at_end or same_day):
        days = (stamps - stamps.normalize()) / pd.Timedelta(days=1) + stamps.day - 1
        months += (days / stamps.days_in_month).to_numpy()
    day = -1 if at_end else min(stamps.day[0], 28) - 1 if same_day else 0

    def label(ticks: Floats) -> pd.Index:
        starts = (np.floor(ticks + 0.26) - 1970 * 12 + at_end).astype("datetime64[M]")
        return pd.DatetimeIndex((starts + np.timedelta64(day, "D")).astype("datetime64[us]"))

    return Axis(months, "month", label)


def _working_day_axis(stamps: pd.DatetimeIndex) -> Axis:
    first, worked = stamps.min().to_datetime64().astype("datetime64[D]"), weekmask(stamps)

    def label(ticks: Floats) -> pd.Index:
        days = np.busday_offset(first, np.round(ticks).astype(int), "forward", weekmask=worked)
        return pd.DatetimeIndex(days.astype("datetime64[us]"))

    return Axis(working_days(stamps), WORKING_DAY, label)
