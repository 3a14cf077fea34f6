"""Trends and seasons: find them, and take them out.

Either one, shared by two variables, makes each look like a cause of the other.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from retimecausal._errors import InputError
from retimecausal.data._series import Step, TimeSeries
from retimecausal.data._time.steps import SECONDS
from retimecausal.data._time.weeks import WORKING_DAY, working_days

Floats = NDArray[np.float64]

# A pattern is strong if it makes up this share of a variable's variance, and is this many times
# what noise as persistent as the variable's own would put there by chance.
_STRONG_SHARE = 0.3
_ABOVE_CHANCE = 40
_OWN_FIT = 30  # A series with fewer readings shares its slope with the other short ones.
_HARMONICS = 12
_EXCERPT = 4096


def find_patterns(data: TimeSeries) -> tuple[NDArray[np.bool_], dict[Step, NDArray[np.bool_]]]:
    """Which variables have a strong trend, and which have a strong cycle of each period."""
    trending, rest = np.zeros(data.n_variables, dtype=bool), np.empty_like(data.values, order="F")
    for j, column in enumerate(data.values.T):
        line, rest[:, j], slopes = _fit_lines(data, column)
        trending[j] = _is_strong(line, rest[:, j], frequency=0.0, terms=slopes)

    seasons: dict[Step, NDArray[np.bool_]] = {}
    clock = _clock(data)
    for unit in ("day", "week", "year") if data.step and data.step.unit else ():
        period = _in_steps(Step(1, unit), data)
        if period > 2.5 and np.ptp(clock) > 1.9 * period:
            seasons[Step(1, unit)] = _has_cycle(rest, clock, period)
    longest = int(np.argmax(data.lengths))
    start = sum(data.lengths[:longest])
    excerpt = rest[start : start + min(data.lengths[longest], _EXCERPT)]
    if peak := _dominant_period(excerpt):
        known = [_in_steps(period, data) for period, found in seasons.items() if found.any()]
        if not np.isclose(peak, known, rtol=0.05).any():
            seasons[Step(peak)] = _has_cycle(excerpt, np.arange(len(excerpt), dtype=float), peak)
    return trending, {period: found for period, found in seasons.items() if found.any()}


def without_trend(data: TimeSeries) -> TimeSeries:
    """Subtract each variable's least-squares line in each series; its mean stays."""
    lines = np.column_stack([_fit_lines(data, column)[0] for column in data.values.T])
    return _subtract(data, lines, "A linear trend was removed from each variable.")


def without_season(data: TimeSeries, periods: Sequence[Step | None]) -> TimeSeries:
    """Subtract each variable's cycles of these periods; ``None`` stands for those found."""
    wanted = [period for period in periods if period]
    if None in periods:
        wanted += [period for period in find_patterns(data)[1] if period not in wanted]
    if not wanted:
        return replace(data, notes=[*data.notes, "No strong season was found to remove."])
    clock = _clock(data)
    for period in wanted:
        steps = _in_steps(period, data)
        if not 2 <= steps <= (np.ptp(clock) + 1) / 1.5:
            raise InputError(
                f"cannot remove a season of {describe(period)}: that is {steps:.4g} steps, and "
                f"it must be at least 2 and fit 1.5 times into the data's {np.ptp(clock) + 1:,.0f}"
            )
        cycles = np.zeros_like(data.values)
        for rows in _season_groups(data, steps):
            cycles[rows] = _fit_cycle(data.values[rows], clock[rows], steps)
        data = _subtract(data, cycles, f"A season of {describe(period)} was removed.")
    return data


def describe(period: Step) -> str:
    return str(period) if period.unit else f"{period} steps"


def _subtract(data: TimeSeries, pattern: Floats, note: str) -> TimeSeries:
    rest = data.values - pattern
    # What is left of a constant, or of an exact pattern, is rounding error and not a signal.
    before, after = (np.fmax.reduce(v) - np.fmin.reduce(v) for v in (data.values, rest))
    flat = (before == 0) | (after < 1e-9 * before)
    rest = np.where(flat & data.observed, np.fmax.reduce(rest), rest)
    return replace(data, values=rest, notes=[*data.notes, note])


def _in_steps(period: Step, data: TimeSeries) -> float:
    if not period.unit:
        return period.size
    if not (data.step and data.step.unit):
        raise InputError(f"the times have no unit, so give the season in steps, not as '{period}'")
    return period.size * SECONDS[period.unit] / (data.step.size * SECONDS[data.step.unit])


def _clock(data: TimeSeries) -> Floats:
    """Each row's time in steps, on one clock for all series where the index gives one."""
    times = None if data.index is None else data.index.get_level_values(-1)
    if times is None or data.step is None or times.dtype.kind not in "iufmM":
        return data.positions.astype(float)
    if times.dtype.kind in "iuf":
        return np.asarray(np.round((times - times.min()) / data.step.size), dtype=float)
    if data.step.unit == WORKING_DAY and times.dtype.kind == "M":
        return np.round(working_days(times) / data.step.size)
    if getattr(times, "tz", None):
        times = times.tz_localize(None)
    seconds = (times - times.min()).total_seconds().to_numpy()
    return np.round(seconds / (data.step.size * SECONDS.get(data.step.unit, 1.0)))


