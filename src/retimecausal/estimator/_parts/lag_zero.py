"""Links within one time step."""

from collections.abc import Iterator

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._orientation.asymmetry import asymmetry_odds
from retimecausal.estimator._orientation.orient import Orienter
from retimecausal.estimator._parts.factor_analysis import residual_correlations
from retimecausal.estimator._parts.part import Move, Part
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._selection.thresholds import as_gain


class LagZero(Part):
    option, name = "instantaneous", "lag-0 links"

    def held(self, search: Search) -> list[str]:
        return [self.name] * bool(search.model.within_step.any())

    def additions(self, search: Search) -> Iterator[Move]:
        if search.lag_zero:
            yield Move(self.name)
        elif self.is_required(search):
            yield Move(self.name, lambda: opened(search.fork()))
        elif are_needed(search):
            together = residual_correlations(search, search.model)[0].gain(0, search.penalty)
            yield Move(self.name, lambda: opened(search.fork()), promise(search, together))
        else:
            yield Move(self.name)

    def removals(self, search: Search) -> Iterator[Move]:
        if not search.knowledge.required[:, 0].any():
            yield Move(self.name, lambda: _closed(search.fork()), adds=False)


def opened(trial: Search) -> Search:
    """With a first set of links, turned as the data have them. A wrong direction needs more."""
    trial.lag_zero = True
    for _ in range(2):
        trial.step(LagZero.name, trial.loose())
    reorient(trial)
    return trial


def _closed(trial: Search) -> Search:
    columns, trial.lag_zero = trial.model.columns, False
    trial.model.drop(trial.model.present & (columns.lag == 0) & ~columns.is_loading)
    return trial


def are_needed(search: Search) -> bool:
    """Whether a candidate at lag 0 passes its test."""
    passing = (search.neg_log_p > search.strict()) & search.testable()
    return bool(passing[:, : search.problem.n_variables].any())


def has_a_clear_link(search: Search) -> bool:
    """Whether there is one, or could be, that is more than a trace of something else."""
    return promise(search, 0.0) > tuning.CLEAR_LINK


def promise(search: Search, together: float) -> float:
    """What the links gain ``together`` by the residuals' correlations, or else the best alone."""
    tests = (search.neg_log_p * search.testable())[:, : search.problem.n_variables]
    return max(together, float(as_gain(tests.max())))


def reorient(search: Search) -> bool:
    """Give the lag-0 links their best directions, and tell whether any changed."""
    changed = bool(search.model.within_step.any()) and orienter(search).orient()
    search.is_current &= not changed
    return changed


def orienter(search: Search) -> Orienter:
    posterior, draws = search.posterior, search.expectation.chains
    if draws is None:
        count = tuning.RESIDUAL_DRAWS if posterior.unknowns.mask.any() else 1
        draws = np.array([*search.expectation.fixed_draws(search.tested, count)[1]])
    # The states that a noisy sensor leaves unknown are inferred under the present directions.
    readings = search.tested.observation.readings(search.problem)
    readings = np.where(search.problem.missing | search.problem.levels, posterior.mean, readings)
    return Orienter(
        search.problem,
        search.model,
        search.knowledge,
        draws=draws,
        precision=posterior.precision,
        shape=asymmetry_odds(search.problem, search.model, readings),
        neg_log_p=search.neg_log_p,
        penalty=float(search.strict()[0]),
    )
