"""Hidden common drivers: variables that are never read, each an AR(1) process.

A driver can load on a variable at any lag. That covers one that acts on the states and one that is
only added to the readings. Drivers and lag-0 links both explain residuals that move together, so
the two explanations are compared.
"""

import numpy as np
from scipy import signal

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import ABSENT, LINEAR, LOG_VARIANCE
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._parts import factor_analysis, lag_zero, volatility
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._types import Floats


def admit(search: Search) -> None:
    option, d = search.settings.hidden, search.problem.n_visible
    if option != "auto":
        if option:
            search.adopt(_from_residuals(search, int(option)))
        return
    most = min(d // tuning.VARIABLES_PER_DRIVER, tuning.MOST_DRIVERS)
    if not most or not _too_many_terms_pass(search):
        return
    correlation, n = _correlation(_standardized(search, search.posterior.influence))
    may_link = bool(search.knowledge.allowed[:, 0].any())
    count, lead = factor_analysis.choose_count(correlation, n, search.penalty, most, links=may_link)
    simpler = lead > search.penalty * d / 2
    if simpler or count > 1:
        trial = _from_residuals(search, count)
    elif count or not lag_zero.are_needed(search) or _is_broad(correlation):
        trial = _in_place_of_links(search)
    else:
        return
    if not search.is_beaten_by(trial):
        return
    if not (may_link and lag_zero.are_needed(search)) or _beats_links(trial, search, simpler):
        search.adopt(trial)


def admit_behind_noise(search: Search) -> None:
    """Sensor noise that is not yet in the model can hide a driver."""
    if len(search.model.observation.noisy) and search.model.is_random_walk.all():
        admit(search)


def _beats_links(trial: Search, search: Search, simpler: bool) -> bool:
    """Whether the drivers explain the data clearly better than lag-0 links do.

    A driver can also mimic what both explanations lack, such as a longer memory. So a small lead
    counts only if the drivers are the ``simpler`` account of the residuals' correlations.
    """
    linked, ours = search.fork(), trial.penalized_likelihood()
    lag_zero.add(linked)
    lead, gain = ours - linked.penalized_likelihood(), ours - search.penalized_likelihood()
    dense = (
        linked.model.within_step.sum() > tuning.DENSE_LINKS_PER_VARIABLE * search.problem.n_visible
    )
    clear = lead > gain / 2 or simpler or dense
    if lead > tuning.UNDECIDED_LEAD and clear:
        return True
    if lead > -tuning.UNDECIDED_LEAD:
        search.notes.append(
            "The data do not clearly tell the links at lag 0 from a hidden common driver. The "
            f"links are shown, and hidden={(~trial.model.is_random_walk).sum()} gives the other reading."
        )
    return False


def _too_many_terms_pass(search: Search) -> bool:
    """A driver leaves a faint trace between most pairs, at lag 0 or later."""
    columns, d = search.model.columns, search.problem.n_visible
    cross = (columns.cause != np.arange(d)[:, None]) & ~columns.is_loading
    for lags in (columns.lag == 0, columns.lag <= tuning.DRIVER_LAGS):
        evidence = search.neg_log_p[:d][cross & lags]
        # Clear links are taken to be true. At lag 0 none has been admitted yet.
        evidence = (
            evidence if not columns.lag[lags].any() else evidence[evidence < tuning.CLEAR_LINK]
        )
        expected = 0.05 * len(evidence)
        if (evidence > -np.log(0.05)).sum() > expected + tuning.DISPERSION_Z * np.sqrt(expected):
            return True
    return False


def _is_broad(correlation: Floats) -> bool:
    """Whether the residuals' main component is spread over most of the variables."""
    main = np.linalg.eigh(correlation)[1][:, -1]
    return bool(1 / (main**4).sum() > len(main) / 3)


def _standardized(search: Search, residuals: Floats) -> Floats:
    """(explained rows, d), with 0 in the gaps."""
    problem = search.problem
    residuals = np.where(problem.missing[problem.rows], 0.0, residuals)[:, : problem.n_visible]
    counts = np.maximum(np.count_nonzero(residuals, axis=0), 1)
    return np.asarray(residuals / np.sqrt((residuals**2).sum(axis=0) / counts + 1e-300))


def _correlation(residuals: Floats) -> tuple[Floats, float]:
    """Over the rows that show both of a pair, and how many Gaussian rows that is worth."""
    seen, d = (residuals != 0) * 1.0, residuals.shape[1]
    pairs, others = np.maximum(seen.T @ seen, 1.0), ~np.eye(d, dtype=bool)
    correlation = np.where(others, residuals.T @ residuals / pairs, 1.0)
    # Residuals whose sizes move together make chance correlations larger.
    variance = (residuals.T**2 @ residuals**2) / pairs / (1 + 2 * correlation**2) / pairs
    n = min(1 / max(np.median(variance[others]), 1e-300), np.median(pairs)) if d > 1 else 1.0
    values, vectors = np.linalg.eigh(correlation)
    correlation = (vectors * np.maximum(values, 0.02)) @ vectors.T
    scale = np.sqrt(correlation.diagonal())
    return correlation / np.outer(scale, scale), float(n)


def _from_residuals(search: Search, count: int) -> Search:
    """Drivers that explain how the residuals move together."""
    residuals = _standardized(search, search.posterior.influence)
    loadings = factor_analysis.loadings(_correlation(residuals)[0], count)
    drivers = residuals @ (
        loadings / np.maximum(1 - (loadings**2).sum(axis=1, keepdims=True), 0.05)
    )
    carried = (drivers[1:] * drivers[:-1]).sum(axis=0) / ((drivers**2).sum(axis=0) + 1e-300)
    return _with_drivers(search, search.model, loadings, np.clip(carried, -0.9, 0.9))


def _in_place_of_links(search: Search) -> Search:
    """One slow driver, which the lagged links may have been standing in for."""
    model = search.model.copy()
    cross = model.columns.cause != np.arange(model.n_variables)[:, None]
    required = model.columns.only_lags(search.knowledge.required)
    faint = cross & ~required & ~model.columns.is_loading & (search.neg_log_p < tuning.CLEAR_LINK)
    model.forms[faint], model.weights[faint] = ABSENT, 0.0
    residuals = _standardized(search, search.fork(model).expectation.exact(model).influence)
    slow = signal.lfilter([1.0], [1.0, -tuning.SLOW_DRIVER], residuals, axis=0)
    values, vectors = np.linalg.eigh(_correlation(slow / (slow.std(axis=0) + 1e-300))[0])
    loadings = (
        vectors[:, -1:]
        * np.sign(vectors[:, -1].sum())
        * np.sqrt(values[-1] * (1 - tuning.SLOW_DRIVER))
    )
    return _with_drivers(search, model, loadings, np.array([tuning.SLOW_DRIVER]))


def _with_drivers(search: Search, old: Model, loadings: Floats, carried: Floats) -> Search:
    """A fork with (variable, driver) ``loadings`` on the standardised residuals."""
    (d, count), n = loadings.shape, old.n_variables
    model = old.with_drivers(loadings * np.sqrt(old.variance[:d, None]), carried, 1 - carried**2)
    model.forms[:d, model.columns.term(1, n) : model.columns.term(1, n + count)] = LINEAR
    model.parameters[:d, LOG_VARIANCE] += np.log(np.maximum(1 - (loadings**2).sum(axis=1), 0.05))
    trial = search.fork(model)
    if model.noise.volatility is not None:
        # The scale that moved may have been the drivers'.
        trial.explore("hidden drivers", tuning.SHORT_STAGE)
        volatility.choose(trial)
    trial.explore("hidden drivers", tuning.LONG_STAGE)
    return trial
