"""From observations to a series on a grid."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from retimecausal._errors import DataWarning
from retimecausal.data._limits import check_variables
from retimecausal.data._options import Options
from retimecausal.data._series import Step, TimeSeries
from retimecausal.data._tables.observations import Observations, Variables
from retimecausal.data._time.axis import Floats, is_monthly, make_axis
from retimecausal.data._time.grid import Ints, Readings, censored_cells, place
from retimecausal.data._time.steps import step_of
from retimecausal.data._time.weeks import WORKING_DAY, skips_weekends, weekend
from retimecausal.data._wording import option


def to_series(found: Observations, options: Options, notes: list[str]) -> TimeSeries:
    """Choose a calendar and a step, and place the readings on that grid."""
    check_variables(len(found.variables), options.max_variables)
    if not (found.timed or found.is_long or found.ids is not None):
        columns = np.full((len(found.variables), len(found.times)), np.nan)
        for column, (rows, values) in zip(columns, found.variables.values(), strict=True):
            column[rows] = values
        names = list(found.variables)
        sides = censored_cells(found.censored, names, np.arange(len(found.times)))
        return TimeSeries(columns.T, names=names, step=options.step, censored=sides)

    name = str(found.times.name)
    # Row numbers have no unit to convert a step to, so there a step only says what one row is.
    by_rows = name == "step" and not found.unit
    step = None if by_rows and options.step and options.step.unit else options.step
    used = found.times.notna().to_numpy()
    if found.times.dtype.kind == "M":
        read = used & _has_readings(found)
        step = step or _calendar_step(found, read, notes)
        used = read if step and step.unit == WORKING_DAY and read.any() else used

    axis = make_axis(found.times if used.all() else found.times[used], found.unit, step)
    series, variables = found.series[used], list(found.variables.values())
    censored = found.censored
    if not (used.all() and found.ids is None and (np.diff(axis.ticks) >= 0).all()):
        order = np.lexsort((axis.ticks,) if found.ids is None else (axis.ticks, series))
        axis, series = replace(axis, ticks=axis.ticks[order]), series[order]
        variables = _reordered(found.variables, np.flatnonzero(used)[order], len(used))
        if censored:
            moved = _reordered(censored, np.flatnonzero(used)[order], len(used))
            censored = dict(zip(censored, moved, strict=True))
    readings = Readings(
        axis=axis,
        series=series,
        ids=found.ids,
        names=list(found.variables),
        variables=variables,
        is_long=found.is_long,
        counted=found.counted,
        censored=censored,
    )
    if not found.counted:
        _warn_of_repeats(readings, name)
        if found.ids is not None and found.timed and not options.id:
            _warn_of_taking_turns(readings, str(found.ids.name))
    data = place(readings, step, name, notes if found.timed else [])
    return replace(data, step=options.step) if by_rows and not step else data


def _has_readings(found: Observations) -> NDArray[np.bool_]:
    read = np.zeros(len(found.times), dtype=bool)
    for rows, _ in found.variables.values():
        read[rows] = True
        if len(rows) == len(read):
            break
    return read


def _calendar_step(found: Observations, read: NDArray[np.bool_], notes: list[str]) -> Step | None:
    """A step that the times of all rows together would not show."""
    stamps = pd.DatetimeIndex(found.times)
    dates = stamps if read.all() else stamps[read]
    if skips_weekends(dates):
        notes.append(
            f"No {weekend(dates)} has a reading, so steps count working days, and a holiday "
            f"is a gap. For calendar days, give {option('step', '1d')}."
        )
        return Step(1, WORKING_DAY)
    if not found.is_long or found.counted:
        return None
    # Days do not divide months, so where the usual variable is monthly, the rest are averaged.
    paces = sorted((rows for rows, _ in found.variables.values()), key=len)
    usual = stamps[paces[(len(paces) - 1) // 2]].dropna().tz_localize(None)
    if len(usual) < 3 or not is_monthly(usual) or is_monthly(dates.tz_localize(None)):
        return None
    return step_of(float(np.median(np.diff(np.unique(usual.year * 12 + usual.month)))), "month")


def _reordered(variables: Variables, order: Ints, n_rows: int) -> list[tuple[Ints, Floats]]:
    """The readings as they lie in a table that has the rows ``order``."""
    rank = np.full(n_rows, -1)
    rank[order] = np.arange(len(order))
    reordered = []
    for rows, values in variables.values():
        ranks = rank[rows]
        if len(ranks) and not (ranks[0] >= 0 and (np.diff(ranks) > 0).all()):
            by_time = np.argsort(ranks, kind="stable")[np.count_nonzero(ranks < 0) :]
            ranks, values = ranks[by_time], values[by_time]
        reordered.append((ranks, values))
    return reordered


def _warn_of_repeats(readings: Readings, time: str) -> None:
    """Many repeated times suggest that several series are being averaged into one."""
    if np.all((np.diff(readings.axis.ticks) != 0) | (np.diff(readings.series) != 0)):
        return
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
