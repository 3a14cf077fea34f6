"""From a table of cells to a series on a grid."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from retimecausal._errors import DataWarning, InputError
from retimecausal.data._cells.kinds import tidy
from retimecausal.data._cells.numbers import NumberReader
from retimecausal.data._cells.table import INDEX, has_content
from retimecausal.data._options import Options
from retimecausal.data._series import TimeSeries
from retimecausal.data._tables.layout import Layout, LayoutFinder
from retimecausal.data._tables.timeline import read_times, unit_of
from retimecausal.data._tables.variables import (
    Variables,
    label_codes,
    long_variables,
    wide_variables,
)
from retimecausal.data._time.axis import Floats, make_axis
from retimecausal.data._time.grid import Ints, Readings, place
from retimecausal.data._time.zones import localize, warn_of_clock_change
from retimecausal.data._wording import counted, listed, option


def to_series(whole: pd.DataFrame, options: Options, notes: list[str]) -> TimeSeries:
    """Find the layout of a table, read its times and numbers, and place them on a grid."""
    index = list(whole.columns[: whole.attrs.pop(INDEX, 0)])
    filled = has_content(whole)
    if whole.empty or not filled.any():
        raise InputError("the table has no data")
    table = whole[filled].drop(columns=_present(options.ignore, whole))
    numbers = NumberReader(table, options.decimal, options.na)
    # Users list the time and the id among the columns to keep, and text is never a measurement.
    kept = list(filter(numbers.is_numeric, _present(options.columns, table)))
    finder = LayoutFinder(table, numbers, index=index, kept=kept)
    layout = finder.find(options.time, options.id, options.variable, options.value)
    notes += _describe(layout)
    # The ignored columns are gone; what is left to ignore can only be a long table's variables.
    ignore = [name for name in options.ignore if not _present([name], whole)]
    columns = [n for n in options.columns if _present([n], table) or not _present([n], whole)]
    if options.columns and not columns:
        raise InputError("every column is ignored")
    options = replace(options, ignore=ignore, columns=columns)
    variables = (long_variables if layout.variable else wide_variables)(
        table, numbers, layout, options, notes
    )
    if layout.time or layout.id or layout.variable:
        return _on_grid(table, numbers, layout, variables, options, notes)

    # With nothing else to tell the time, an empty row is a step at which nothing was read.
    if not filled.all():
        notes.append(f"Each of {counted((~filled).sum(), 'empty row')} counts as a step.")
    values = np.full((len(whole), len(variables)), np.nan)
    for j, (rows, readings) in enumerate(variables.values()):
        values[np.flatnonzero(filled)[rows], j] = readings
    return TimeSeries(values, names=list(variables), step=options.step)


def _present(names: Sequence[str], table: pd.DataFrame) -> list[str]:
    wanted = {tidy(name) for name in names}
    folded = {name.casefold() for name in wanted if name not in table}
    return [name for name in table if name in wanted or name.casefold() in folded]


def _describe(layout: Layout) -> list[str]:
    notes = ["There is no time column, so the rows are taken as equal steps, in their order."]
    if layout.time:
        notes = [f"The time is in {listed(layout.time)}."]
    if layout.id:
        notes.append(f"Each value of {layout.id!r} is a series of its own.")
    if layout.variable:
        notes.append(
            f"The table is long: {layout.variable!r} names the variable, and {layout.value!r} "
            "holds its value."
        )
    if layout.row_numbers:
        notes.append(
            f"Left out, because they only number or date the rows: {listed(layout.row_numbers)}."
        )
    return notes


def _on_grid(
    table: pd.DataFrame,
    numbers: NumberReader,
    layout: Layout,
    variables: Variables,
    options: Options,
    notes: list[str],
) -> TimeSeries:
    series, ids = np.zeros(len(table), dtype=np.intp), None
    if layout.id:
        series, ids = label_codes(table[layout.id], notes)
    streams = series
    if layout.variable:
        streams = series * len(table) + pd.factorize(table[layout.variable])[0]

    if layout.time:
        times = read_times(table[list(layout.time)], numbers, options.day_first, notes)
    else:
        times = pd.Series(0, index=table.index).groupby(streams).cumcount()
    timed = _timed_rows(times, variables)
    times = _in_zone(times.iloc[timed], streams[timed], options.timezone)
    name = layout.time[0] if len(layout.time) == 1 else "time"
    if not layout.time or name.startswith("Unnamed: "):
        name = "time" if times.dtype.kind in "mM" else "step"
    # Row numbers have no unit to convert a step to, so there a step only says what one row is.
    by_rows = name == "step" and name not in table
    step = None if by_rows and options.step and options.step.unit else options.step

    axis = make_axis(times, unit_of(name), step)
    order = np.lexsort((axis.ticks, series[timed]))
    readings = Readings(
        axis=replace(axis, ticks=axis.ticks[order]),
        series=series[timed[order]],
        ids=ids,
        names=list(variables),
        variables=_reordered(variables, timed[order], len(table)),
        is_long=layout.variable is not None,
    )
    _warn_of_repeats(readings, name)
    if layout.id and layout.time and not options.id:
        _warn_of_taking_turns(readings, layout.id)
    data = place(readings, step, name, notes if layout.time else [])
    return replace(data, step=options.step) if by_rows and not step else data


def _reordered(variables: Variables, order: Ints, n_rows: int) -> list[tuple[Ints, Floats]]:
    """The readings as they lie in a table that has the rows ``order``."""
    rank = np.full(n_rows, -1)
    rank[order] = np.arange(len(order))
    reordered = []
    for rows, values in variables.values():
        by_time = np.argsort(rank[rows], kind="stable")
        by_time = by_time[rank[rows[by_time]] >= 0]
        reordered.append((rank[rows[by_time]], values[by_time]))
    return reordered


def _timed_rows(times: pd.Series, variables: Variables) -> Ints:
    untimed = times.isna().to_numpy()
    if untimed.all():
        raise InputError("the time column is empty; name another with --time")
    if untimed.any() and any(untimed[rows].any() for rows, _ in variables.values()):
        warnings.warn(
            f"Left out {counted(untimed.sum(), 'row')} without a time, from row "
            f"{times.index[untimed][0]} on.",
            DataWarning,
            stacklevel=2,
        )
    return np.flatnonzero(~untimed)


def _in_zone(times: pd.Series, streams: Ints, timezone: str | None) -> pd.Series:
    if times.dtype.kind != "M":
        return times
    if timezone:
        return localize(times, timezone, streams)
    if times.dt.tz is None:
        warn_of_clock_change(times, streams)
    return times


def _warn_of_repeats(readings: Readings, time: str) -> None:
    """Many repeated times suggest that several series are being averaged into one."""
    total = sum(max(len(rows) - 1, 0) for rows, _ in readings.variables)
    repeats = 0
    for rows, values in readings.variables:
        same = (np.diff(readings.axis.ticks[rows]) == 0) & (np.diff(readings.series[rows]) == 0)
        repeats += np.sum(same & (np.diff(values) != 0))
    if repeats > 0.3 * total:
        warnings.warn(
            f"{repeats / total:.0%} of the readings repeat a value of {time!r}, and are averaged. "
            "If they belong to different series, name the column that tells which with --id.",
            DataWarning,
            stacklevel=2,
        )


def _warn_of_taking_turns(readings: Readings, id: str) -> None:
    """Series that share out the ticks of one clock are likelier one series, with a label on it."""
    order = np.argsort(readings.axis.ticks)
    gaps, turns = np.diff(readings.axis.ticks[order]), np.diff(readings.series[order]) != 0
    one_clock = len(gaps) and gaps.min() > 0 and np.mean(gaps < 1.001 * gaps.min()) > 0.8
    if one_clock and turns.sum() > 2 * readings.series.max():
        warnings.warn(
            f"The values of {id!r} take turns on one clock, and each was made a series with gaps "
            f"for the others' rows. If the rows are one series, give {option('id', 'none')}.",
            DataWarning,
            stacklevel=2,
        )
