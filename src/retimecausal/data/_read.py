"""Read a user's data, from a file or from memory."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from retimecausal._errors import InputError
from retimecausal.data._checks.patterns import without_season, without_trend
from retimecausal.data._options import Options
from retimecausal.data._series import Step, TimeSeries
from retimecausal.data._tables.coerce import coerce
from retimecausal.data._time.steps import parse_step

if TYPE_CHECKING:
    import pandas as pd

Period = str | float | timedelta | Step


def read(
    source: Any,
    *,
    time: str | None = None,
    id: str | None = None,
    variable: str | None = None,
    value: str | None = None,
    columns: Iterable[str] = (),
    ignore: Iterable[str] = (),
    step: Period | None = None,
    na: Iterable[object] | str | float = (),
    decimal: str | None = None,
    day_first: bool | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    sheet: str | None = None,
    remove_trend: bool = False,
    remove_season: Period | Iterable[Period] = (),
) -> TimeSeries:
    """Read a table and place it on a regular grid. What was inferred is in the result's ``notes``.

    Args:
        source: The path of a CSV, TSV, Excel, Parquet or NumPy file, or anything that
            `as_series` takes.
        time: The column of times; ``"none"`` takes the rows as equal steps.
        id: The column that tells the series of a panel apart; ``"none"`` if there is one series.
        variable: In a long table, the column that names what was measured.
        value: In a long table, the column of measurements.
        columns: The variables to keep; all by default.
        ignore: Columns or variables to leave out.
        step: The grid's step, such as ``"15min"`` or ``"1month"``; a number for numeric times.
        na: Codes that mean "missing", such as -999, besides the usual spellings.
        decimal: The decimal mark, ``"."`` or ``","``.
        day_first: Whether 01/02/2024 is in February.
        timezone: The zone of local times, such as ``"Europe/Berlin"``.
        encoding: Of a text file.
        separator: Of a text file: one character, ``"tab"`` or ``"space"``.
        sheet: The sheet of a workbook, or the array of an .npz file.
        remove_trend: Subtract a straight line from each variable.
        remove_season: Subtract the cycles of these periods: ``"1d"``, a number of steps, or
            ``"auto"`` for those that are found.

    Raises:
        InputError: The data is faulty or ambiguous. The message names the cell, and the option.
    """
    options = Options(
        time=time,
        id=id,
        variable=variable,
        value=value,
        columns=_several(columns),
        ignore=_several(ignore),
        step=None if step is None else parse_step(step),
        na=_several(na),
        decimal=decimal,
        day_first=day_first,
        timezone=timezone,
    )
    periods = [
        None if period == "auto" or period is True else parse_step(period)
        for period in _several(remove_season or ())
    ]
    notes: list[str] = []
    if isinstance(source, str | os.PathLike):
        data = _read_file(Path(source), options, notes, encoding, separator, sheet)
    elif sheet is not None:
        raise InputError(f"the data is not a file, so it has no sheet {sheet!r}")
    else:
        data = coerce(source, options, notes)
    if notes:
        data = replace(data, notes=[*data.notes, *dict.fromkeys(notes)])
    if periods:
        data = without_season(data, periods)
    return without_trend(data) if remove_trend else data


def as_series(data: Any) -> TimeSeries:
    """Convert data in any accepted form, inferring what `read` infers.

    The forms are a (T, d) array, an (n, T, d) array, a list or dict of series of unequal length, a
    pandas frame, and a tigramite ``DataFrame``. NaN, a numpy mask, and tigramite's mask and
    missing flag all mark gaps.
    """
    return data if isinstance(data, TimeSeries) else read(data)


def read_table(path: str | os.PathLike[str], headings: Collection[str]) -> pd.DataFrame:
    """Read a table that is no time series, such as an edge list, as tolerantly as `read` does.

    Its header is the first row that has one of the lower-case ``headings``, in any case. Every
    cell is text, and the index holds the numbers by which a user finds the rows in the file.
    """
    from retimecausal.data._formats.files import open_table

    return open_table(Path(path), headings)


def _several(items: Any) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def _read_file(
    path: Path,
    options: Options,
    notes: list[str],
    encoding: str | None,
    separator: str | None,
    sheet: str | None,
) -> TimeSeries:
    from retimecausal.data._formats.files import open_file
    from retimecausal.data._tables.assemble import to_series

    content = open_file(path, notes, encoding, separator, sheet)
    if hasattr(content, "columns"):
        return to_series(content, options, notes)
    return coerce(content, options, notes)
