"""Turn a column into times: dates in any spelling, clock times, epoch times or plain numbers."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from retimecausal._errors import InputError
from retimecausal.data._cells.kinds import CLOCK, DATE, GAPS
from retimecausal.data._cells.table import is_text

_DAY_AND_MONTH = r"^(?:[A-Za-z]{3,9},? )?(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{4}|\d\d)\b"
_OFFSET = r":\d\d(?:\.\d+)? ?(?:[AP]M ?)?(?:Z|[-+]\d\d(?::?\d\d)?)$"
_TO_ISO = {
    r"^(\d{4})[/.](\d\d?)[/.](\d\d?)": r"\1-\2-\3",
    r"^(\d{4})[/M](\d\d)$": r"\1-\2",
    r"^(\d\d?)/(\d{4})$": r"\2-\1",
    r"^Q(\d)[- ](\d{4})$": r"\2Q\1",
    r"^(\d{4})[- ]Q": r"\1Q",
    r"^(\d{4}-\d\d?-\d\d?)[ ,_]+": r"\1 ",
    r" (\d\d?)\.(\d\d)$": r" \1:\2",
    r" (\d\d?)\.(\d\d)\.(\d\d)$": r" \1:\2:\3",
    r"(:\d\d),(\d)": r"\1.\2",
    r" ?(?:UTC|GMT)$": "Z",
}
_PACKED = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_EPOCH_UNITS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}


def holds_dates(column: pd.Series) -> bool:
    return column.dtype.kind == "M" or _mostly(column, DATE)


def holds_clock_times(column: pd.Series) -> bool:
    return column.dtype.kind == "m" or _mostly(column, CLOCK)


def _mostly(column: pd.Series, pattern: str) -> bool:
    if not is_text(column):
        return False
    sample = _filled(column.iloc[:: len(column) // 100 + 1]).dropna()
    return bool(sample.str.fullmatch(pattern).sum() > len(sample) / 2)


def _filled(cells: pd.Series) -> pd.Series:
    return cells.mask(cells.str.lower().isin(GAPS))


def parse_dates(column: pd.Series, day_first: bool | None, notes: list[str]) -> pd.Series:
    """Timestamps, with NaT for empty cells. Times that state an offset come out in UTC."""
    if not is_text(column):
        return column
    cells = _filled(column).str.upper()
    cells = _year_first(cells, day_first, notes)
    for pattern, replacement in _TO_ISO.items():
        cells = cells.str.replace(pattern, replacement, regex=True)
    midnight = cells.str.contains(r"[ T]24:00").fillna(False).astype(bool)
    cells = cells.str.replace(r"([ T])24:00", r"\g<1>00:00", regex=True) if any(midnight) else cells

    zoned = cells.dropna().str.contains(_OFFSET)
    if zoned.any() and not zoned.all():
        odd = zoned.index[zoned != (zoned.mean() > 0.5)][0]
        raise _bad_cell(column, odd, "is unlike the rest: all times state an offset, or none")
    stamps = _to_datetime(cells, utc=bool(zoned.any()))
    if (failed := stamps.isna() & cells.notna()).any():
        raise _bad_cell(column, failed.idxmax(), "is not a date; write it like 2024-01-31 14:00")
    return stamps + pd.to_timedelta(midnight.astype(int), unit="D")


def _to_datetime(cells: pd.Series, *, utc: bool) -> pd.Series:
    known = cells.dropna()
    if known.str.fullmatch(r"\d{4}-?W\d\d").all():
        return pd.to_datetime(cells.str.replace("-", "") + "1", format="%GW%V%u", errors="coerce")
    if known.str.fullmatch(r"[A-Z]{3}[- ]\d\d").all():
        return pd.to_datetime(cells.str.replace(" ", "-"), format="%b-%y", errors="coerce")
    stamps = pd.to_datetime(cells, format="ISO8601", utc=utc, errors="coerce")
    # Only month names, quarters and 12-hour clocks go to the lenient parser, which would
    # otherwise mend a month 13 by swapping it with the day.
    rest = stamps.isna() & cells.str.contains(r"[A-Z]{3}|Q\d|[AP]M").fillna(False)
    if rest.any():
        rest &= cells.str.fullmatch(DATE).fillna(False)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            others = pd.to_datetime(cells[rest], format="mixed", utc=utc, errors="coerce")
        stamps = stamps.dt.as_unit("us").fillna(others.dt.as_unit("us"))
    return stamps


def _year_first(cells: pd.Series, day_first: bool | None, notes: list[str]) -> pd.Series:
    """Rewrite 31/01/2024 and 1/31/24 as 2024-01-31, in one order for the whole column."""
    found = cells[cells.str.match(_DAY_AND_MONTH).fillna(False)]
    if found.empty:
        return cells
    parts = found.str.extract(_DAY_AND_MONTH + "(.*)")
    first, second, year = (parts[k].astype(int) for k in (0, 2, 3))
    if day_first is None:
        if max(first.max(), second.max()) > 12:
            day_first = bool((first > 12).sum() >= (second > 12).sum())
        elif (parts[1] == ".").all() or (first == second).all():
            day_first = True
        else:
            raise _bad_cell(
                cells,
                (first != second).idxmax(),
                "may have the day or the month first, and no other date tells; give --day-first "
                "or --month-first (day_first=True or False in rc.read)",
            )
        notes.append(f"Dates were read with the {'day' if day_first else 'month'} first.")
    day, month = (parts[0], parts[2]) if day_first else (parts[2], parts[0])
    year = year.where(year >= 100, year + np.where(year < 69, 2000, 1900)).astype(day.dtype)
    iso = year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + parts[4]
    return iso.reindex(cells.index).fillna(cells)


def parse_clock(column: pd.Series) -> pd.Series:
    """The time since midnight, or since the start."""
    if not is_text(column):
        return column
    cells = _filled(column).str.upper().str.replace(",", ".")
    parts = cells.str.extract(r"^(\d+):([0-5]\d)(?::(\d\d(?:\.\d+)?))? ?([AP]M)?$")
    if (failed := parts[0].isna() & cells.notna()).any():
        raise _bad_cell(column, failed.idxmax(), "is not a time of day; write it like 14:30:00")
    hours, minutes, seconds = (parts[k].astype("Float64").astype(float) for k in range(3))
    afternoon = (parts[3].fillna("") == "PM").astype(int)
    hours = hours.where(parts[3].isna(), hours % 12 + 12 * afternoon)
    return pd.to_timedelta((hours * 3600 + minutes * 60 + seconds.fillna(0)).astype(float), "s")


def is_packed_clock(numbers: NDArray[np.float64]) -> bool:
    """Whether the numbers are times of day without their colon, such as 930 and 1400."""
    known = numbers[~np.isnan(numbers)]
    valid = (known >= 0) & (known <= 2400) & (known % 100 < 60) & (known % 1 == 0)
    return bool(valid.all() and (known >= 100).any())


def dates_from_numbers(numbers: pd.Series, notes: list[str]) -> pd.Series | None:
    """The dates that numbers such as 20240131 or 1706659200 stand for, if they do."""
    name, known = str(numbers.name), numbers.dropna().to_numpy()
    if (packed := _unpack(numbers, known)) is not None:
        notes.append(f"Column {name!r} holds dates written as digits.")
        return packed
    if unit := epoch_unit(known):
        notes.append(f"Column {name!r} holds epoch times, in {unit} since 1970 (UTC).")
        microseconds = (numbers * (1e6 / _EPOCH_UNITS[unit])).round()
        return pd.to_datetime(microseconds.astype("Int64"), unit="us", utc=True)
    # Under the bare name "time", only serials from 2000 to 2040 are likelier than seconds.
    low, high = (36_526, 51_136) if name.lower() in ("time", "timestamp") else (np.inf, 0)
    low, high = (10_000, 80_000) if "dat" in name.lower() else (low, high)
    if known.min() >= low and known.max() <= high:
        notes.append(f"Column {name!r} holds a spreadsheet's serial dates.")
        return pd.Timestamp("1899-12-30") + pd.to_timedelta((numbers * 86_400).round(), "s")
    return None


def epoch_unit(numbers: NDArray[np.float64]) -> str | None:
    """The unit in which all these numbers, gaps aside, are times between 1976 and 2100."""
    for unit, scale in _EPOCH_UNITS.items():
        if np.fmin.reduce(numbers) > 2e8 * scale and np.fmax.reduce(numbers) < 4.1e9 * scale:
            return unit
    return None


def _unpack(numbers: pd.Series, known: NDArray[np.float64]) -> pd.Series | None:
    digits = len(f"{known.max():.0f}")
    years = known // 10.0 ** (digits - 4)
    if digits not in _PACKED or (known % 1).any() or years.min() < 1700 or years.max() > 2200:
        return None
    text = numbers.astype("Int64").astype("string")
    stamps = pd.to_datetime(text, format=_PACKED[digits], errors="coerce")
    return stamps if stamps.count() == len(known) else None


def _bad_cell(column: pd.Series, row: object, complaint: str) -> InputError:
    return InputError(f"row {row}, column {column.name!r}: {column.loc[row]!r} {complaint}")
