"""Columns that tell a part of the date once more, as features for a regression often do."""

import numpy as np
import pandas as pd

from retimecausal.data._cells.names import SEASON, is_named
from retimecausal.data._tables.columns import Columns
from retimecausal.data._time.digits import are_years

_CYCLES = {"month": 12, "day_of_week": 7, "hour": 24, "day": 31, "quarter": 4}
_SAMPLE_ROWS = 1000
_TELLING_COLUMNS = 20


def find_echoes(columns: Columns, times: pd.Series | None) -> list[str]:
    if times is None or times.dtype.kind != "M":
        return []
    edges = dict.fromkeys(columns.free[:_TELLING_COLUMNS] + columns.free[-_TELLING_COLUMNS:])
    starts = {name: columns.values(name)[:3] for name in filter(columns.numbers.is_numeric, edges)}
    names = [name for name, first in starts.items() if are_years(first) or not (first % 1).any()]
    if not names:
        return []
    rows = np.unique(np.random.default_rng(0).integers(len(times), size=_SAMPLE_ROWS))
    rows = rows[times.iloc[rows].notna().to_numpy()]
    dates = pd.DatetimeIndex(times.iloc[rows])
    return [n for n in names if len(rows) and _is_echo(n, columns.values(n)[rows], dates)]


def _is_echo(name: str, values: np.ndarray, dates: pd.DatetimeIndex) -> bool:
    if are_years(values):
        return bool(np.mean(np.abs(values - dates.year - dates.day_of_year / 366) < 0.1) > 0.95)
    if not (np.abs(values) <= 31).all() or (values % 1).any() or not np.ptp(values):
        return False
    if is_named(name, SEASON):
        days = (dates.day_of_week, dates.day_of_year // 3)
        return any(np.mean(pd.Series(values).groupby(day).nunique() == 1) > 0.9 for day in days)
    # Under any name, it counts in step with the calendar, perhaps from another start.
    fields = ((getattr(dates, field), size) for field, size in _CYCLES.items())
    return len(dates) >= 20 and any(
        field.nunique() > 3 and not np.ptp((values - field) % size) for field, size in fields
    )
