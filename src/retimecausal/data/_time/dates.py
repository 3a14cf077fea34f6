"""Turn text into times: dates in any spelling, and times of day."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from retimecausal._errors import InputError
from retimecausal.data._cells.kinds import DATE, ISO_DURATION, have_one_local_time
from retimecausal.data._cells.table import TEXT, filled, is_text
from retimecausal.data._options import Options
from retimecausal.data._time.order import (
    DAY_FIRST,
    MONTH_FIRST,
    YEAR_FIRST,
    Days,
    in_order,
    likeliest,
)

_THREE_NUMBERS = (
    r"^(?:[A-Z]{3,9},? )?(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)[-/.] ?(?P<c>\d{4}|\d\d)"
    r"(?P<rest>(?:\W|T\d).*|)$"
)
_OFFSET = r"^(.*(?::\d\d(?:\.\d+)?|[ T]\d\d) ?(?:[AP]M)?) ?(?:Z|([-+])(\d\d)(?::?(\d\d))?)$"
_INTERVALS = (r"^(.*) [-–] \d+[-/.]\d+[-/.]\d.*$", r"^(\d{4}-[^/]+|\d{8}[^/]*)/[\dP].+$")
_ONES = str.maketrans("0123456789", "1" * 10)
_NO_DATE = "is not a date; write it like 2024-01-31 14:00"
_TO_ISO = {
    r" ?\([A-Z ]+\)$": "",
    # GMT+1 is an hour ahead, as people write it. POSIX, and dateutil after it, turn the sign.
    r" ?(?:UTC|GMT) ?([-+])(\d)(:\d\d)?$": r"\g<1>0\2\3",
    r" ?(?:UTC|GMT) ?([-+])": r"\1",
    r"^(\d{4})[年년] ?(\d\d?)[月월]$": r"\1-\2",
    r"^(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]": r"\1-\2-\3",
    r"^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)": r"\1-\2-\3T\4:\5:\6",
    r"^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)": r"\1-\2-\3T\4:\5",
    r"^(\d{4})(\d\d)(\d\d)(?:[-:_ ]?(\d\d):|[-:_ ](\d\d))(\d\d)$": r"\1-\2-\3 \4\5:\6",
    r"^(\d{4})(\d\d)(\d\d)[-:_ ](\d\d):?(\d\d):?(\d\d)$": r"\1-\2-\3 \4:\5:\6",
    r"^(\d{4})[/.](\d\d?)[/.](\d\d?)": r"\1-\2-\3",
    r"^(\d{4})(?:/|-?M)(\d\d?)$": r"\1-\2",
    r"^(\d{4})[- ]([A-Z]{3,9})$": r"\2 \1",
    r"^(\d\d?)/(\d{4})$": r"\2-\1",
    r"^Q(\d)[- ](\d{4})$": r"\2Q\1",
    r"^(\d{4})[- :]Q": r"\1Q",
    r"^(\d{4}-\d\d?-\d\d?)[ ,_]+": r"\1 ",
    r" (\d\d?)\.(\d\d)$": r" \1:\2",
    r" (\d\d?)\.(\d\d)\.(\d\d)$": r" \1:\2:\3",
    r"(:\d\d),(\d)": r"\1.\2",
    r" ?(?:UTC|GMT)$": "Z",
}
_TO_CLOCK = {
    ",": ".",
    r"^(\d.*?) ?[-–] ?\d.*$": r"\1",
    r"^(\d+)\.(\d\d)\.(\d\d)$": r"\1:\2:\3",
    r"^(\d+)H(\d\d)$": r"\1:\2",
    r"^(\d+) ?([AP]M)$": r"\1:00 \2",
}


def parse_dates(column: pd.Series, options: Options, notes: list[str]) -> pd.Series:
    """Timestamps, with NaT for empty cells. Offsets give UTC, unless that moves local days."""
    if not is_text(column):
        return column
    for zone in (None, "UTC"):
        with suppress(pa.ArrowInvalid):
            # Arrow reads a whole column of ISO dates at once. It is slow to fail, hence the trial.
            for cells in (column[:: len(column) // 20 + 1], column):
                stamps = pa.array(cells).cast(pa.timestamp("us", zone))
            times = stamps.to_pandas().set_axis(column.index).rename(column.name)
            if zone and have_one_local_time(column[:: len(column) // 20 + 1].tolist()):
                wall = pa.array(column.str[:-6]).cast(pa.timestamp("us")).to_pandas()
                return _local_days(times, wall.set_axis(column.index), options, notes)
            return times
    cells = _year_first(_starts(filled(column).str.upper(), notes), options, notes)
    # A column has few shapes, so most patterns are ruled out without a pass over its cells.
    shapes = _shapes(cells)
    for pattern, replacement in _TO_ISO.items():
        if shapes.str.replace(pattern, "", regex=True).ne(shapes).any():
            cells, shapes = (
                c.str.replace(pattern, replacement, regex=True) for c in (cells, shapes)
            )
    cells = _from_counts(cells)
    leap = cells.str.contains(":59:60", regex=False).fillna(False).astype(bool)
    cells = cells.str.replace(":59:60", ":59:59") if leap.any() else cells
    midnight = cells.str.contains(r"[ T]24:00").fillna(False).astype(bool)
    if midnight.any():
        cells = cells.str.replace(r"([ T])24:00", r"\g<1>00:00", regex=True)

    zoned = _state_offsets(cells.dropna() if _state_offsets(shapes).any() else shapes)
    if zoned.any() and not zoned.all():
        odd = zoned.index[zoned != (zoned.mean() > 0.5)][0]
        raise _bad_cell(column, odd, "is unlike the rest: all times state an offset, or none")
    parts = cells.str.extract(_OFFSET) if zoned.any() else None
    stamps = _to_datetime(cells if parts is None else parts[0].str.strip())
    if (failed := stamps.isna() & cells.notna()).any():
        raise _bad_cell(column, failed.idxmax(), _NO_DATE)
    wall = stamps + pd.to_timedelta(86_400 * midnight.astype(int) + leap.astype(int), unit="s")
    if parts is None:
        return wall
    hours, minutes = (parts[k].replace("", None).fillna("0").astype(int) for k in (2, 3))
    ahead = np.where(parts[1].fillna("") == "-", -1, 1) * (60 * hours + minutes)
    times = (wall - pd.to_timedelta(60 * ahead, unit="s")).dt.tz_localize("UTC")
    return _local_days(times.rename(column.name), wall, options, notes)


def _shapes(cells: pd.Series) -> pd.Series:
    """The distinct cells, once every digit is 1."""
    shapes = "\0".join(cells.dropna().tolist()).translate(_ONES).split("\0")
    return pd.Series(list(set(shapes)), dtype=TEXT)


def _state_offsets(cells: pd.Series) -> pd.Series:
    return cells.str.fullmatch(_OFFSET) & cells.str.contains(r":|T\d")


def _local_days(times: pd.Series, wall: pd.Series, options: Options, notes: list[str]) -> pd.Series:
    """Midnight in Berlin is the day before in UTC, and Monday would be a Sunday."""
    utc, days = times.dt.tz_localize(None).dropna(), wall.dropna().dt.normalize()
    of_day = (wall.dropna() - days).unique()
    moved = utc != days if len(of_day) and not of_day[0] else utc.dt.normalize() != days
    if options.timezone or len(of_day) != 1 or not moved.any():
        return times
    notes.append("The times are all at one local time of day, so their offsets were dropped.")
    return wall.rename(times.name)


def _from_counts(cells: pd.Series) -> pd.Series:
    """Rewrite 2023-335 and 2023-W48-5, and the months or quarters of 1990:01."""
    first = cells.dropna().iloc[:100]
    if first.str.fullmatch(r"\d{4}:\d\d?").any():
        counts = cells.str.extract(r"^\d{4}:(\d\d?)$")[0].dropna().astype(int)
        quarterly = counts.max() == 4 and cells.str[:4].nunique() > 1
        return cells.str.replace(
            r"^(\d{4}):0?(\d+)$", r"\1Q\2" if quarterly else r"\1-\2", regex=True
        )
    for pattern, form in ((r"\d{4}-\d{3}", "%Y%j"), (r"\d{4}-?W\d\d-?[1-7]", "%GW%V%u")):
        if first.str.fullmatch(whole := rf"({pattern})([T ].*|)").any():
            parts = cells.str.extract(f"^{whole}$")
            counts = parts[0].str.replace("-", "")
            days = pd.to_datetime(counts, format=form, errors="coerce")
            days = days.where(days.dt.strftime(form) == counts.fillna(""))  # No day 366 in 2023.
            return (
                (days.dt.strftime("%Y-%m-%d").astype(TEXT) + parts[1])
                .fillna(cells)
                .rename(cells.name)
            )
    return cells


def _starts(cells: pd.Series, notes: list[str]) -> pd.Series:
    """Of intervals such as 31.01.2024 14:00 - 31.01.2024 15:00."""
    for pattern in _INTERVALS:
        if cells.iloc[:100].str.fullmatch(pattern).any():
            notes.append(f"Column {cells.name!r} holds intervals, and each row is at its start.")
            return cells.str.replace(pattern, r"\1", regex=True)
    return cells


def _to_datetime(cells: pd.Series) -> pd.Series:
    known = cells.dropna()
    if known.str.fullmatch(r"\d{4}-?W\d\d").all():
        return pd.to_datetime(cells.str.replace("-", "") + "1", format="%GW%V%u", errors="coerce")
    if known.str.fullmatch(r"[A-Z]{3}[- ]\d\d").all():
        return pd.to_datetime(cells.str.replace(" ", "-"), format="%b-%y", errors="coerce")
    stamps = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
    # Only month names, quarters and 12-hour clocks go to the lenient parser, which would
    # otherwise mend a month 13 by swapping it with the day.
    rest = stamps.isna() & cells.str.contains(r"[A-Z]{3}|Q\d|[AP]M").fillna(False)
    if rest.any():
        rest &= cells.str.fullmatch(DATE).fillna(False)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            others = pd.to_datetime(cells[rest], format="mixed", utc=True, errors="coerce")
        stamps = stamps.dt.as_unit("us").fillna(others.dt.as_unit("us"))
    return stamps.dt.tz_localize(None)


def _year_first(cells: pd.Series, options: Options, notes: list[str]) -> pd.Series:
    """Rewrite 31/01/2024 and 1/31/24 as 2024-01-31, in one order for the whole column."""
    matches = pc.extract_regex(pa.array(cells), _THREE_NUMBERS)
    found = cells[np.asarray(matches.is_valid())]
    if found.empty:
        return cells
    first, mark, second, last, rest = matches.drop_null().flatten()
    numbers = a, b, c = [part.cast(pa.int64()).to_numpy() for part in (first, second, last)]
    orders = [DAY_FIRST, MONTH_FIRST, *[YEAR_FIRST] * bool(c.max() < 100)]
    usual = None
    if max(a.max(), b.max()) > 12:
        usual = DAY_FIRST if (a > 12).sum() >= (b > 12).sum() else MONTH_FIRST
    elif pc.all(pc.equal(mark, ".")).as_py() or (a == b).all():
        usual = DAY_FIRST
    readings = {order: in_order(numbers, order) for order in orders}
    hourly = pc.count_distinct(rest).as_py() > 1 and found.nunique() > 2 * len(
        np.unique(a * 10**6 + b * 10**4 + c)
    )
    days = readings[settle_order(readings, usual, found, options, notes, hourly=hourly)]
    if np.isnat(days).any():
        raise _bad_cell(found, found.index[np.isnat(days).argmax()], _NO_DATE)
    iso = pd.array(pa.array(days).cast(pa.string()), TEXT) + pd.array(rest, TEXT)
    return pd.Series(iso, found.index, name=cells.name).reindex(cells.index).fillna(cells)


def settle_order(
    readings: dict[str, Days],
    usual: str | None,
    cells: pd.Series,
    options: Options,
    notes: list[str],
    *,
    hourly: bool = False,
) -> str:
    """The order of day, month and year that the user gave, or that the dates show."""
    if options.year_first or options.day_first is not None:
        given = DAY_FIRST if options.day_first else MONTH_FIRST
        given = YEAR_FIRST if options.year_first else given
        if given not in readings:
            raise _bad_cell(cells, cells.index[0], f"is not a date with the {given} first")
        return given
    order, *others = likeliest(readings, usual, hourly=hourly)
    if others:
        orders = [order, *others]
        python = "day_first=True or False" + ", or year_first=True" * (YEAR_FIRST in orders)
        raise _bad_cell(
            cells,
            cells.index[np.argmax(readings[order] != readings[others[0]])],
            f"may have the {' or the '.join(orders)} first, and no other date tells; give "
            f"{' or '.join(f'--{each}-first' for each in orders)} ({python} in rc.read)",
        )
    notes.append(f"Dates were read with the {order} first.")
    return order


def parse_clock(column: pd.Series) -> pd.Series:
    """The time since midnight, or since the start."""
    if not is_text(column):
        return column
    cells = filled(column).str.upper()
    if cells.str.fullmatch(rf"{ISO_DURATION}|-?\d+ DAYS?.*").any():
        spans = pd.to_timedelta(
            cells.str.replace(r" DAYS?,?", " days", regex=True), errors="coerce"
        )
        if (failed := spans.isna() & cells.notna()).any():
            raise _bad_cell(column, failed.idxmax(), "is not a duration; write it like 36:30:00")
        return spans
    for pattern, replacement in _TO_CLOCK.items():
        cells = cells.str.replace(pattern, replacement, regex=True)
    parts = cells.str.extract(r"^(\d{1,6}):([0-5]\d)(?::(\d\d(?:\.\d+)?))? ?([AP]M)?$")
    if (failed := parts[0].isna() & cells.notna()).any():
        raise _bad_cell(column, failed.idxmax(), "is not a time of day; write it like 14:30:00")
    hours, minutes, seconds = (parts[k].astype("Float64").astype(float) for k in range(3))
    afternoon = (parts[3].fillna("") == "PM").astype(int)
    hours = hours.where(parts[3].isna(), hours % 12 + 12 * afternoon)
    return pd.to_timedelta((hours * 3600 + minutes * 60 + seconds.fillna(0)).astype(float), "s")


def _bad_cell(column: pd.Series, row: object, complaint: str) -> InputError:
    return InputError(f"row {row}, column {column.name!r}: {str(column.loc[row])!r} {complaint}")
