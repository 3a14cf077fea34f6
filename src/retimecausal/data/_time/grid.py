"""Place readings with irregular times on a regular grid."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from retimecausal._errors import InputError
from retimecausal.data._limits import check_cells
from retimecausal.data._series import Step, TimeSeries
from retimecausal.data._time.axis import Axis, Floats
from retimecausal.data._time.steps import (
    ROUND_SIZES,
    coherence,
    common_period,
    event_period,
    exact_period,
    step_of,
    typical,
)
from retimecausal.data._wording import counted

Ints = NDArray[np.intp]

# A gap of more steps than this ends a series: no lag could bridge it, and no grid should fill it.
LONG_GAP = 100
_PHASES = np.arange(64) / 64
_NEARNESS = np.exp(8 * np.cos(2 * np.pi * (_PHASES[:, None] - _PHASES)))


@dataclass(frozen=True)
class Readings:
    """A table's measurements, with its rows sorted by series and then by time.

    Attributes:
        axis: The time of each row.
        series: For each row, the position of its id in ``ids``.
        ids: The labels of the series, named after their column; ``None`` for a single series.
        names: The variables.
        variables: For each, the rows in which it was read, and what was read.
        is_long: Whether a row is one reading, so that the rows say nothing about the step.
        counted: The variables that count events. They are summed, and are zero where not read.
        censored: For some variables, the rows with a limit for a reading, and -1 or 1 for its side.
    """

    axis: Axis
    series: Ints
    ids: pd.Index | None
    names: Sequence[str]
    variables: Sequence[tuple[Ints, Floats]]
    is_long: bool
    counted: Collection[str]
    censored: Mapping[str, tuple[Ints, Floats]]

    @property
    def only_events(self) -> bool:
        return len(self.counted) == len(self.names)

    def gaps(self, rows: Ints | slice = slice(None)) -> Floats:
        """The times between successive, distinct readings of one series."""
        gaps = np.diff(self.axis.ticks[rows])
        apart = gaps > 0 if self.ids is None else (gaps > 0) & (np.diff(self.series[rows]) == 0)
        return gaps if apart.all() else gaps[apart]

    def paces(self) -> Iterator[Floats]:
        """The gaps of each variable that has any. Events have a pace only all together."""
        named = zip(self.names, self.variables, strict=True)
        paces = (self.gaps(rows) for name, (rows, _) in named if name not in self.counted)
        return filter(len, [self.gaps()] if self.only_events else paces)


def place(readings: Readings, step: Step | None, time_name: str, notes: list[str]) -> TimeSeries:
    """Average the readings on a grid of ``step``, or of the step that their times imply."""
    axis = readings.axis
    if next(readings.paces(), None) is None:
        raise InputError(
            f"no variable is read at two different times of {time_name!r} in one series; name "
            "the right columns with --time and --id"
        )
    size = axis.size_of(step) if step else _infer_size(readings)
    grid_step = step if step and step.unit else step_of(size, axis.unit)
    notes.append(f"The step is {grid_step}{'' if step else ', inferred from the times'}.")

    position = axis.ticks / size
    if not np.abs(position).max() < 2**62:
        raise InputError(f"the times of {time_name!r} are too far apart for a step of {grid_step}")
    long_gap = max(LONG_GAP, 20 * typical(readings.gaps()) / size)
    if readings.only_events:
        long_gap *= 20  # A quiet spell is no gap, until the log is likelier to have stopped.
    new_series = np.diff(readings.series) != 0
    starts = np.flatnonzero(np.r_[True, new_series | (np.diff(position) > long_gap)])
    if splits := len(starts) - 1 - new_series.sum():
        notes.append(
            f"{counted(splits, 'gap')} of more than {long_gap:,.0f} steps split the data into "
            f"{len(starts):,} series; no lag crosses from one to the next."
        )
    ends = np.r_[starts[1:], len(position)] - 1
    _check_size(np.sum(position[ends] - position[starts] + 1), readings, grid_step)

    coarse = readings.only_events or _is_coarse(readings, size)
    slots, points = _slots(position, starts, coarse=coarse)
    lengths = slots[ends] + 1
    rows = slots + np.repeat(np.cumsum(lengths) - lengths, ends - starts + 1)
    values = _average(readings, rows, int(lengths.sum()), notes)
    if not coarse and (moved := np.abs(position - points)).max() > 1e-3:
        notes.append(
            f"The times of {counted((moved > 1e-3).sum(), 'row')} were moved to the grid, by up "
            f"to {moved.max():.0%} of a step."
        )
    added = len(values) - 1 - int(np.count_nonzero(np.diff(rows)))
    if added and not readings.only_events:
        notes.append(f"The table has no row for {counted(added, 'step')}, which became gaps.")

    if added or len(values) != len(rows):
        points = np.interp(np.arange(len(values)), rows, points)
    index = axis.label(points * size).rename(time_name)
    if readings.ids is not None:
        ids = readings.ids[np.repeat(readings.series[starts], lengths)]
        index = pd.MultiIndex.from_arrays([ids, index])
    sides = censored_cells(readings.censored, readings.names, rows)
    return TimeSeries(values, lengths.tolist(), readings.names, grid_step, index, censored=sides)


def censored_cells(
    censored: Mapping[str, tuple[Ints, Floats]], names: Sequence[str], steps: Ints
) -> NDArray[np.int8] | None:
    """The sides, with each row at its step. A mean is bounded as its terms are, if they agree."""
    if not censored:
        return None
    cells = np.zeros((steps[-1] + 1, len(names)), dtype=np.int8)
    for j, name in enumerate(names):
        if name in censored:
            rows, sides = censored[name]
            cells[np.unique(steps[rows[sides > 0]]), j] += 1
            cells[np.unique(steps[rows[sides < 0]]), j] -= 1
    return cells


def _infer_size(readings: Readings) -> float:
    gaps = readings.gaps()
    round_sizes = ROUND_SIZES.get(readings.axis.unit, ROUND_SIZES[""])
    if readings.only_events:
        return event_period(gaps, round_sizes)
    if not readings.is_long and (size := exact_period(gaps)):
        # Unless the rows come from several clocks, as in a join of jittered sensors.
        even = typical(gaps) < 1.5 * size
        if even or any(typical(each) <= 10 * size for each in readings.paces()):
            return size
    return common_period(list(readings.paces()), round_sizes)


def _is_coarse(readings: Readings, size: float) -> bool:
    """Whether steps are spans to average over, and not points to move each reading to."""
    if all(size > 1.5 * typical(gaps) for gaps in readings.paces()):
        return True
    if not readings.is_long:
        return False
    # Hours beside days are averaged from midnight, unless the days themselves are jittered.
    paces = [(rows, typical(g)) for rows, _ in readings.variables if len(g := readings.gaps(rows))]
    phases = (readings.axis.ticks[rows] / size + 1e-6 for rows, pace in paces if size <= 1.5 * pace)
    return any(size > 1.5 * pace for _, pace in paces) and all(np.ptp(p % 1) < 0.25 for p in phases)


def _check_size(steps: float, readings: Readings, step: Step) -> None:
    check_cells(steps, len(readings.names), f"choose a coarser --step than {step}")
    if steps > LONG_GAP * len(readings.series):
        raise InputError(
            f"a step of {step} would spread {counted(len(readings.series), 'row')} over "
            f"{steps:,.0f} steps, nearly all of them empty; choose a coarser --step"
        )


def _slots(position: Floats, starts: Ints, *, coarse: bool) -> tuple[Ints, Floats]:
    """For each row: its step within its series, and where that step lies on the axis."""
    first = np.repeat(starts, np.diff(np.r_[starts, len(position)]))
    elapsed = position - position[first]
    if coarse:
        points = np.floor(position + 1e-6)
    elif np.abs(elapsed - np.round(elapsed)).max() < 1e-3:
        points = position[first] + np.round(elapsed)
    else:
        snapped = [_snap(each) for each in np.split(position, starts[1:])]
        return np.concatenate([s for s, _ in snapped]), np.concatenate([p for _, p in snapped])
    return np.round(points - points[first]).astype(np.intp), points


def _snap(position: Floats) -> tuple[Ints, Floats]:
    """Assign the jittered times of one series to steps."""
    gaps = np.diff(position)
    in_phase = np.abs(np.exp(2j * np.pi * position).mean())
    if in_phase < 0.6 and len(gaps) and np.median(gaps) > 0.5 and coherence(gaps, 1) > 0.7:
        # A clock that drifts keeps no phase, but each of its gaps is still whole steps long.
        return np.r_[0, np.cumsum(np.round(gaps))].astype(np.intp), position
    # Steps are cut where readings are rarest, so that jitter carries few across the cut.
    crowding = np.bincount((position % 1 * 64).astype(int) % 64, minlength=64)
    cut = _PHASES[np.argmin(_NEARNESS @ crowding)] + 0.5 / 64
    steps = np.floor(position - cut)
    phase = np.round(4 * np.median(position - steps)) / 4
    return (steps - steps[0]).astype(np.intp), steps + phase


def _average(readings: Readings, rows: Ints, length: int, notes: list[str]) -> Floats:
    values = np.full((len(readings.names), length), np.nan)
    merged = total = 0
    distinct, logged = np.diff(rows).all(), _logged(readings, rows)
    aligned = distinct and len(rows) == length
    for j, (read_in, numbers) in enumerate(readings.variables):
        if aligned and len(read_in) == length and readings.names[j] not in readings.counted:
            values[j] = numbers
            total += length
            continue
        steps = rows[read_in]
        if readings.names[j] in readings.counted:
            values[j, logged] = np.bincount(steps, numbers, minlength=length)[logged]
            continue
        total += len(numbers)
        if distinct or np.diff(steps).all():
            values[j, steps] = numbers
            continue
        cells, first, counts = np.unique(steps, return_index=True, return_counts=True)
        # Averaging the departures from a cell's first reading keeps a constant exactly constant.
        departures = numbers - np.repeat(numbers[first], counts)
        values[j, cells] = numbers[first] + np.bincount(steps, departures)[cells] / counts
        merged += len(numbers) - len(cells)
    if merged:
        notes.append(
            f"{merged:,} of {total:,} readings shared a step with another of the same variable, "
            "and were merged by taking the mean."
        )
    elif readings.is_long and total:
        notes.append(f"None of the {total:,} readings had to be merged.")
    return values.T


def _logged(readings: Readings, rows: Ints) -> slice:
    """The steps from the first event to the last. Beyond them nobody may have been counting."""
    named = zip(readings.names, readings.variables, strict=True)
    events = [rows[read_in] for name, (read_in, _) in named if name in readings.counted]
    if readings.only_events or not any(map(len, events)):
        return slice(None)
    steps = np.concatenate(events)
    return slice(steps.min(), steps.max() + 1)
