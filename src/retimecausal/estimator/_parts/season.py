"""Cycles. Each is a period, and for each variable those of its harmonics that stand out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import optimize

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.mean import Mean, MeanForm
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._mstep.mean import Quadratic, first_fit, refit_seasons
from retimecausal.estimator._parts.part import Move, Part
from retimecausal.estimator._parts.periodogram import Lines
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._search.start import with_mean
from retimecausal.estimator._types import Floats


class Season(Part):
    option, name = "season", "season"
    is_in_the_mean = True

    def held(self, search: Search) -> list[str]:
        mean = search.model.observation.mean
        return [_name(period) for period in mean.periods] if mean else []

    def additions(self, search: Search) -> Iterator[Move]:
        problem, option = search.problem, search.settings.season
        mean = search.model.observation.mean or Mean.zero(problem)
        if isinstance(option, tuple) and mean.periods:
            return
        if len(mean.periods) >= tuning.MOST_PERIODS:
            yield Move("a further season", obstacle="that is the limit")
            return
        lines = Lines(problem.values[:, : problem.n_visible] - mean.season, problem)
        if isinstance(option, tuple):
            forms = mean.forms
            for given in option:
                forms = _with_harmonics(forms, given, lines, always=True)
            yield Move(
                _name(_without_harmonics(option)[0]), partial(_with_forms, search, option, forms)
            )
            return
        lines.silence({frequency for form in mean.forms for frequency in form.frequencies})
        calendar, moves = search.settings.calendar_periods, []
        for period in _periods(lines, calendar):
            known = period in calendar and lines.span < tuning.FEWEST_CYCLES * period
            if (forms := _with_harmonics(mean.forms, period, lines, always=known)) != mean.forms:
                start = partial(_with_forms, search, (*mean.periods, period), forms)
                moves.append(Move(_name(period), start, lines.gain_of_period(period)))
        yield from moves or [Move("a further season" if mean.periods else self.name)]

    def removals(self, search: Search) -> Iterator[Move]:
        mean = search.model.observation.mean
        assert mean is not None
        for period in mean.periods:
            others = tuple(other for other in mean.periods if other != period)
            forms = tuple(
                replace(form, frequencies=tuple(f for f in form.frequencies if _is_of(f, others)))
                for form in mean.forms
            )
            yield Move(_name(period), partial(_with_forms, search, others, forms), adds=False)

    def revise(self, search: Search) -> bool:
        model, mean = search.model, search.model.observation.mean
        assert mean is not None
        mean = refit_seasons(search.posterior, search.tested, mean)
        model.observation = replace(model.observation, mean=mean)
        return True

    def is_required(self, search: Search) -> bool:
        return isinstance(search.settings.season, tuple)

    def price(self, search: Search) -> float:
        """Of the harmonics, and of each period that is not the calendar's.

        Its error falls as rows^(−3/2), and it is unlikely beforehand: a cycle of any length can
        also come from variables that drive each other.
        """
        mean = search.model.observation.mean
        assert mean is not None
        free = set(mean.periods) - set(search.settings.calendar_periods)
        return mean.season_cost + len(free) * (3 * search.penalty - np.log(tuning.SCREEN_LEVEL))


def _name(period: float) -> str:
    return f"season of {period:.5g}"


def _is_of(frequency: float, periods: tuple[float, ...]) -> bool:
    return any(abs(frequency * period - round(frequency * period)) < 0.01 for period in periods)


def _with_forms(search: Search, periods: tuple[float, ...], forms: tuple[MeanForm, ...]) -> Search:
    """The seasons begin as a plain regression has them, and the baselines as they are."""
    problem, old = search.problem, search.model.observation.mean or Mean.zero(search.problem)
    left = problem.values[:, : problem.n_visible] - old.baseline
    waves = [MeanForm(form.frequencies) for form in forms]
    season = first_fit([*map(Quadratic.white, left.T)], problem, waves)
    # Each coefficient has the usual price, until the model tells how well it is known.
    cost = 2 * search.penalty * sum(len(form.frequencies) for form in forms)
    cost *= problem.phase_groups.max() + 1
    periods = _without_harmonics(periods)
    mean = replace(old, periods=periods, forms=forms, season=season, season_cost=cost)
    return with_mean(search, mean if periods or mean.has_baseline else None)


def strongest_cycle(problem: Problem, calendar: Sequence[float]) -> tuple[list[int], float] | None:
    """The visible variables that show the readings' clearest cycle, and its period."""
    lines = Lines(problem.values[:, : problem.n_visible], problem)
    if not (periods := _periods(lines, calendar)):
        return None
    evidence = lines.at(1 / (period := periods[0]))
    count = max(int((evidence > -np.log(tuning.SCREEN_LEVEL)).sum()), 1)
    return np.argsort(-evidence, kind="stable")[:count].tolist(), period


