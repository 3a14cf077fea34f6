"""What is wrong with the data, found before any fit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from retimecausal._errors import InputError
from retimecausal.data._checks.derived import find_derived
from retimecausal.data._checks.patterns import describe, find_patterns
from retimecausal.data._correlation import blocks
from retimecausal.data._limits import check_problem
from retimecausal.data._series import TimeSeries
from retimecausal.data._wording import counted, joined, listed, option

_FEWEST_READINGS = 5
_FEWEST_STEPS = 8
_MISSING_CODES = (-99, -999, -9999, -99999, -99.9, -99.99, -999.9, -999.99, 9999, 99999)


@dataclass(frozen=True)
class Screening:
    """What a fit can use.

    Attributes:
        usable: (d,), false for the columns that must be left out.
        testable: (d, d), false for the pairs about which the data can say nothing.
        warnings: One sentence for each finding, naming its columns.
    """

    usable: NDArray[np.bool_]
    testable: NDArray[np.bool_]
    warnings: tuple[str, ...]


def screen(data: TimeSeries, max_lag: int) -> Screening:
    """Check ``data`` for a fit with lags up to ``max_lag``.

    Raises:
        InputError: The data is too short or too large, lies on its side, or has no usable column.
    """
    rows, d = data.values.shape
    check_problem(rows, d, max_lag)
    if rows - len(data.lengths) < _FEWEST_STEPS - 1:
        raise InputError(
            f"the data is too short: {counted(rows, 'step')} in {len(data.lengths):,} series, "
            f"where a fit needs at least {_FEWEST_STEPS} in a row or their like in several series"
        )
    usable, warnings = _columns_with_information(data)
    if not usable.any():
        raise InputError(" ".join(["no column can be used.", *warnings]))
    warnings += find_derived(data, usable)

    kept = data if usable.all() else data.select(usable)
    testable = np.zeros((d, d), dtype=bool)
    testable[np.ix_(usable, usable)] = near = _observed_near(kept, max_lag)
    if apart := np.argwhere(np.triu(~near)).tolist():
        pairs = joined([f"{kept.names[i]!r} with {kept.names[j]!r}" for i, j in apart])
        warnings.append(
            f"Never observed near each other in time: {pairs}. "
            "Such a pair is untestable, which does not mean independent."
        )
    warnings += [*_shortness(kept, max_lag), *_codes(kept), *_interpolated(kept)]
    with np.errstate(all="ignore"):  # Absurd cells, such as 1e308, overflow.
        warnings += [*_repeats(kept), *_patterns(kept)]
    return Screening(usable, testable, tuple(warnings))


def _named(data: TimeSeries, which: NDArray[np.bool_]) -> str:
    return listed((data.names[j] for j in np.flatnonzero(which).tolist()), most=20)


def _columns_with_information(data: TimeSeries) -> tuple[NDArray[np.bool_], list[str]]:
    counts = data.observed.sum(axis=0)
    low, high = np.fmin.reduce(data.values), np.fmax.reduce(data.values)
    # Values that differ in their last bit alone are one value, computed in two ways.
    constant = (counts > 1) & (high - low <= 4 * np.spacing(np.abs(high)))
    faults = {
        "empty": counts == 0,
        "constant wherever observed": constant,
        f"observed fewer than {_FEWEST_READINGS} times": (
            (counts > 0) & (counts < _FEWEST_READINGS) & ~constant
        ),
    }
    warnings = [
        f"Left out as {fault}: {_named(data, columns)}."
        for fault, columns in faults.items()
        if columns.any()
    ]
    return ~np.any(list(faults.values()), axis=0), warnings


def _observed_near(data: TimeSeries, max_lag: int) -> NDArray[np.bool_]:
    """(d, d), true for pairs that are both observed within ``max_lag`` steps of one series."""
    observed = data.observed
    recent = observed.copy()
    for lag in range(1, min(max_lag, max(data.lengths) - 1) + 1):
        recent[lag:] |= observed[:-lag] & (data.positions[lag:, None] >= lag)
    near = np.eye(data.n_variables, dtype=bool)
    for rows in blocks(data.values):
        near |= recent[rows].T.astype(np.float32) @ observed[rows].astype(np.float32) > 0
        if near.all():
            break
    return near | near.T


def _shortness(data: TimeSeries, max_lag: int) -> Iterator[str]:
    lengths = np.array(data.lengths)
    too_short = min(max(max_lag, 2), lengths.max() // 2)
    if (short := np.flatnonzero(lengths <= too_short)).size:
        firsts = np.minimum(np.cumsum(lengths) - lengths, len(data.values) - 1)
        labels = [
            f"{_series_label(data, k, firsts[k])} ({counted(lengths[k], 'step')})"
            for k in short[:8]
        ]
        more = f", and {len(short) - 8:,} more" if len(short) > 8 else ""
        yield f"Too short to add much: series {', '.join(labels)}{more}."
    steps = len(data.values) - len(lengths)
    if steps < max(30, data.n_variables):
        yield (
            f"The data is short, with {counted(len(data.values), 'step')} for "
            f"{counted(data.n_variables, 'variable')}: only very strong links can be found."
        )


def _series_label(data: TimeSeries, number: int, first_row: int) -> str:
    if data.index is None:
        return str(number)
    label = data.index[first_row]
    return repr(str(label[0])) if isinstance(label, tuple) else f"from {label}"


def _codes(data: TimeSeries) -> Iterator[str]:
    """A value such as -999, far from all others, is a gap that nobody declared."""
    low, high = np.fmin.reduce(data.values), np.fmax.reduce(data.values)
    for code in _MISSING_CODES:
        coded = np.minimum(np.abs(low - code), np.abs(high - code)) < 1e-3
        for j in np.flatnonzero(coded):
            column = data.values[:, j]
            others = column[np.abs(column - code) > 1e-3]
            coded[j] = len(others) > 0 and np.abs(others - code).min() > np.ptp(others) > 0
        if coded.any():
            yield (
                f"The value {code} in {_named(data, coded)} looks like a code for a gap, but is "
                f"taken as a reading. If it is one, give --na {code} (na={code} in rc.read)."
            )


def _interpolated(data: TimeSeries) -> Iterator[str]:
    """Whoever fits a frame never sees the reader's notes."""
    if data.interpolated is not None:
        filled = np.asarray(data.interpolated.any(axis=0))
        yield (
            f"Cells on straight lines in {_named(data, filled)} are taken "
            f"for interpolated gaps, and not for readings; see {option('keep', 'all')}."
        )


