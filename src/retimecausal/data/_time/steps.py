"""The step of a grid: as a user writes it, and as timestamps imply it."""

import re
from collections.abc import Sequence
from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from retimecausal._errors import InputError
from retimecausal.data._series import Step
from retimecausal.data._time.weeks import WORKING_DAY

_DAY = 86_400.0
SECONDS = {
    "year": 365.2425 * _DAY,
    "month": 365.2425 * _DAY / 12,
    "week": 7 * _DAY,
    WORKING_DAY: 7 * _DAY / 5,  # On average, so that a week is five of them.
    "day": _DAY,
    "h": 3600.0,
    "min": 60.0,
    "s": 1.0,
    "ms": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
}
MONTHS = {"year": 12, "month": 1}
_SPELLINGS = {
    "y|a|yrs?|years?": Step(1, "year"),
    "q|quarters?": Step(3, "month"),
    "mo|mon|months?": Step(1, "month"),
    "w|weeks?": Step(1, "week"),
    "d|days?": Step(1, "day"),
    "b|(working|business) ?days?": Step(1, WORKING_DAY),
    "h|hrs?|hours?": Step(1, "h"),
    "m|mins?|minutes?": Step(1, "min"),
    "s|secs?|seconds?": Step(1, "s"),
    "ms|milliseconds?": Step(1, "ms"),
    "us|µs|microseconds?": Step(1, "us"),
    "ns|nanoseconds?": Step(1, "ns"),
}
_ROUND_NUMBERS = np.outer(10.0 ** np.arange(-9, 16), [1, 2, 2.5, 5]).ravel()
ROUND_SIZES = {
    "": _ROUND_NUMBERS,
    "month": np.array([1, 2, 3, 4, 6, 12, 24, 60, 120]),
    "s": np.r_[
        _ROUND_NUMBERS[_ROUND_NUMBERS < 1],
        np.outer([1, 60], [1, 2, 3, 5, 10, 15, 20, 30]).ravel(),
        3600 * np.array([1, 2, 3, 4, 6, 8, 12]),
        _DAY * np.array([1, 2, 3, 5, 7, 10, 14, 28]),
    ],
}
# A variable that is sampled this many times faster than most is averaged, and sets no step.
_RATE_SPREAD = 10
_STEPS_PER_EVENT = 3


def parse_step(step: str | float | timedelta | Step) -> Step:
    """``"15min"``, ``"1 month"``, ``0.5`` or a ``timedelta`` as a `Step`."""
    if isinstance(step, timedelta):
        step = step_of(step.total_seconds(), "s")
    size, word = re.findall(r"(?s)^\s*(\d*\.?\d+(?:e[-+]?\d+)?)?\s*(.*?)\s*$", str(step))[0]
    # As in pandas, a capital M is a month and a small one a minute.
    word = "month" if word in ("M", "MS", "ME") else word.lower()
    units = [unit for spelling, unit in _SPELLINGS.items() if re.fullmatch(spelling, word)]
    if not (units or (size and not word)) or not 0 < float(size or 1) < np.inf:
        raise InputError(
            f"cannot read {step!r} as a length of time; write it like 30s, 15min, 1h, 1d, 1w, "
            "1month or 1y, or as a positive number"
        )
    unit = units[0] if units else Step(1)
    return Step(unit.size * float(size or 1), unit.unit)


def unit_named(word: str) -> str:
    """The unit of time that a word names, or else nothing."""
    units = [unit for spelling, unit in _SPELLINGS.items() if re.fullmatch(spelling, word)]
    return units[0].unit if units and units[0].size == 1 else ""


def step_of(size: float, unit: str) -> Step:
    """A number of seconds or months in the largest unit that divides it."""
    if unit == "month":
        return Step(size / 12, "year") if size % 12 == 0 else Step(size, unit)
    if unit == "s":
        for name, seconds in SECONDS.items():
            count = round(size / seconds, 6)
            if (
                name not in (*MONTHS, WORKING_DAY)
                and count >= 1
                and (count % 1 == 0 or seconds <= 1)
            ):
                return Step(count, name)
    return Step(size, unit)