def _periods(lines: Lines, calendar: Sequence[float]) -> list[float]:
    """Those that pass: the calendar's, which are few and so need less, and then the strongest."""
    d, level = lines.neg_log_p.shape[1], tuning.SCREEN_LEVEL
    needed = np.log(d * max(len(calendar), 1) / level)
    periods = [period for period in calendar if lines.at(1 / period).max() > needed]
    margins = lines.neg_log_p.max(axis=1) - np.log(d * lines.span / level)
    if margins.max() > 0:
        periods.append(_whole_period(lines, float(lines.frequencies[margins.argmax()]), calendar))
    return list(dict.fromkeys(periods))


def _whole_period(lines: Lines, near: float, calendar: Sequence[float]) -> float:
    """The period of which a line is a harmonic.

    That is the shortest one whose harmonics hold most of the power that any such period has.
    """
    width = 0.5 / lines.span
    best = optimize.minimize_scalar(
        lambda frequency: -lines.gain(frequency, near),
        bounds=(near - width, min(near + width, 0.5)),
        method="bounded",
        options={"xatol": width / 1000},
    )
    orders = range(
        1, int(min(best.x * lines.span / tuning.FEWEST_CYCLES, tuning.MOST_HARMONICS)) + 1
    )
    periods = [_rounded(lines, best.x, order, calendar) for order in orders or [1]]
    power = np.array([lines.power_of_period(period) for period in periods])
    return periods[int(np.argmax(power >= power.max() * tuning.WHOLE_PERIOD_SHARE))]


def _rounded(lines: Lines, line: float, order: int, calendar: Sequence[float]) -> float:
    """The period with that harmonic: the calendar's, or a whole number, if that is as good."""
    best, whole = lines.gain(line, line), max(round(order / line), 2)
    for period in calendar:
        close = abs(order / period - line) * lines.span < 0.5
        if close and lines.gain(order / period, line) > best * tuning.WHOLE_PERIOD_SHARE:
            return period
    as_good = lines.gain(order / whole, line) > best - np.log(lines.span) / 2
    return float(whole if as_good else order / line)


def _with_harmonics(
    forms: tuple[MeanForm, ...], period: float, lines: Lines, *, always: bool = False
) -> tuple[MeanForm, ...]:
    """A harmonic that is clear in one variable is taken wherever there is a hint of it."""
    frequencies, evidence = lines.harmonics(period)
    clear = evidence.max(axis=1, keepdims=True) > np.log(len(forms) / tuning.SCREEN_LEVEL)
    chosen = clear & (evidence > -np.log(tuning.HARMONIC_HINT_LEVEL))
    if always:
        # With too few cycles in the data for a test, the first harmonics are taken on trust.
        untestable = frequencies * lines.span < tuning.FEWEST_CYCLES
        chosen[: tuning.FIRST_HARMONICS] |= untestable[: tuning.FIRST_HARMONICS, None]
        chosen[0] = True
    return tuple(
        replace(form, frequencies=_joined(form.frequencies, frequencies[mine], lines.span))
        for form, mine in zip(forms, chosen.T, strict=True)
    )


def _joined(old: tuple[float, ...], new: Floats, span: int) -> tuple[float, ...]:
    """Frequencies that drift apart by under a tenth of a cycle in all the data are the same."""
    return (*old, *(f for f in new.tolist() if all(abs(f - o) * span > 0.1 for o in old)))


def _without_harmonics(periods: tuple[float, ...]) -> tuple[float, ...]:
    """Half a period, or a third of it, is part of the same season."""

    def divides(short: float, long: float) -> bool:
        return any(abs(long / short - k) < 0.01 for k in range(2, tuning.FIRST_HARMONICS + 1))

    kept = {short for short in periods if not any(divides(short, long) for long in periods)}
    return tuple(sorted(kept))