def _repeats(data: TimeSeries) -> Iterator[str]:
    """A sensor that is read more often than it changes has no noise on most steps."""
    changes = np.diff(data.values, axis=0)[data.positions[1:] > 0]
    pairs = np.count_nonzero(~np.isnan(changes), axis=0)
    stuck = (pairs >= 20) & (np.count_nonzero(changes == 0, axis=0) > 0.5 * pairs)
    if stuck.any():
        yield (
            f"Most readings repeat the one before in {_named(data, stuck)}. The p-values of links "
            "into such a variable overstate the evidence: read them as a ranking, or choose a "
            "longer step with --step (step= in rc.read)."
        )


def _patterns(data: TimeSeries) -> Iterator[str]:
    if data.n_variables < 2:
        return
    trending, seasons = find_patterns(data)
    if trending.sum() > 1:
        yield (
            f"{_named(data, trending)} have a strong trend. The default estimator models it "
            "(option baseline). With other methods it can show up as spurious links, so remove "
            "it with --remove-trend (remove_trend=True in rc.read)."
        )
    for period, seasonal in seasons.items():
        if seasonal.sum() > 1:
            written = str(period).replace(" ", "")
            yield (
                f"{_named(data, seasonal)} share a strong seasonal cycle of {describe(period)}. "
                "The default estimator models it (option season). With other methods it can "
                "show up as spurious links, so remove it with "
                f"--remove-season {written} (remove_season={written!r} in rc.read)."
            )
