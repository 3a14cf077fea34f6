"""Logarithms and differences. A variable's new name tells its scale in every output."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from retimecausal._errors import InputError
from retimecausal.data._series import TimeSeries
from retimecausal.data._wording import counted, listed


def with_logarithms(data: TimeSeries, columns: Sequence[int]) -> TimeSeries:
    """Natural logarithms; of 1 + x for counts and other amounts that can be zero."""
    values, names = data.values.copy(), list(data.names)
    for j in columns:
        least = np.fmin.reduce(values[:, j])
        if least < 0:
            row = int(np.nanargmin(values[:, j]))
            where = f"in row {row}" if data.index is None else f"at {data.to_frame().index[row]}"
            raise InputError(
                f"{names[j]!r} is {least:g} {where}, which has no logarithm; leave it out of "
                f"--log, or if that is a code for a gap, give --na {least:g}"
            )
        values[:, j] = np.log1p(values[:, j]) if least == 0 else np.log(values[:, j])
        names[j] = f"log({'1+' * bool(least == 0)}{names[j]})"
    note = (
        f"Results are on the scale of natural logarithms for {listed(names[j] for j in columns)}."
    )
    return replace(_renamed(data, names), values=values, notes=[*data.notes, note])


def with_differences(data: TimeSeries, columns: Sequence[int]) -> TimeSeries:
    """Changes from the step before. The first step of a series has none, and is left out."""
    rows, chosen = np.flatnonzero(data.positions > 0), np.isin(range(data.n_variables), columns)
    if not len(rows):
        raise InputError("no series has two steps, so there are no differences to take")
    values = np.where(chosen, data.values[rows] - data.values[rows - 1], data.values[rows])
    censored = interpolated = None
    if data.censored is not None:
        now, before = data.censored[rows], data.censored[rows - 1] * chosen
        values[(now == before) & (now != 0)] = np.nan  # Two bounds on one side bound no change.
        censored = np.sign(now - before)
    if data.interpolated is not None:
        interpolated = data.interpolated[rows] | (data.interpolated[rows - 1] & chosen)
    names = [f"diff({name})" if chosen[j] else name for j, name in enumerate(data.names)]
    note = (
        f"Results are for the changes from one step to the next in "
        f"{listed(names[j] for j in columns)}. The first step of "
        f"{'the series' if len(data.lengths) == 1 else 'each series'} has none, and was left out."
    )
    lost = int(np.count_nonzero(data.observed[rows] & np.isnan(values)))
    note += f" Nor {'has' if lost == 1 else 'have'} {counted(lost, 'other reading')}." * bool(lost)
    return replace(
        _renamed(data, names),
        values=values,
        lengths=[length - 1 for length in data.lengths if length > 1],
        index=None if data.index is None else data.index[rows],
        notes=[*data.notes, note],
        censored=censored,
        interpolated=interpolated,
    )


def _renamed(data: TimeSeries, names: list[str]) -> TimeSeries:
    kept = [new for old, new in zip(data.names, names, strict=True) if old in data.kept]
    return replace(data, names=names, kept=kept)
