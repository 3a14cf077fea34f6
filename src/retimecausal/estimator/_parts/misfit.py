"""An allowance for what the model is seen to leave out.

In a long series the smallest flaw of a model makes some false term significant. By the model, the
terms that it lacks explain nothing, so they serve as negative controls. The share of a variable's
noise that they do explain measures the flaw, and the thresholds rise with it.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._types import Floats


def allow_for_if_dense(search: Search) -> None:
    """Measure it early where a flood of weak terms would make the next stages slow."""
    model, d = search.model, search.problem.n_visible
    dense = (model.present & ~model.columns.is_loading).sum() > tuning.DENSE_TERMS_PER_VARIABLE * d
    dense |= model.within_step.sum() > tuning.DENSE_LINKS_PER_VARIABLE * d
    if dense and _allow_for(search):
        level = search.strict if search.lag_zero else search.loose
        search.converged = search.run("misfit", level, tuning.SHORT_STAGE, slack=tuning.SLACK)


def select_with_allowance(search: Search) -> None:
    """Measure it once the needless terms are gone, and finish the selection."""
    search.select(tuning.STAGE)
    if _allow_for(search) or not search.converged:
        search.select()


def _allow_for(search: Search) -> bool:
    """Tell whether the thresholds have risen."""
    if search.misfit is not None or not (shares := _measure(search)).any():
        return False
    search.misfit = np.maximum(shares, shares.mean())
    return True


def _measure(search: Search) -> Floats:
    d = search.problem.n_visible
    # If even the largest allowance would drop no link, there is no need to know.
    if not search.thresholds.faint().any():
        return np.zeros(d)
    excess = np.maximum(_among_candidates(search), _beyond_the_bound(search))
    # Drivers that leave lag-0 links to be added have not caught how the variables move together.
    both = search.model.within_step.any() and not search.model.is_random_walk.all()
    return np.maximum(excess / search.problem.sample_sizes[:d], tuning.DRIVER_MISFIT * both)


def _among_candidates(search: Search) -> Floats:
    """Each equation's χ² in excess of chance, over its absent candidates."""
    d = search.problem.n_visible
    absent = (search.testable() & ~search.model.present)[:d]
    absent[:, :d] &= search.lag_zero
    squares = special.ndtri_exp(-search.neg_log_p[:d] - np.log(2)) ** 2
    excess = np.where(absent, squares - tuning.USUAL_DISPERSION, 0.0).sum(axis=1)
    # The tests of a persistent cause at neighbouring lags are nearly the same test.
    alike = 1 + 2 * search.problem.max_lag * np.mean(search.problem.persistence[:d] ** 2)
    clear = excess.sum() > tuning.DISPERSION_Z * np.sqrt(2 * alike * absent.sum())
    return np.asarray(np.maximum(excess, 0.0) * clear)


def _beyond_the_bound(search: Search) -> Floats:
    """Each equation's largest χ² in excess of chance, over the next few lags."""
    problem, columns = search.problem, search.model.columns
    max_lag = columns.max_lag + tuning.CONTROL_LAGS
    if np.count_nonzero(problem.positions >= max_lag) < len(problem.rows) / 2:
        return np.zeros(problem.n_visible)
    wider = search.fork(search.model.with_columns(replace(columns, max_lag=max_lag)))
    columns, forms = wider.model.columns, wider.model.forms
    controls = np.flatnonzero((columns.lag > problem.max_lag) & ~columns.is_loading)
    wider.expect()
    best = np.array(
        wider.for_each_equation(lambda i, found: found.test(forms[i], controls)[0].max())
    )
    by_chance = np.log(len(controls) * problem.n_visible / tuning.RICHER_MODEL_LEVEL)
    return 2 * np.maximum(best - by_chance, 0.0)
