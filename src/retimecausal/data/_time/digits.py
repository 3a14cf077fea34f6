"""Times that are written as numbers: 20240131, 1430, epoch times and spreadsheets' serials."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from retimecausal.data._options import Options
from retimecausal.data._time.dates import settle_order
from retimecausal.data._time.order import (
    DAY_FIRST,
    MONTH_FIRST,
    YEAR_FIRST,
    Days,
    Regularity,
    Wholes,
    civil,
    in_order,
)

Floats = NDArray[np.float64]

_EPOCH_UNITS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_FEWEST_DATES = 8


def are_years(numbers: Floats | Wholes) -> bool:
    return bool(np.fmin.reduce(numbers) >= 1700 and np.fmax.reduce(numbers) <= 2200)


def are_packed_dates(numbers: Floats) -> bool:
    """Whether all the numbers, gaps aside, are dates without their separators."""
    known = _wholes(numbers)
    return known is not None and (_year_led(known) is not None or bool(_other_orders(known)))


def dates_from_numbers(numbers: pd.Series, options: Options, notes: list[str]) -> pd.Series | None:
    """The dates that numbers such as 20240131 or 1706659200 stand for, if they do."""
    name, known = str(numbers.name), numbers.dropna()
    if (packed := _unpack(known, options, notes)) is not None:
        notes.append(f"Column {name!r} holds dates written as digits.")
        return pd.Series(packed.astype("datetime64[us]"), known.index).reindex(numbers.index)
    if unit := epoch_unit(known.to_numpy()):
        notes.append(f"Column {name!r} holds epoch times, in {unit} since 1970 (UTC).")
        microseconds = (numbers * (1e6 / _EPOCH_UNITS[unit])).round()
        return pd.to_datetime(microseconds.astype("Int64"), unit="us", utc=True)
    # Under the bare name "time", only serials from 2000 to 2040 are likelier than seconds.
    low, high = (36_526, 51_136) if name.lower() in ("time", "timestamp") else (np.inf, 0)
    low -= (pd.Timestamp(options.epoch) - pd.Timestamp(Options.epoch)).days
    low, high = (10_000, 80_000) if "dat" in name.lower() else (low, high)
    if known.min() >= low and known.max() <= high:
        notes.append(f"Column {name!r} holds a spreadsheet's serial dates.")
        return pd.Timestamp(options.epoch) + pd.to_timedelta((numbers * 86_400).round(), "s")
    return None


def epoch_unit(numbers: Floats) -> str | None:
    """The unit in which all these numbers, gaps aside, are times between 1976 and 2100."""
    for unit, scale in _EPOCH_UNITS.items():
        if np.fmin.reduce(numbers) > 2e8 * scale and np.fmax.reduce(numbers) < 4.1e9 * scale:
            return unit
    return None


def clock_seconds(numbers: Floats) -> Floats | None:
    """The seconds since midnight, if the numbers can be times of day such as 930 or 143005."""
    known = _wholes(numbers)
    if known is None or known.max() < 100:
        return None
    scale = 100 if known.max() <= 2400 else 1
    if np.isnan(_seconds(known * scale)).any():
        return None
    return np.where(np.isnan(numbers), np.nan, _seconds(np.nan_to_num(numbers) * scale))


def is_packed_clock(numbers: Floats) -> bool:
    """Whether the numbers advance more evenly as times of day, in which 100 follows 59."""
    if (seconds := clock_seconds(numbers)) is None:
        return False
    plain, clock = (np.diff(np.unique(each[~np.isnan(each)])) for each in (numbers, seconds))
    if len(plain) < 5:
        return False
    # Whole hours are as even either way, and show themselves by starting again after 2300.
    wraps = (clock == 3600).all() and len(clock) >= 23 and len(numbers) > 25
    jumps = np.sum(plain > 1.5 * clock * np.min(plain / np.maximum(clock, 1)))
    evenly = _usual_share(clock) > max(_usual_share(plain), 0.5)
    return bool(wraps or (evenly and jumps))


def _usual_share(gaps: Floats) -> float:
    return float(np.unique(gaps, return_counts=True)[1].max() / len(gaps))


def _seconds(hhmmss: Floats | Wholes) -> Floats:
    hours, minutes, seconds = hhmmss // 10_000, hhmmss // 100 % 100, hhmmss % 100
    valid = (hhmmss >= 0) & (hours <= 24) & (minutes < 60) & (seconds < 60)
    return np.where(valid, hours * 3600 + minutes * 60 + seconds, np.nan)


def _wholes(numbers: Floats) -> Wholes | None:
    known = numbers[~np.isnan(numbers)]
    whole = len(known) and known.min() >= 0 and known.max() < 1e15 and not (known % 1).any()
    return known.astype(np.int64) if whole else None


def _unpack(known: pd.Series, options: Options, notes: list[str]) -> Days | None:
    if (digits := _wholes(known.to_numpy())) is None:
        return None
    if (stamps := _year_led(digits)) is not None:
        return stamps
    if not (readings := _other_orders(digits)):
        return None
    usual = YEAR_FIRST if YEAR_FIRST in readings else None
    return readings[settle_order(readings, usual, known.astype(np.int64), options, notes)]


def _year_led(digits: Wholes) -> Days | None:
    """Read YYYYMM, YYYYDDD, or YYYYMMDD with any of the hour, minute and second."""
    width = len(str(digits.max()))
    if width not in (6, 7, 8, 10, 12, 14) or not are_years(year := digits // 10 ** (width - 4)):
        return None
    if width == 7:
        days = civil(year, 1, 1) + (digits % 1000 - 1).astype("timedelta64[D]")
        same_year = (days.astype("datetime64[Y]").astype(np.int64) + 1970 == year).all()
        return days if same_year and _is_calendar(days) else None
    full = digits * 10 ** (14 - width) + (width == 6) * 10**6
    days, seconds = civil(year, full // 10**8 % 100, full // 10**6 % 100), _seconds(full % 10**6)
    if np.isnat(days).any() or np.isnan(seconds).any():
        return None
    return days + seconds.astype("timedelta64[s]")


def _other_orders(digits: Wholes) -> dict[str, Days]:
    """The readings as YYMMDD, DDMMYY, MMDDYYYY and the like that give a regular calendar."""
    if not 10_101 <= digits.max() < 10**8 or digits.min() < 101:
        return {}
    long = digits.max() >= 10**6
    split = 10_000 if long else 100
    numbers = (digits // (100 * split), digits // split % 100, digits % split)
    if long and not are_years(numbers[2]):
        return {}
    orders = (DAY_FIRST, MONTH_FIRST) if long else (YEAR_FIRST, DAY_FIRST, MONTH_FIRST)
    readings = {order: in_order(numbers, order) for order in orders}
    # Numbers that never leave one hundred, as a count or a pressure may not, prove nothing.
    varied = len(np.unique(digits // 100)) > 1 and len(np.unique(numbers[1])) + long > 1
    return {order: days for order, days in readings.items() if varied and _is_calendar(days)}


def _is_calendar(days: Days) -> bool:
    """Rarer spellings are taken for dates only where they make a regular series of them."""
    if np.isnat(days).any() or len(np.unique(days)) < _FEWEST_DATES:
        return False
    found = Regularity.of(days)
    return found.is_regular and found.step <= 92
