"""Read a user's data, from a file or from memory."""

from __future__ import annotations

import os
import warnings
from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from retimecausal._errors import DataWarning, InputError
from retimecausal.data._checks.derived import find_derived
from retimecausal.data._checks.interpolation import without_interpolation
from retimecausal.data._checks.patterns import without_season, without_trend
from retimecausal.data._checks.scales import with_differences, with_logarithms
from retimecausal.data._limits import MAX_VARIABLES
from retimecausal.data._options import ALL, NONE, Options, resolve_all
from retimecausal.data._series import Step, TimeSeries
from retimecausal.data._tables.coerce import coerce
from retimecausal.data._time.steps import parse_step

if TYPE_CHECKING:
    import pandas as pd

Period = str | float | timedelta | Step
Names = str | Iterable[str] | None


def read(
    source: Any,
    *,
    time: Names = None,
    id: Names = None,
    variable: Names = None,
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
    not_na: Iterable[object] | str | float = (),
    year_first: bool = False,
    header: Iterable[int] | int | str | None = None,
    events: bool | None = None,
    join: bool | None = None,
    max_variables: int | None = None,
    log: Names = None,
    difference: Names = None,
    keep: Names = None,
) -> TimeSeries:
    """Read a table and place it on a regular grid. What was inferred is in the result's ``notes``.

    Args:
        source: The path of a file (delimited text, Excel, JSON, Parquet, NetCDF, NumPy, Stata,
            SPSS, MATLAB or EPW), a list of paths, or anything that `as_series` takes.
        time: The column of times, or its parts, coarsest first; ``"none"`` takes the rows as
            equal steps.
        id: The column or columns that tell the series of a panel apart; ``"none"`` if there is
            one series.
        variable: In a long table, the column or columns that name what was measured.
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
        sheet: The sheet of a workbook, the array of an .npz or .mat file, or a NetCDF group.
        remove_trend: Subtract a straight line from each variable.
        remove_season: Subtract the cycles of these periods: ``"1d"``, a number of steps, or
            ``"auto"`` for those that are found.
        not_na: Values that are readings, although they look like codes for gaps; or ``"all"``.
        year_first: Whether 21-03-01 is in 2021.
        header: The row or rows of a file that hold the names, counted from 1; or ``"none"``.
        events: Whether the rows are events to count, so that a step without one is 0.
        join: Whether several files lie side by side, or are separate series.
        max_variables: Refuse a table with more, if possible from its first rows.
        log: Take the natural logarithm of these variables, or of ``"all"``. ``flow`` is then
            called ``log(flow)``, or ``log(1+flow)`` if it can be zero.
        difference: Take the changes of these variables, or of ``"all"``, after any logarithm.
            ``flow`` is then called ``diff(flow)``, and each series loses its first step.
        keep: Use these variables, or ``"all"``, as they are, even if they follow from others or
            look interpolated.

    Raises:
        InputError: The data is faulty or ambiguous. The message names the cell, and the option.
    """
    options = Options(
        time=_names(time),
        id=_names(id),
        variable=_names(variable),
        value=value,
        columns=_several(columns),
        ignore=_several(ignore),
        step=None if step is None else parse_step(step),
        na=_several(na),
        decimal=decimal,
        day_first=day_first,
        timezone=timezone,
        encoding=encoding,
        separator=separator,
        sheet=sheet,
        not_na=_several(not_na),
        year_first=year_first,
        header=_rows(header),
        events=events,
        join=join,
        max_variables=max_variables,
    )
    periods = [
        None if period == "auto" or period is True else parse_step(period)
        for period in _several(remove_season or ())
    ]
    notes: list[str] = []
    # Absurd cells, such as 1e308, overflow on the way. What stays infinite is reported at the end.
    with np.errstate(all="ignore"):
        try:
            data = _read(source, options, notes)
        except MemoryError:
            raise InputError("the data needs more memory than there is; keep a part") from None
        if notes:
            data = replace(data, notes=[*data.notes, *dict.fromkeys(notes)])
        if kept := _variables(keep, data):
            data = replace(data, kept=[*data.kept, *kept])
        if not isinstance(source, TimeSeries):  # Its gaps may have been filled on purpose.
            data = without_interpolation(data)
        data = _rescaled(data, _variables(log, data), _variables(difference, data))
        if periods:
            data = without_season(data, periods)
        return without_trend(data) if remove_trend else data


def as_series(data: Any) -> TimeSeries:
    """Convert data in any accepted form, inferring what `read` infers.

    The forms are a (T, d) array, an (n, T, d) array, a list or dict of series of unequal length, a
    table of pandas, polars or Arrow, xarray's ``Dataset`` and ``DataArray``, and a tigramite
    ``DataFrame``. NaN, a numpy mask, and tigramite's mask and missing flag all mark gaps. A
    file with more variables than a fit can take is refused from its first rows; `read` takes it.
    """
    if isinstance(data, TimeSeries):
        return data
    return read(data, max_variables=MAX_VARIABLES if _paths(data) else None)


def read_table(path: str | os.PathLike[str], headings: Collection[str]) -> pd.DataFrame:
    """Read a table that is no time series, such as an edge list, as tolerantly as `read` does.

    Its header is the first row that has one of the lower-case ``headings``, in any case. Every
    cell is text, and the index holds the numbers by which a user finds the rows in the file.
    """
    from retimecausal.data._formats.files import open_table

    return open_table(Path(path), headings)


def _paths(source: Any) -> list[Path]:
    items = source if isinstance(source, list | tuple) else [source]
    return list(map(Path, items)) if all(isinstance(i, str | os.PathLike) for i in items) else []


def _read(source: Any, options: Options, notes: list[str]) -> TimeSeries:
    if paths := _paths(source):
        from retimecausal.data._files import read_files

        return read_files(paths, options, notes)
    if options.sheet is not None:
        raise InputError(f"the data is not a file, so it has no sheet {options.sheet!r}")
    if options.header is not None:
        raise InputError("the data is not a file, so it has no rows to take a header from")
    return coerce(source, options, notes)


def _variables(given: Names, data: TimeSeries) -> list[str]:
    asked, names = _names(given), list(data.names)
    return names if asked == [ALL] and ALL not in names else resolve_all(asked, names, "variable")


def _rescaled(data: TimeSeries, logged: list[str], differenced: list[str]) -> TimeSeries:
    if not (logged or differenced):
        return data
    # A total is no longer the sum of its parts once they are logarithms.
    usable = np.fmax.reduce(data.values) > np.fmin.reduce(data.values)
    flat = ~usable
    for finding in find_derived(data, usable) if data.n_variables <= MAX_VARIABLES else ():
        warnings.warn(finding, DataWarning, stacklevel=3)
    data = data.select(usable | flat)
    first, second = (
        [j for j, name in enumerate(data.names) if name in each] for each in (logged, differenced)
    )
    data = with_logarithms(data, first) if first else data
    return with_differences(data, second) if second else data


def _several(items: Any) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def _names(given: Names) -> list[Any]:
    return [] if given is None else _several(given)


def _rows(header: Iterable[int] | int | str | None) -> list[int] | None:
    if header is None or header == NONE:
        return None if header is None else []
    rows = [row.strip() for each in _several(header) for row in str(each).split(",")]
    if not all(row.isdecimal() and len(row) < 9 and int(row) > 0 for row in rows):
        raise InputError(f"the header is {NONE!r}, or rows counted from 1, not {header!r}")
    return [int(row) for row in rows]
