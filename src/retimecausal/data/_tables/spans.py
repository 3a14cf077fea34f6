"""Rows that span a day, a month or a year, and headings that tell the rest of the time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retimecausal.data._cells.names import (
    PARTS,
    QUANTITY,
    VARIABLE,
    is_named,
)
from retimecausal.data._cells.table import TEXT
from retimecausal.data._options import Options
from retimecausal.data._tables.headings import Headings
from retimecausal.data._time.dates import parse_clock
from retimecausal.data._time.digits import are_years
from retimecausal.data._time.order import civil, full_years

# How many numbered columns fill a row's day, month or year, and what each of them then is.
_FILLINGS = {
    "day": dict.fromkeys((24, 25, 48, 50, 96, 100, 144, 288), "hour"),
    "month": {31: "day"},
    "year": {4: "quarter", 12: "month", 52: "week", 53: "week", 365: "day", 366: "day"},
}
_TYPES = {"day": "datetime64[D]", "month": "datetime64[M]", "year": "datetime64[Y]"}
_DAY = 86_400


@dataclass(frozen=True)
class Span:
    """What each row stands for: a "day", "month" or "year", which starts on its one of ``days``."""

    unit: str
    days: np.ndarray

    @classmethod
    def of(cls, starts: pd.Series | None) -> "Span | None":
        if starts is None or starts.isna().all() or starts.dtype.kind not in "fM":
            return None
        if starts.dtype.kind == "f":
            named = is_named(str(starts.name), *PARTS["year"])
            if (starts.dropna() % 1).any() or not (named or are_years(starts.to_numpy())):
                return None
            years = full_years(starts.fillna(0).clip(0, 1e5).to_numpy(dtype=np.int64))
            return cls("year", civil(np.where(starts.isna(), 0, years), 1, 1))
        wall = starts.dt.tz_localize(None)
        if ((known := wall.dropna()) != known.dt.normalize()).any():
            return None
        unit = "day"
        if known.dt.is_month_start.all() or known.dt.is_month_end.all():
            unit = "year" if known.dt.month.nunique() == 1 < known.nunique() else "month"
        return cls(unit, wall.to_numpy().astype(_TYPES[unit]).astype(_TYPES["day"]))

    def times(self, part: str, headings: Headings) -> np.ndarray:
        """[row, heading] timestamps, with NaT where the span has no such ``part``."""
        days = self.days[:, None]
        if part == "hour":
            return days + times_of_day(headings)
        counts = np.array(headings.times, dtype=int) - min(map(int, headings.times))
        if part in ("month", "quarter"):
            months = counts * (3 if part == "quarter" else 1)
            times = within = days.astype(_TYPES["month"]) + months.astype("timedelta64[M]")
        elif part == "week":  # In ISO 8601, a week belongs to the year of its Thursday.
            first = np.busday_offset(days, 0, "forward", weekmask="Thu")
            within = first + (7 * counts).astype("timedelta64[D]")
            times = within - np.timedelta64(3, "D")
        else:
            times = within = days + counts.astype("timedelta64[D]")
        real = within.astype(_TYPES[self.unit]) == days.astype(_TYPES[self.unit])
        return np.where(real, times.astype("datetime64[us]"), np.datetime64("NaT", "us"))


def times_of_day(headings: Headings) -> np.ndarray:
    if headings.kind == "clock":
        clock = parse_clock(pd.Series(headings.times, dtype=TEXT, name="header"))
        # A meter's day may end at 00:00, and a gas day runs from 06:00 to 05:00.
        midnights = clock.diff() < pd.Timedelta(0)
        seconds = clock.dt.total_seconds() + _DAY * midnights.cumsum() * (midnights.sum() == 1)
    elif len(headings.times) < 24:
        seconds = 3600 * np.array(headings.times, dtype=float)
    else:
        # The spare columns of the night when the clocks go back have no time of their own.
        counts, per_day = np.arange(len(headings.times)), len(headings.times) // 24 * 24
        seconds = np.where(counts < per_day, counts * _DAY / per_day, np.nan)
    return np.round(np.asarray(seconds) * 1e6).astype("timedelta64[us]")


def may_fill_a_span(headings: Headings) -> bool:
    fills = any(len(headings.times) in sizes for sizes in _FILLINGS.values())
    return fills or _are_some_hours(headings)


def _are_some_hours(headings: Headings) -> bool:
    """Such as opening hours. Sensors would be counted from the first."""
    first, *_, last = hours = [int(time) for time in headings.times]
    return (
        headings.are_marked("hour")
        and first > 1
        and last <= 24
        and len(hours) == last - first + 1 > 5
    )


def part_of(span: str, table: pd.DataFrame, headings: Headings, options: Options) -> str:
    """What the headings count, if they fill each row's ``span`` and are no sensors."""
    if headings.kind != "numbers":
        return {("clock", "day"): "hour", ("months", "year"): "month"}.get(
            (headings.kind, span), ""
        )
    if span == "day" and _are_some_hours(headings):
        return "hour"
    numbers = [int(time) for time in headings.times]
    part = _FILLINGS.get(span, {}).get(len(numbers), "")
    if not part or numbers[0] > 1 or numbers[-1] - numbers[0] + 1 != len(numbers):
        return ""
    named = any(is_named(name, VARIABLE, QUANTITY) for name in table)
    if headings.are_marked(part) or (part != "quarter" and (named or len(headings.stubs) > 1)):
        return part
    if span != "year" and headings.are_bare():
        return part
    values = headings.first_block(table, options)
    if span == "month" and 0.3 < np.isnan(values[:, -1]).mean() < 0.6:  # Five months are short.
        return part
    # Or each row goes on where the one before it ended.
    first, second, last = (pd.Series(values[:, at]) for at in (0, 1, -1))
    seam, step = (first - last.shift()).abs().mean(), (second - first).abs().mean()
    apart = min(first.diff().abs().mean(), (first - last).abs().mean())
    return part if len(first) > 10 and seam < 1.5 * step and seam < 0.7 * apart else ""