def _fit_lines(data: TimeSeries, column: Floats) -> tuple[Floats, Floats, int]:
    """The lines about each series' mean, what they and the means leave, and how many slopes."""
    seen = ~np.isnan(column)
    lengths = np.array([length for length in data.lengths if length])
    starts = np.cumsum(lengths) - lengths
    counts = np.add.reduceat(seen, starts, dtype=float)

    def centred(values: NDArray[np.number]) -> Floats:
        means = np.add.reduceat(np.where(seen, values, 0.0), starts) / np.maximum(counts, 1)
        return np.where(seen, values - np.repeat(means, lengths), 0.0)

    time, level = centred(data.positions), centred(column)
    covariance, variance = (np.add.reduceat(time * other, starts) for other in (level, time))
    short = counts < _OWN_FIT
    covariance[short], variance[short] = covariance[short].sum(), variance[short].sum()
    line = time * np.repeat(covariance / np.maximum(variance, 1e-12), lengths)
    return line, np.where(seen, level - line, np.nan), int((~short).sum() + short.any())


def _is_strong(pattern: Floats, rest: Floats, *, frequency: float, terms: int) -> bool:
    """Weigh a pattern against the spectrum of an AR(1) fitted to what it leaves."""
    seen = ~np.isnan(rest)
    rest = rest[seen]
    explained, left = float(pattern[seen] @ pattern[seen]), float(rest @ rest)
    if len(rest) < _OWN_FIT or explained <= _STRONG_SHARE * (explained + left):
        return False
    rho = np.clip(rest[1:] @ rest[:-1] / max(left, 1e-300) + 4 / len(rest), 0, 0.9999)
    angle = 2 * np.pi * frequency / seen.mean()
    spectrum = (1 - rho**2) / (1 + rho**2 - 2 * rho * np.cos(min(angle, np.pi)))
    return bool(explained / terms > _ABOVE_CHANCE * spectrum * left / len(rest))


def _has_cycle(rest: Floats, clock: Floats, period: float) -> NDArray[np.bool_]:
    waves = _waves(clock, period, 1)
    found = np.zeros(rest.shape[1], dtype=bool)
    for j, column in enumerate(rest.T):
        seen = ~np.isnan(column)
        known = waves if seen.all() else waves * seen[:, None]
        cycle = waves @ np.linalg.pinv(known.T @ known) @ (waves.T @ np.where(seen, column, 0.0))
        found[j] = _is_strong(cycle, column - cycle, frequency=1 / period, terms=2)
    return found


def _dominant_period(rest: Floats) -> float | None:
    """Where the variables' periodograms peak together, if four such cycles fit in the rows."""
    steps = len(rest)
    if steps < _OWN_FIT:
        return None
    values = np.nan_to_num(rest[:, :100])
    size = 8 * _EXCERPT if steps > _EXCERPT / 4 else 32 * steps
    power = np.abs(np.fft.rfft(values, size, axis=0)) ** 2
    # Squared shares, so that a few variables with a sharp cycle outweigh many without.
    shares = ((power / np.maximum(power.sum(axis=0), 1e-300)) ** 2).sum(axis=1)
    lowest = -(-4 * size // steps)
    period = size / (lowest + int(shares[lowest:].argmax()))
    whole = abs(round(period) - period) < 0.15 * period**2 / steps
    return float(round(period)) if whole else float(f"{period:.5g}")


def _waves(clock: Floats, period: float, harmonics: int) -> Floats:
    angles = np.outer(clock % period, 2 * np.pi / period * np.arange(1, harmonics + 1))
    return np.hstack([np.cos(angles), np.sin(angles)])


def _season_groups(data: TimeSeries, period: float) -> list[NDArray[np.intp]]:
    """The rows of each series long enough for a cycle of its own, then all other rows."""
    series = np.split(np.arange(len(data.values)), np.cumsum(data.lengths)[:-1])
    enough = max(4 * period, 10 * _OWN_FIT)
    short = [rows for rows in series if len(rows) < enough]
    long = [rows for rows in series if len(rows) >= enough]
    return [*long, np.hstack(short)] if short else long


def _fit_cycle(values: Floats, clock: Floats, period: float) -> Floats:
    """Each column's harmonics, fitted beside a line so that a trend does not bend them."""
    cycles = np.zeros_like(values)
    line = np.column_stack([np.ones(len(clock)), (clock - clock.mean()) / (np.ptp(clock) + 1)])
    for j, column in enumerate(values.T):
        seen = ~np.isnan(column)
        if harmonics := int(min(_HARMONICS, period // 2, seen.sum() // 8)):
            waves = _waves(clock, period, harmonics)
            design = np.hstack([line, waves])[seen]
            cycles[:, j] = waves @ np.linalg.lstsq(design, column[seen], rcond=1e-6)[0][2:]
    return cycles
