"""The time of each row of a table, from the one or more columns that tell it."""

import numpy as np
import pandas as pd

from retimecausal._errors import InputError
from retimecausal.data._cells.numbers import NumberReader
from retimecausal.data._cells.table import labelled_counts
from retimecausal.data._options import Options
from retimecausal.data._tables.parts import Parts
from retimecausal.data._time.dates import parse_clock, parse_dates
from retimecausal.data._time.digits import clock_seconds, dates_from_numbers
from retimecausal.data._time.order import civil, full_years
from retimecausal.data._time.steps import unit_named

_SECONDS = {"hour": 3600, "minute": 60, "second": 1, "clock": 1}
_MONTHS = ("%b", "M%m")
_DAY = pd.Timedelta(days=1)


def read_times(
    parts: Parts, numbers: NumberReader, options: Options, notes: list[str]
) -> pd.Series:
    """Timestamps, durations or plain numbers; missing for a row that has no time."""
    start = _whole_time(parts["time"], numbers, options, notes) if "time" in parts else None
    fields = {role: _field(role, name, numbers) for role, name in parts.items() if role != "time"}
    if not fields:
        return start
    if list(parts) == ["year"]:
        return _years(fields["year"])
    seconds = sum(_SECONDS[role] * fields[role] for role in fields if role in _SECONDS)
    if (np.abs(np.asarray(seconds)) > 1e9).any():
        raise _no_date(np.abs(seconds).idxmax(), fields)
    elapsed = pd.to_timedelta(np.round(seconds * 1e6), "us")
    if list(parts) == ["clock"]:
        return _past_midnight(elapsed, notes)
    return (_date(fields) if start is None else start) + elapsed


def unit_of(parts: Parts) -> str:
    """The unit that a column of plain numbers counts, as in ``year`` or ``time [s]``."""
    if "year" in parts:
        return "year"
    name = parts.get("time", "")
    pieces = name.lower().translate(str.maketrans("_[]()/", "      ")).split()
    return unit_named(pieces[-1]) if pieces and len(name) > 1 else ""


def _whole_time(name: str, numbers: NumberReader, options: Options, notes: list[str]) -> pd.Series:
    column = numbers.without_gaps(name)
    if (counts := labelled_counts(column)) is not None:
        return counts
    if not numbers.is_numeric(name):
        return parse_dates(column, options, notes)
    times = pd.Series(numbers.strict(name), index=column.index, name=name)
    dates = dates_from_numbers(times, options, notes) if times.notna().any() else None
    return times if dates is None else dates


def _field(role: str, name: str, numbers: NumberReader) -> pd.Series:
    """A part of the time as numbers: 3 for March or Q3, and seconds for a time of day."""
    column = numbers.without_gaps(name)
    if numbers.is_numeric(name):
        values = numbers.strict(name)
        return pd.Series(
            clock_seconds(values) if role == "clock" else values, column.index, name=name
        )
    if role == "clock":
        return parse_clock(column).dt.total_seconds().rename(name)
    if role == "quarter":
        return column.str.extract(r"(?i)^q ?([1-4])$", expand=False).astype("Float64").astype(float)
    named, numbered = (pd.to_datetime(column.str[:3], format=f, errors="coerce") for f in _MONTHS)
    return named.dt.month.fillna(numbered.dt.month)


def _years(years: pd.Series) -> pd.Series:
    """Years as they are, unless their fractions are twelfths, as in 1950.0417, 1950.125."""
    gaps = np.diff(np.unique(years.dropna()))
    if years.isna().any() or not len(gaps) or abs(12 * np.median(gaps) - 1) > 0.1:
        return years
    months = np.floor(12 * years + 0.25)
    return _date({"year": months // 12, "month": months % 12 + 1})


def _date(fields: dict[str, pd.Series]) -> pd.Series:
    """The midnight before each row; without a year, the time from the start of the count."""
    index = next(iter(fields.values())).index
    # A missing part becomes one that no date has.
    whole = {r: f.fillna(-1).clip(-1, 1e5).to_numpy(dtype=np.int64) for r, f in fields.items()}
    if "year" not in whole and "month" not in whole:
        return pd.to_timedelta(fields["day"].clip(-1e5, 1e5), "D")
    leap = "year" not in whole and ((whole["month"] == 2) & (whole["day"] == 29)).any()
    year = whole.get("year", np.full(len(index), 2001 - leap))
    year = np.where(year < 0, 0, full_years(year))
    if "week" in whole:
        text = pd.Series(year).astype(str) + " " + whole["week"].astype(str) + " 1"
        days = pd.to_datetime(text, format="%G %V %u", errors="coerce").to_numpy()
    elif "doy" in whole:
        days = civil(year, 1, 1) + (whole["doy"] - 1).astype("timedelta64[D]")
        days[days.astype("datetime64[Y]").astype(np.int64) + 1970 != year] = "NaT"
    else:
        month = 3 * whole["quarter"] - 2 if "quarter" in whole else whole["month"]
        days = civil(year, month, whole.get("day", 1))
    if np.isnat(days).any():
        raise _no_date(index[np.isnat(days).argmax()], fields)
    stamps = pd.Series(days.astype("datetime64[us]"), index)
    return stamps if "year" in whole else stamps - pd.Timestamp(int(year[0]), 1, 1)


def _no_date(row: object, fields: dict[str, pd.Series]) -> InputError:
    cells = ", ".join(f"{field.name} {field.loc[row]:g}" for field in fields.values())
    return InputError(f"row {row}: {cells} is not a date")


def _past_midnight(clock: pd.Series, notes: list[str]) -> pd.Series:
    """Count the days of a log that has clock times alone, and is in order but for midnights."""
    steps = clock.ffill().diff().fillna(pd.Timedelta(0))
    midnights = steps < pd.Timedelta(0)
    usual = steps.median()
    if not midnights.any() or not (steps[midnights] + _DAY).between(0 * _DAY, 3 * usual).all():
        return clock
    notes.append("The clock times have no date; each midnight was taken to start the next day.")
    return clock + pd.to_timedelta(np.cumsum(midnights), "D")
