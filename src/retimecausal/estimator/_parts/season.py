"""Cycles. Each is a period, and for each variable those of its harmonics that stand out."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.mean import Mean, MeanForm
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._mstep.mean import Quadratic, first_fit
from retimecausal.estimator._parts.linear_links import restarted
from retimecausal.estimator._parts.spectrum import Lines
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._types import Floats


def admit(search: Search) -> None:
    """Take out one period after another, the strongest first."""
    problem, option = search.problem, search.settings.season
    if option is False:
        return
    mean, given = Mean.zero(problem), option if isinstance(option, tuple) else None
    for k in range(len(given) if given else tuning.MOST_PERIODS):
        lines = Lines(problem.values - mean.season, problem)
        period = given[k] if given else _strongest(lines, search.settings.calendar_periods)
        if period is None:
            break
        forms = _with_harmonics(mean.forms, period, lines, always=bool(given))
        if forms == mean.forms and not given:
            break
        quadratics = [Quadratic.white(column) for column in problem.values.T]
        mean = first_fit(quadratics, problem, _without_harmonics((*mean.periods, period)), forms)
    if mean.periods:
        search.adopt(restarted(search, mean))


def strongest_cycle(problem: Problem, calendar: Sequence[float]) -> tuple[list[int], float] | None:
    """The visible variables that show the readings' clearest cycle, and its period."""
    lines = Lines(problem.values[:, : problem.n_visible], problem)
    if (period := _strongest(lines, calendar)) is None:
        return None
    evidence = lines.at(1 / period)
    count = max(int((evidence > -np.log(tuning.SEASON_LEVEL)).sum()), 1)
    return np.argsort(-evidence, kind="stable")[:count].tolist(), period


def _strongest(lines: Lines, calendar: Sequence[float]) -> float | None:
    """The period with the most evidence, if that passes. The calendar's few need less."""
    d, level = lines.neg_log_p.shape[1], tuning.SEASON_LEVEL
    margins = lines.neg_log_p.max(axis=1) - np.log(d * lines.span / level)
    best = int(np.argmax(margins))
    if margins[best] > 0:
        return _refined(lines, float(lines.frequencies[best]), calendar)
    needed = np.log(d * max(len(calendar), 1) / level)
    return next((period for period in calendar if lines.at(1 / period).max() > needed), None)


def _refined(lines: Lines, near: float, calendar: Sequence[float]) -> float:
    """The best period close by: the calendar's, or a whole number, if that is as good."""
    width = 0.5 / lines.span
    best = optimize.minimize_scalar(
        lambda frequency: -lines.gain(frequency, near),
        bounds=(near - width, min(near + width, 0.5)),
        method="bounded",
        options={"xatol": width / 1000},
    )
    for period in calendar:
        order = round(best.x * period)
        close = 0 < order <= tuning.CALENDAR_HARMONICS and abs(order / period - best.x) < width
        if close and lines.gain(order / period, near) > -best.fun * tuning.CALENDAR_SHARE:
            return period
    whole = max(round(1 / best.x), 2)
    as_good = lines.gain(1 / whole, near) > -best.fun - tuning.WHOLE_PERIOD_ALLOWANCE
    return float(whole if as_good else 1 / best.x)


def _with_harmonics(
    forms: tuple[MeanForm, ...], period: float, lines: Lines, *, always: bool
) -> tuple[MeanForm, ...]:
    """A harmonic that is clear in one variable is taken wherever there is a hint of it."""
    most = min(tuning.MOST_HARMONICS, tuning.HARMONICS_OF_ALL_SERIES // lines.n_groups)
    frequencies = np.arange(1, min(int(period / 2), most) + 1) / period
    evidence = np.array([lines.at(frequency) for frequency in frequencies])
    clear = evidence.max(axis=1, keepdims=True) > np.log(len(forms) / tuning.HARMONIC_LEVEL)
    chosen = clear & (evidence > -np.log(tuning.HARMONIC_HINT_LEVEL))
    if always:
        # With too few cycles in the data for a test, the first harmonics are taken on trust.
        untestable = frequencies * lines.span < tuning.FEWEST_CYCLES
        chosen[: tuning.HARMONICS_ON_TRUST] |= untestable[: tuning.HARMONICS_ON_TRUST, None]
        chosen[0] = True
    return tuple(
        MeanForm(_joined(form.frequencies, frequencies[mine], lines.span))
        for form, mine in zip(forms, chosen.T, strict=True)
    )


def _joined(old: tuple[float, ...], new: Floats, span: int) -> tuple[float, ...]:
    """Frequencies that drift apart by under a tenth of a cycle in all the data are the same."""
    return (*old, *(f for f in new.tolist() if all(abs(f - o) * span > 0.1 for o in old)))


def _without_harmonics(periods: tuple[float, ...]) -> tuple[float, ...]:
    """Half a period, or a third of it, is part of the same season."""

    def divides(short: float, long: float) -> bool:
        return any(abs(long / short - k) < 0.01 for k in (2, 3, 4))

    kept = {short for short in periods if not any(divides(short, long) for long in periods)}
    return tuple(sorted(kept))