def typical(gaps: NDArray[np.float64]) -> float:
    """The median, which a long run of equal gaps has no need to be sorted for."""
    return float(gaps[0] if 2 * np.count_nonzero(gaps == gaps[0]) > len(gaps) else np.median(gaps))


def exact_period(gaps: NDArray[np.float64]) -> float | None:
    """The usual gap between readings, or the smallest common one if all are multiples of it."""
    if not len(gaps):
        return None
    if gaps.min() == gaps.max():
        return float(f"{gaps[0]:.9g}")
    smallest, usual = np.quantile(gaps, [0.04, 0.5], method="lower")
    if np.mean(np.abs(gaps / usual - 1) < 1e-4) > 0.8:  # A few extra readings set no step.
        return float(f"{usual:.9g}")
    multiples = gaps[gaps < 100 * smallest] / smallest
    if np.mean(np.abs(multiples - np.round(multiples)) < 1e-4) < 0.95:
        return None
    return float(f"{np.median(gaps[np.abs(gaps / smallest - 1) < 1e-4]):.9g}")


def event_period(gaps: NDArray[np.float64], round_sizes: NDArray[np.float64]) -> float:
    """The step for events that are ``gaps`` apart: one in which few of them coincide."""
    usual = float(np.median(gaps))
    if (exact := exact_period(gaps)) and usual <= _RATE_SPREAD * exact:
        return exact
    return float(round_sizes[np.abs(np.log(round_sizes * _STEPS_PER_EVENT / usual)).argmin()])


def common_period(gaps: Sequence[NDArray[np.float64]], round_sizes: NDArray[np.float64]) -> float:
    """The step for variables whose readings are ``gaps[j]`` apart: the fastest one's period."""
    most = max(len(each) for each in gaps)
    periods = np.array([_period(g, round_sizes) for g in gaps if len(g) >= min(most, 10)])
    usual = np.quantile(periods, 0.5, method="higher")
    periods = periods[periods * _RATE_SPREAD >= usual]
    # Readings every 10 and every 15 minutes share a grid of 5.
    for divisor in (1, 2, 3):
        multiples = periods / periods.min() * divisor
        if np.allclose(multiples, np.round(multiples), atol=1e-3, rtol=0) and (
            divisor == 1 or all(coherence(g, periods.min() / divisor) > 0.5 for g in gaps if len(g))
        ):
            return float(f"{periods.min() / divisor:.9g}")
    return float(periods.min())


def coherence(times: NDArray[np.float64], period: float) -> float:
    """Near 1 if the times are close to multiples of the period, near 0 if they ignore it."""
    return float(np.cos(2 * np.pi * times / period).mean())


def _period(gaps: NDArray[np.float64], round_sizes: NDArray[np.float64]) -> float:
    """How often one variable was meant to be read, despite jitter and lost readings."""
    # Times that are merely rounded to seconds are on a grid too, but one that is nearly empty.
    if (exact := exact_period(gaps)) and typical(gaps) <= _RATE_SPREAD * exact:
        return exact
    candidates = [_refine(gaps, start) for start in np.quantile(gaps, [0.5, 0.25, 0.1])]
    period = max(candidates, key=lambda candidate: coherence(gaps, candidate))
    regular = coherence(gaps, period) > max(0.25, 2 / np.sqrt(len(gaps)))
    if not regular:
        period = float(np.median(gaps))
    distances = np.abs(np.log(round_sizes / period))
    if distances.min() < (0.04 if regular else 0.5):
        return float(round_sizes[distances.argmin()])
    return float(f"{period:.4g}")


def _refine(gaps: NDArray[np.float64], period: float) -> float:
    for reach in (1, 1, 1, 5):
        counts = np.round(gaps / period)
        near = (counts >= 1) & (counts <= reach)
        if near.any():
            period = gaps[near].sum() / counts[near].sum()
    return float(period)
