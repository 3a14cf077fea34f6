"""Tests for an effect that is 0 or 1, or a count: likelihood ratios of generalised linear models.

To Student-t noise every rare event is an outlier, and under Gaussian noise two events that happen
to coincide make a link. So such an effect's terms are tested by logistic or negative binomial
regression. Its weights, and the filling of its gaps, still come from the linear equation.

A filled cell has been inferred from its children, and would vouch for the links to them. So a
regression uses the rows in which the effect and its present parents were all read.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.posterior import Posterior
from retimecausal.estimator._model.columns import Columns
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._selection.evidence import Evidence, chi2_neg_log_p
from retimecausal.estimator._types import Bools, Floats, Ints

_BERNOULLI, _POISSON = -1.0, 1e-6
_NEWTON_STEPS = 30
_WORTH_A_REFIT = special.chdtri(1, tuning.TRIAL_LEVEL)


def features(posterior: Posterior, model: Model, columns: Columns) -> Floats:
    """(explained rows, term), centred, with NaN where a cause was not read."""
    problem, rows = posterior.problem, posterior.problem.rows
    values = model.observation.readings(problem).copy()
    values[:, problem.n_visible :] = posterior.mean[:, problem.n_visible :]
    if problem.counts is not None:
        # A rate that is the sum of others is closer to linear in the logarithms.
        chosen = np.flatnonzero(problem.is_discrete)
        logs = np.log1p(problem.counts[:, chosen])
        values[:, chosen] = (logs - np.nanmean(logs, axis=0)) / (np.nanstd(logs, axis=0) + 1e-300)
    lagged = np.hstack([values[rows - lag] for lag in range(columns.max_lag + 1)])
    windows = [columns.pool(np.nan_to_num(lagged))] if columns.windows else []
    return np.hstack([lagged, *windows, lagged[:, columns.factors].prod(axis=2)])


@dataclass(frozen=True)
class Regression:
    """A response whose variance is μ (1 + ``dispersion`` × μ); that is Bernoulli's at −1."""

    response: Floats
    dispersion: float

    def fit(self, design: Floats, start: Floats | None = None) -> tuple[float, Floats]:
        """The log-likelihood and the coefficients. A weak ridge keeps them finite."""
        ridge = np.eye(design.shape[1]) / tuning.DISCRETE_PRIOR_SD**2
        best = np.zeros(design.shape[1]) if start is None else start
        value = self._log_likelihood(design @ best) - best @ ridge @ best / 2
        for _ in range(_NEWTON_STEPS):
            score, weight = self.scores(design @ best)
            gradient = score @ design - ridge @ best
            step = np.linalg.solve((design.T * weight) @ design + ridge, gradient)
            while step @ gradient > 1e-4:
                trial = best + step
                new = self._log_likelihood(design @ trial) - trial @ ridge @ trial / 2
                if new > value:
                    best, value = trial, new
                    break
                step /= 4
            else:
                break
        return float(value), best

    def mean(self, predictor: Floats) -> Floats:
        predictor = np.clip(predictor, -30.0, 30.0)
        return special.expit(predictor) if self.dispersion == _BERNOULLI else np.exp(predictor)

    def scores(self, predictor: Floats) -> tuple[Floats, Floats]:
        """The log-likelihood's slope and information in each row's linear predictor."""
        mean = self.mean(predictor)
        if self.dispersion == _BERNOULLI:
            return self.response - mean, mean * (1 - mean)
        spread = 1 + self.dispersion * mean
        return (self.response - mean) / spread, mean / spread

    def _log_likelihood(self, predictor: Floats) -> float:
        mean, y, dispersion = self.mean(predictor), self.response, self.dispersion
        return float(y @ np.log(mean) - (y + 1 / dispersion) @ np.log1p(dispersion * mean))


