"""Periodograms of series with gaps, from which seasons and baselines are proposed."""

import numpy as np
from scipy import fft

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._selection.evidence import chi2_neg_log_p
from retimecausal.estimator._types import Floats, Ints

# Frequencies for each independent one, so that a line between two loses 5% at most.
_OVERSAMPLING = 4
# The bins on each side of a line into which its power leaks.
_LEAKAGE = 1.5
_BINS = 32


def on_grid(values: Floats, times: Ints) -> Floats:
    """(time, d): the mean reading at each time, less the overall mean, with the gaps bridged.

    Straight lines across the gaps keep the slow frequencies as they are. Zeros would turn a
    regular pattern of gaps into a cycle.
    """
    times = times - times.min()
    grid = np.zeros((times.max() + 1, values.shape[1]))
    for out, column in zip(grid.T, values.T, strict=True):
        seen = np.isfinite(column)
        counts = np.bincount(times[seen])
        if len(read := np.flatnonzero(counts)):
            means = np.bincount(times[seen], column[seen])[read] / counts[read]
            out[:] = np.interp(np.arange(len(out)), read, means)
    return grid - grid.mean(axis=0)


class Lines:
    """Tests for a cycle at each frequency: an F test of the periodogram against its neighbours.

    The neighbours show the variable's own spectrum there, whatever its links and gaps.

    Attributes:
        frequencies: In cycles per step.
        neg_log_p: (frequency, variable).
    """

    def __init__(self, values: Floats, problem: Problem) -> None:
        groups = [problem.phase_groups == g for g in range(problem.phase_groups.max() + 1)]
        self._grids = [_detrended(on_grid(values[rows], problem.clock[rows])) for rows in groups]
        self.n_groups = len(groups)
        self.span = max(len(grid) for grid in self._grids)
        size = 2 * fft.next_fast_len(_OVERSAMPLING * self.span // 2, real=True)
        self.frequencies = fft.rfftfreq(size)
        tests = [_tests(grid, size) for grid in self._grids]
        self._backgrounds, self.neg_log_p = [test[0] for test in tests], tests[0][1]
        self._power = np.sum([test[2] for test in tests], axis=0)
        if len(tests) > 1:
            fisher = 2 * sum(test[1] for test in tests) / tuning.SPECTRUM_BUMP
            self.neg_log_p = chi2_neg_log_p(np.asarray(fisher), np.array(2 * len(tests)))

    def at(self, frequency: float) -> Floats:
        """Each variable's −log p."""
        return self.neg_log_p[self._place(frequency)]

    def harmonics(self, period: float) -> tuple[Floats, Floats]:
        """The frequencies that a season can have, and their (harmonic, variable) −log p."""
        most = tuning.MOST_HARMONICS // self.n_groups
        frequencies = np.arange(1, min(int(period / 2), most) + 1) / period
        return frequencies, np.array([self.at(frequency) for frequency in frequencies])

    def power_of_period(self, period: float) -> float:
        """Of those of its harmonics that stand out."""
        frequencies, evidence = self.harmonics(period)
        power = self._power[[self._place(frequency) for frequency in frequencies]]
        return float(power[evidence > np.log(self.span)].sum())

    def silence(self, frequencies: set[float]) -> None:
        """What is left close to a known line is its amplitude's change, and no cycle of its own."""
        for frequency in frequencies:
            distance = np.abs(self.frequencies - frequency) * self.span
            self.neg_log_p[distance < tuning.SPECTRUM_NEIGHBOURS[0]] = 0.0

    def gain_of_period(self, period: float) -> float:
        """Roughly, the log-likelihood that such a season would add."""
        return float((self.harmonics(period)[1] - np.log(self.span) / 2).clip(0.0).sum())

    def gain(self, frequency: float, near: float) -> float:
        """The log-likelihood of a cycle in all the variables, against the spectrum ``near`` it."""
        total = 0.0
        for grid, background in zip(self._grids, self._backgrounds, strict=True):
            angles = 2 * np.pi * frequency * np.arange(len(grid))
            power = (np.cos(angles) @ grid) ** 2 + (np.sin(angles) @ grid) ** 2
            total += (power / background[self._place(near)]).sum()
        return total

    def _place(self, frequency: float) -> int:
        return round(min(frequency, 0.5) / self.frequencies[1])


def _detrended(grid: Floats) -> Floats:
    line = np.arange(len(grid)) - (len(grid) - 1) / 2
    return grid - np.outer(line, line @ grid / max(line @ line, 1.0))


def _tests(grid: Floats, size: int) -> tuple[Floats, Floats, Floats]:
    """The background power, −log p and the power, each (frequency, variable)."""
    transform = fft.rfft(grid, size, axis=0)
    power, per_bin = transform.real**2 + transform.imag**2, size / len(grid)
    places, gap = np.arange(len(power)), round(_LEAKAGE * per_bin)
    # Summed from the quiet end, and mirrored about the highest frequency.
    mirrored = np.vstack([power, power[-2::-1], np.zeros((1, power.shape[1]))])
    sums, background = np.cumsum(mirrored[::-1], axis=0)[::-1], np.full(power.shape, 1e-9)
    # The near neighbours show a broad resonance, which the far ones would let pass for a line.
    for bins in tuning.SPECTRUM_NEIGHBOURS:
        reach = np.clip(places - gap - round(per_bin / 2), 0, round(bins * per_bin))
        below, above = np.maximum(places - gap, 0), np.minimum(places + gap, len(sums) - 1)
        total = (
            sums[below - reach]
            - sums[below]
            + sums[above]
            - sums[np.minimum(above + reach, len(sums) - 1)]
        )
        background = np.maximum(background, total / np.maximum(2 * reach, 1)[:, None])
    count = np.maximum(2 * reach / per_bin, 1e-9)[:, None]
    return background, count * np.log1p(power / background / count) * (count > 1), power


def slow_excess(values: Floats, problem: Problem) -> tuple[Floats, Floats]:
    """Whittle's likelihood of each variable's spectrum, with a random walk and without.

    Returns the gain, and the level of the rest's spectrum where the walk begins to outweigh it.
    """
    d, slowest = values.shape[1], 2 * np.pi / np.diff(problem.bounds).max()
    # Beyond this, a periodogram mostly shows how the gaps were bridged.
    fastest = np.pi * (1 - problem.missing_share) / 2
    edges = np.geomspace(slowest * 0.99, max(fastest, 16 * slowest), _BINS + 1)
    counts, omega, power = np.zeros(_BINS), np.zeros(_BINS), np.zeros((_BINS, d))
    for series in np.split(values, problem.bounds[1:-1]):
        if len(series) >= tuning.SHORTEST_FOR_BASELINE:
            periodogram = np.abs(fft.rfft(on_grid(series, np.arange(len(series))), axis=0)) ** 2
            angles = 2 * np.pi * fft.rfftfreq(len(series))
            member = np.digitize(angles, edges) == np.arange(1, _BINS + 1)[:, None]
            counts, omega = counts + member.sum(axis=1), omega + member @ angles
            power += member @ periodogram / len(series)
    if not counts.any():
        return np.zeros(d), np.ones(d)
    used = counts > 0
    counts, omega, power = counts[used], omega[used] / counts[used], power[used]
    corner, white, crossover = (
        axis.reshape(-1, 1)
        for axis in np.meshgrid(
            tuning.SPECTRUM_CORNERS, tuning.SPECTRUM_FLOORS, (0, *tuning.CROSSOVERS)
        )
    )
    plateau = 1 / (corner**2 + crossover**2) + white
    shapes = 1 / (corner**2 + omega**2) + white + plateau * crossover**2 / omega**2
    scales = (1 / shapes) @ power / counts.sum() + 1e-300
    fits = -counts.sum() * np.log(scales) - (np.log(shapes) @ counts)[:, None]
    without = fits[crossover[:, 0] == 0].max(axis=0)
    best = np.argmax(np.where(crossover > 0, fits, -np.inf), axis=0)
    levels = scales[best, np.arange(d)] * plateau[best, 0]
    return fits[best, np.arange(d)] - without, np.maximum(levels, 1e-9)
