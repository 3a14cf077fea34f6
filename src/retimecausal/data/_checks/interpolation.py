"""Cells that someone filled with straight lines, which become gaps again.

Such a cell holds part of the next reading, so it loses true links and makes false ones.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from retimecausal.data._checks.rounding import Floats, resolution
from retimecausal.data._series import TimeSeries
from retimecausal.data._wording import counted, listed, option

Bools = NDArray[np.bool_]

_EXCERPTS, _EXCERPT_CELLS, _EXCERPT_ROWS = 8, 20_000, (125, 1000)
_FEWEST_CELLS, _FEWEST_BENDS = 3, 10
_ABOVE_CHANCE = 5
_RARE = 0.05
_SHARP = 8  # times the resolution
_FLUKE = 1e-4


def without_interpolation(data: TimeSeries) -> TimeSeries:
    """The data with gaps in place of the cells that lie on lines between two readings."""
    rows = _excerpts(*data.values.shape)
    values, starts = data.values[rows], np.cumsum(data.lengths)[:-1]
    joins = np.isin(rows, starts) | (np.diff(rows, prepend=0) > 1)
    suspects = [
        j
        for j in np.flatnonzero(_may_have_lines(values)).tolist()
        if data.names[j] not in data.kept
    ]
    suspects = [j for j in suspects if _on_lines(values[:, j], joins).any()]
    if not suspects:
        return data
    filled = np.zeros(data.values.shape, dtype=bool)
    for j in suspects:
        filled[:, j] = _on_lines(data.values[:, j], data.positions == 0)
    if not (names := [data.names[j] for j in suspects if filled[:, j].any()]):
        return data
    note = (
        f"In {listed(names)}, {counted(filled.sum(), 'cell')} lie on straight lines between other "
        "readings. They were taken for interpolated, and are gaps again. If they are readings, "
        f"give {option('keep', names[0] if len(names) == 1 else 'all')}."
    )
    values = np.where(filled, np.nan, data.values)
    return replace(data, values=values, interpolated=filled, notes=[*data.notes, note])


def interpolated_again(data: TimeSeries) -> TimeSeries:
    """The data with those straight lines drawn once more."""
    if data.interpolated is None:
        return data
    values, steps = data.values.copy(), np.arange(len(data.values))
    for column, filled in zip(values.T, data.interpolated.T, strict=True):
        if filled.any() and (seen := ~np.isnan(column)).any():
            column[filled] = np.interp(steps[filled], steps[seen], column[seen])
    return data.with_values(values)


def _excerpts(rows: int, variables: int) -> NDArray[np.intp]:
    length = int(np.clip(_EXCERPT_CELLS / max(variables, 1), *_EXCERPT_ROWS))
    if rows <= _EXCERPTS * length:
        return np.arange(rows)
    starts = np.linspace(0, rows - length, _EXCERPTS).astype(np.intp)
    return (starts[:, None] + np.arange(length)).ravel()


def _may_have_lines(values: Floats) -> Bools:
    """A quick look at all columns, which spares most a close one."""
    found = np.zeros(values.shape[1], dtype=bool)
    width = max(30_000 // (len(values) + 1), 16)  # A block fits the processor's cache.
    for at in range(0, len(found) * (len(values) > _FEWEST_BENDS), width):
        changes = np.diff(values[:, at : at + width], axis=0).astype(np.float32)
        bends, error = np.abs(changes[1:] - changes[:-1]), np.abs(changes[1:]) * np.float32(1e-4)
        # Is a change repeated more often than it is reversed?
        count = np.count_nonzero(bends < error, axis=0)
        if (count >= _FEWEST_CELLS).any():
            chance = np.count_nonzero(np.abs(changes[1:] + changes[:-1]) < error, axis=0)
            found[at : at + width] = count >= _FEWEST_CELLS + chance + 2 * np.sqrt(chance)
        # Or is there a long stretch that rounding alone may have bent?
        calm = bends < np.fmax.reduce(bends) / 60
        for shift in (1, 2, 2):
            calm = calm[shift:] & calm[:-shift]
        found[at : at + width] |= (calm & (changes[: len(calm)] != 0)).any(axis=0)
    return found


def _on_lines(column: Floats, starts: Bools) -> Bools:
    """The cells of one variable that lie on lines, if far more do than rounding would put there."""
    unit, changes = 1.001 * resolution(column), np.where(starts[1:], np.nan, np.diff(column))
    bends = np.r_[np.nan, np.abs(np.diff(changes)), np.nan]
    edges = np.diff(np.r_[0, bends <= unit, 0].astype(int))
    # Each run of straight cells lies between two others, its knots.
    left, right = np.flatnonzero(edges == 1) - 1, np.flatnonzero(edges == -1)
    rise, cells = column[right] - column[left], right - left - 1
    off = np.sort(bends[bends > unit])
    if len(off) < _FEWEST_BENDS:
        return np.zeros(len(column), dtype=bool)

    # Readings bend by nothing about as often as by any one amount, or as they take a step back.
    ties = (np.searchsorted(off, off + 2 * unit, "right") - np.arange(len(off)) - 1).max() / 2
    back = (np.abs(changes[1:] + changes[:-1]) <= unit) & (np.abs(changes[1:]) > 1.5 * unit)
    chance = max(ties, np.count_nonzero(back))
    enough = _ABOVE_CHANCE * (chance + np.sqrt(chance))
    sloped = np.abs(rise) > 3 * unit  # A reading may well stay as it is.
    if np.count_nonzero(sloped & (cells == 1)) < enough / 2:
        sloped &= cells > 1
    if chance > _RARE * len(off) or cells[sloped].sum() < enough:
        # A smooth curve is straight within its rounding too, but has no corners.
        corners = (bends[left] > _SHARP * unit) & (bends[right] > _SHARP * unit)
        odds = np.clip(3 * chance / len(off), 1e-3, 0.5)  # It is higher where readings are calm.
        sloped &= corners & (len(off) * odds**cells < _FLUKE)
    # A timer or a ramp has one slope, and interpolation a new one each time.
    slopes = np.unique(np.round((rise / (cells + 1))[sloped] / max(unit, 1e-9 * off.max())))
    filled = np.zeros(len(column) + 1, dtype=int)
    if cells[sloped].sum() >= _FEWEST_CELLS and len(slopes) >= min(sloped.sum() / 2, 20):
        filled[left[sloped] + 1] += 1
        filled[right[sloped]] -= 1
    return np.cumsum(filled[:-1]) > 0