class DiscreteEvidence(Evidence):
    """`Evidence` whose tests are those of a `Regression`."""

    def __init__(self, linear: Evidence, response: Floats, terms: Floats, others: Floats) -> None:
        """``others`` are (row, column) regressors that are always there."""
        vars(self).update(vars(linear))
        read = np.isfinite(response)
        self._response, self._terms, self._others = response[read], terms[read], others[read]
        self._binary = self._response.max(initial=0) <= 1
        self._tests: dict[bytes, dict[int, float]] = {}

    def test(self, forms: Ints, terms: Ints | slice = slice(None)) -> tuple[Floats, Floats]:
        wanted, known = np.arange(len(forms))[terms], self._tests.setdefault(forms.tobytes(), {})
        if new := [term for term in wanted.tolist() if term not in known]:
            tests = chi2_neg_log_p(*self.pooled(forms, np.array(new)[:, None]))
            known.update(zip(new, tests.tolist(), strict=True))
        return np.array([known[term] for term in wanted.tolist()]), np.zeros(len(wanted))

    def pooled(self, forms: Ints, terms: Ints) -> tuple[Floats, Ints]:
        present = np.flatnonzero(forms)
        rows = np.asarray(np.isfinite(self._terms[:, present]).all(axis=1))
        values = np.nan_to_num(self._terms[rows])
        design = np.hstack([self._others[rows], values[:, present]])
        regression = self._regression(rows, design)
        base, coefficients = regression.fit(design)
        names = np.append(np.full(self._others.shape[1], -2), present)
        groups = [group[group >= 0] for group in terms]
        absent = [group[forms[group] == 0] for group in groups]
        # Score tests are quick, but too bold about rare events. They only say what to refit.
        chi_square = _score_tests(regression, design, coefficients, values, absent)
        best = np.argsort(-chi_square)[: tuning.DISCRETE_REFITS]
        refitted = set(best[chi_square[best] > _WORTH_A_REFIT].tolist())
        chi_square = np.minimum(chi_square, _WORTH_A_REFIT)
        for k, (group, new) in enumerate(zip(groups, absent, strict=True)):
            if k in refitted or len(new) < len(group):
                kept, start = ~np.isin(names, group), np.pad(coefficients, (0, len(new)))
                more = regression.fit(np.hstack([design, values[:, new]]), start)[0]
                less = regression.fit(design[:, kept], coefficients[kept])[0]
                chi_square[k] = 2 * max(max(more, base) - less, 0.0)
        return chi_square, np.array([len(group) for group in groups])

    def _regression(self, rows: Bools, design: Floats) -> Regression:
        response = self._response[rows]
        if self._binary:
            return Regression(response, _BERNOULLI)
        poisson = Regression(response, _POISSON)
        mean = poisson.mean(design @ poisson.fit(design)[1])
        excess = ((response - mean) ** 2 / mean - 1).sum() / (mean.sum() + 1e-300)
        return Regression(response, max(excess, _POISSON))


def _score_tests(
    regression: Regression, design: Floats, coefficients: Floats, values: Floats, groups: list[Ints]
) -> Floats:
    """The χ² of each group of columns of ``values``, beside ``design``."""
    score, weight = regression.scores(design @ coefficients)
    ridge, weighted = tuning.DISCRETE_PRIOR_SD**-2, design.T * weight
    values = values[:, np.concatenate(groups)]
    slopes = np.linalg.solve(weighted @ design + ridge * np.eye(len(weighted)), weighted @ values)
    left, tests, first = (values - design @ slopes).T, np.zeros(len(groups)), 0
    for k, group in enumerate(groups):
        part, first = left[first : first + len(group)], first + len(group)
        information = (part * weight) @ part.T + ridge * np.eye(len(group))
        tests[k] = part @ score @ np.linalg.solve(information, part @ score)
    return tests


def with_discrete_tests(
    linear: Evidence, effect: int, posterior: Posterior, model: Model, terms: Floats
) -> Evidence:
    problem = posterior.problem
    assert problem.counts is not None
    counts, others = problem.counts[:, effect], [np.ones(len(problem.values))]
    if model.observation.mean is not None:
        others.append(model.observation.offset(problem)[:, effect])
    starts, read = problem.bounds[:-1], np.isfinite(counts)
    # A variable that is constant in each series has no levels apart from its readings.
    if (
        problem.levels
        and (np.fmax.reduceat(counts, starts) > np.fmin.reduceat(counts, starts)).any()
    ):
        totals, sizes = (np.add.reduceat(v, starts) for v in (np.nan_to_num(counts), read * 1.0))
        others.append(np.repeat(np.log((totals + 0.5) / (sizes + 1)), np.diff(problem.bounds)))
    rows = problem.rows
    return DiscreteEvidence(linear, counts[rows], terms, np.column_stack(others)[rows])
