"""From a table of cells to its observations."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from retimecausal._errors import DataWarning, InputError
from retimecausal.data._cells.flags import named_flags
from retimecausal.data._cells.numbers import NumberReader, Sides, a_row_of_each
from retimecausal.data._cells.table import EPOCH, FLAGS, INDEX, has_content
from retimecausal.data._options import Options, matching
from retimecausal.data._tables.across import find_across
from retimecausal.data._tables.codes import without_codes
from retimecausal.data._tables.columns import Columns
from retimecausal.data._tables.counters import find_counters
from retimecausal.data._tables.layout import Layout, find_layout
from retimecausal.data._tables.lengthen import lengthened
from retimecausal.data._tables.observations import Observations
from retimecausal.data._tables.timeline import unit_of
from retimecausal.data._tables.variables import label_codes, long_variables, wide_variables
from retimecausal.data._tables.years import with_whole_years
from retimecausal.data._time.zones import localize, warn_of_clock_change
from retimecausal.data._wording import counted, listed


def observe(whole: pd.DataFrame, options: Options, notes: list[str]) -> Observations:
    """Find the layout of a table, and read its times and numbers."""
    index = list(whole.columns[: whole.attrs.pop(INDEX, 0)])
    flags, epoch = whole.attrs.pop(FLAGS, []), whole.attrs.pop(EPOCH, None)
    options = replace(options, epoch=epoch) if epoch else options
    ignored = _present(options.ignore, whole)
    sides: Sides = {}
    filled = has_content(whole)
    table = whole if filled.all() else whole[filled]
    if across := find_across(table, options, notes):
        table, sides, options = lengthened(table, across, options, notes)
        index, filled = [], np.ones(len(table), dtype=bool)
    if table.empty:
        raise InputError("the table has no data")
    table = with_whole_years(table, options, notes)
    table = table.drop(columns=ignored, errors="ignore") if ignored else table
    table = _without_flags(table, flags, options, notes)
    numbers = NumberReader(table, options.decimal, options.na, not_na=options.not_na, sides=sides)
    # Users list the time and the id among the columns to keep, and text is never a measurement.
    kept = list(filter(numbers.is_numeric, _present(options.columns, table)))
    roles = Columns(table, numbers, index=index, kept=kept)
    layout = find_layout(roles, options, notes)

    # The ignored columns are gone; what is left to ignore can only be a long table's variables.
    ignore = [name for name in options.ignore if not matching(name, ignored)]
    columns = [name for name in options.columns if not matching(name, ignored)]
    if options.columns and not columns:
        raise InputError("every column is ignored")
    options = replace(options, ignore=ignore, columns=columns)
    read = long_variables if layout.long else wide_variables
    variables, censored = read(table, numbers, layout, options, notes)
    notes += numbers.describe()
    events = bool(layout.long and layout.long.events)
    if not events:
        variables = without_codes(variables, options.not_na, notes, spared=censored)

    series, ids = np.zeros(len(table), dtype=np.intp), None
    if layout.id:
        series, ids = label_codes(numbers, layout.id, notes)
    plain = not (layout.time or layout.id or layout.long)
    times = _steps(len(table)) if plain else _times(roles, layout, options.timezone)
    found = Observations(
        times=times,
        unit=unit_of(layout.time),
        timed=bool(layout.time),
        series=series,
        ids=ids,
        variables=variables,
        is_long=layout.long is not None,
        counted=frozenset(variables if events else ()),
        censored=censored,
    )
    if plain and not filled.all():
        # With nothing else to tell the time, an empty row is a step at which nothing was read.
        notes.append(f"Each of {counted((~filled).sum(), 'empty row')} counts as a step.")
        series = np.zeros(len(filled), dtype=np.intp)
        found = found.with_rows(np.flatnonzero(filled), _steps(len(filled)), series)
    found = _without_counters(found, kept, notes)
    _warn_of_untimed_rows(found)
    if events or not layout.time:
        return found
    when, what = [*layout.time.values(), *layout.id], layout.long.variable if layout.long else ()
    if what and not roles.repeats([*when, *what]):
        found = _in_shared_rows(found, roles.groups(when))
        order = found.times.array.argsort(kind="stable")
        order = order[np.argsort(found.series[order], kind="stable")]
        _check_the_clock(found.times.iloc[order], found.series[order])
    else:
        _check_the_clock(times, roles.groups([*layout.id, *what]))
    return found


def _in_shared_rows(found: Observations, groups: NDArray[np.intp]) -> Observations:
    """One row for the readings of one time, so that the grid has far fewer to sort and place."""
    rows = a_row_of_each(groups, groups.max() + 1)
    return found.with_rows(groups, found.times.iloc[rows], found.series[rows])


def _present(names: Sequence[str], table: pd.DataFrame) -> list[str]:
    columns = table.columns.tolist() if names else []
    return list(dict.fromkeys(found for name in names for found in matching(name, columns)))


def _steps(count: int) -> pd.Series:
    return pd.Series(np.arange(count), name="step")


def _without_flags(
    table: pd.DataFrame, flags: list[str], options: Options, notes: list[str]
) -> pd.DataFrame:
    asked = [*options.columns, *options.time, *options.id, *options.variable, options.value or ""]
    flags = [name for name in flags if name in table] + named_flags(table)
    if not (flags := [n for n in dict.fromkeys(flags) if not any(matching(a, [n]) for a in asked)]):
        return table
    notes.append(f"Left out, because they only flag other columns: {listed(flags)}; see --columns.")
    return table.drop(columns=flags)


def _without_counters(found: Observations, kept: list[str], notes: list[str]) -> Observations:
    if kept or not (counters := find_counters(found)) or len(counters) == len(found.variables):
        return found
    notes.append(f"Left out, because they only count the rows: {listed(counters)}; see --columns.")
    variables = {name: each for name, each in found.variables.items() if name not in counters}
    return replace(found, variables=variables)


def _times(columns: Columns, layout: Layout, timezone: str | None) -> pd.Series:
    # The rows of one stream come from one clock.
    streams = columns.groups([*layout.id, *(layout.long.variable if layout.long else ())])
    if (times := layout.times) is None:
        return pd.Series(0, index=columns.table.index).groupby(streams).cumcount().rename("step")
    name = next(iter(layout.time.values())) if len(layout.time) == 1 else "time"
    if name.startswith("Unnamed: "):
        name = "time" if times.dtype.kind in "mM" else "step"
    if timezone and times.dtype.kind == "M" and (known := times.notna().to_numpy()).any():
        times = localize(times[known], timezone, streams[known]).reindex(times.index)
    return times.rename(name)


def _check_the_clock(times: pd.Series, streams: NDArray[np.intp]) -> None:
    if times.dtype.kind == "M" and times.dt.tz is None:
        known = times.notna().to_numpy()
        warn_of_clock_change(*((times, streams) if known.all() else (times[known], streams[known])))


def _warn_of_untimed_rows(found: Observations) -> None:
    untimed = found.times.isna().to_numpy()
    if untimed.all():
        raise InputError("the time column is empty; name another with --time")
    if untimed.any() and any(untimed[rows].any() for rows, _ in found.variables.values()):
        warnings.warn(
            f"Left out {counted(untimed.sum(), 'row')} without a time, from row "
            f"{found.times.index[untimed][0]} on.",
            DataWarning,
            stacklevel=2,
        )
