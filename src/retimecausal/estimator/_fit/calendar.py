"""What the times of the rows say about seasons."""

import numpy as np

from retimecausal.data import Step, TimeSeries
from retimecausal.estimator._types import Floats, Ints

_DAY = 86_400.0
_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0, "day": _DAY, "week": 7 * _DAY}
_SECONDS |= {"ms": 1e-3, "month": 365.25 * _DAY / 12, "year": 365.25 * _DAY}
_STEPS_PER_ROW = 64
_CYCLES = (3600.0, _DAY, 7 * _DAY, 365.25 * _DAY)


def calendar_periods(step: Step | None) -> tuple[float, ...]:
    """An hour, a day, a week and a year in steps, as far as they span two or more."""
    if step is not None and step.unit == "working day":
        periods = [days / step.size for days in (5, 365.25 * 5 / 7)]
    elif step is not None and step.unit in _SECONDS:
        periods = [cycle / (step.size * _SECONDS[step.unit]) for cycle in _CYCLES]
    else:
        return ()
    return tuple(round(period, 9) for period in periods if period >= 2)


def first_time(data: TimeSeries) -> float | None:
    """Of the earliest series, in steps from a fixed date."""
    times = _first_times(data)
    return None if times is None else float(times.min())


def start_times(data: TimeSeries, origin: float | None) -> Ints | None:
    """The steps from ``origin`` to the start of each series, if the rows have dates."""
    times = _first_times(data)
    if times is None or origin is None:
        return None
    starts, lengths = np.round(times - origin).astype(np.int64), np.array(data.lengths)
    lengths, room = lengths[lengths > 0], _STEPS_PER_ROW * len(data.values)
    if np.ptp(starts) <= room:
        return starts
    # A spectrum spans the whole clock. So series that lie far apart are moved closer together, by
    # whole cycles of the longest calendar period for which there is room.
    periods = [p for p in calendar_periods(data.step) if p % 1 == 0 and p * len(starts) <= room]
    period = int(max(periods, default=1))
    slots = -(-lengths // period) + (period > 1)
    return np.asarray(starts % period + period * (np.cumsum(slots) - slots))


def _first_times(data: TimeSeries) -> Floats | None:
    if data.index is None or data.step is None or data.step.unit not in _SECONDS:
        return None
    times = data.index.get_level_values(-1)[data.positions == 0]
    if times.dtype.kind != "M":
        return None
    seconds = np.array([time.timestamp() for time in times])
    return seconds / (data.step.size * _SECONDS[data.step.unit])
