"""Hidden common drivers: variables that are never read, each an AR(1) process.

A driver can load on a variable at any lag. That covers one that acts on the states and one that is
only added to the readings.

Drivers and lag-0 links both explain why residuals move together, and the likelihood is a poor judge
between them: a driver also mends what both accounts lack, such as a longer memory. So clear links
are preferred, unless drivers are the simpler account of those correlations, or gain twice as much.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from retimecausal._errors import InputError
from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import LINEAR, LOG_VARIANCE
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._parts import factor_analysis, lag_zero
from retimecausal.estimator._parts.factor_analysis import Correlations
from retimecausal.estimator._parts.part import Move, Part
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._search.start import without_links
from retimecausal.estimator._selection.thresholds import as_gain
from retimecausal.estimator._types import Floats


class Drivers(Part):
    option, name = "hidden", "driver 1"

    def held(self, search: Search) -> list[str]:
        return [f"driver {k + 1}" for k in range(_count(search.model))]

    def additions(self, search: Search) -> Iterator[Move]:
        option, d, count = search.settings.hidden, search.problem.n_visible, _count(search.model)
        name = f"driver {count + 1}"
        if option != "auto":
            if option > d:
                raise InputError(f"hidden={option} is more drivers than the {d} variables can show")
            if count < option:
                yield Move(name, partial(_with_given, search, option - count))
        elif count >= _most(search):
            few = count < tuning.MOST_DRIVERS
            yield Move(name, obstacle="there are too few variables" if few else "that is the limit")
        elif search.posterior.unknowns.cells.starts[-1] > tuning.LARGEST_BAND:
            yield Move(name, obstacle="there are too many variables and gaps")
        else:
            yield _screened(search, name)

    def removals(self, search: Search) -> Iterator[Move]:
        yield Move(self.held(search)[-1], partial(_without_weakest, search), swaps=True, adds=False)

    def price(self, search: Search) -> float:
        """Its loadings are cheap, so it pays in full for the fewest variables that can show it."""
        least = tuning.VARIABLES_PER_DRIVER * search.penalty
        return _count(search.model) * max(least, tuning.DRIVER_PRICE * search.problem.n_readings)


def _count(model: Model) -> int:
    return int((~model.is_random_walk).sum())


def _screened(search: Search, name: str) -> Move:
    """By factor analysis of the residuals, within a step or over a few."""
    old = without_links(search, lag_zero=True)
    fast, slow = factor_analysis.residual_correlations(search, old)
    price = float(as_gain(-np.log(np.array(tuning.LOADING_LEVEL))))
    gains = [c.gain(1, price, links=False) if c.stand_out() else 0.0 for c in (fast, slow)]
    if (promise := max(gains)) <= 0:
        return Move(name)
    found, carried = (fast, fast.persistence) if gains[0] == promise else (slow, tuning.SLOW_DRIVER)
    loadings = factor_analysis.loadings(found.correlation, 1)
    loadings *= np.sqrt(1 - carried) if found is slow else 1.0
    # Across gaps even a clear lagged link can stand in for a first driver.
    bare = old if _count(old) else without_links(search, np.inf)
    is_contested = lag_zero.has_a_clear_link(search)
    start = partial(_with_drivers, search, bare, loadings, carried, is_contested)
    if _count(old) and not search.lag_zero:  # Drivers have won once, and so go ahead of the links.
        return Move(name, start, promise + lag_zero.promise(search, fast.gain(0, search.penalty)))
    if not is_contested:
        return Move(name, start, promise)
    # Links at lag 0 need the lagged ones that were fitted beside them.
    for model in [search.model] if search.lag_zero else [old, bare]:
        within = fast if model is old else factor_analysis.residual_correlations(search, model)[0]
        if gain := _gain_if_simpler(search, within):
            if model is bare:
                loadings = factor_analysis.loadings(within.correlation, 1)
                start = partial(_with_drivers, search, bare, loadings, within.persistence, True)
            return Move(name, start, gain + lag_zero.promise(search, 0.0))
    return Move(name, start, promise, rival=lag_zero.LagZero.name)


def _gain_if_simpler(search: Search, within: Correlations) -> float:
    """Of factors that beat links by themselves, or that save twice their parameters in links."""
    counts, links = range(1, _most(search) + 1), within.gain(0, search.penalty)
    alone, mixed = (
        max(within.gain(count, search.penalty, links=may_link) for count in counts)
        for may_link in (False, True)
    )
    is_simpler = alone > links or mixed > links + search.problem.n_visible * search.penalty
    return mixed * is_simpler


def _most(search: Search) -> int:
    return min(search.problem.n_visible // tuning.VARIABLES_PER_DRIVER, tuning.MOST_DRIVERS)


def _with_given(search: Search, count: int) -> Search:
    old = without_links(search, lag_zero=True)
    found = factor_analysis.residual_correlations(search, old)[0]
    loadings = factor_analysis.loadings(found.correlation, count)
    return _with_drivers(search, old, loadings, found.persistence, True)


def _with_drivers(
    search: Search, old: Model, loadings: Floats, carried: float, keep_lag_zero: bool
) -> Search:
    """A fork with these (variable, driver) loadings on the standardised residuals of ``old``."""
    (d, count), n = loadings.shape, old.n_variables
    persistence = np.full(count, np.clip(carried, -tuning.SLOW_DRIVER, tuning.SLOW_DRIVER))
    scale = np.sqrt(np.atleast_2d(old.cell_variance()).mean(axis=0)[:d, None])
    model = old.with_drivers(loadings * scale, persistence, 1 - persistence**2)
    model.forms[:d, model.columns.term(1, n) : model.columns.term(1, n + count)] = LINEAR
    model.parameters[:d, LOG_VARIANCE] += np.log(np.maximum(1 - (loadings**2).sum(axis=1), 0.05))
    trial = search.fork(model)
    trial.lag_zero &= keep_lag_zero or bool(model.within_step.any())
    return trial


def _without_weakest(search: Search) -> Search:
    """Links at lag 0 may take its place."""
    model, d = search.model, search.problem.n_visible
    evidence = (search.neg_log_p * model.present)[:d].sum(axis=0)
    totals = np.bincount(model.columns.cause, evidence)[d:]
    weakest = d + int(np.argmin(np.where(model.is_random_walk, np.inf, totals)))
    trial = search.fork(model.without_driver(weakest))
    return lag_zero.opened(trial) if search.settings.instantaneous else trial
