"""Hidden common drivers: variables that are never read, each an AR(1) process.

A driver can load on a variable at any lag. That covers one that acts on the states and one that is
only added to the readings. Drivers and lag-0 links both explain residuals that move together, so
the two explanations are compared.
"""

import numpy as np
from scipy import ndimage

from retimecausal._errors import InputError
from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import LINEAR, LOG_VARIANCE
from retimecausal.estimator._parts import factor_analysis, lag_zero, volatility
from retimecausal.estimator._parts.factor_analysis import pairwise_correlation
from retimecausal.estimator._parts.linear_links import without_cross_links
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._types import Floats


def admit(search: Search) -> None:
    option, d = search.settings.hidden, search.problem.n_visible
    most = min(d // tuning.VARIABLES_PER_DRIVER, tuning.MOST_DRIVERS)
    if not search.model.is_random_walk.all():
        return  # An earlier stage has found them.
    linked = search.model.within_step.any()
    if not option or (option == "auto" and not (most and (linked or _too_many_terms_pass(search)))):
        return
    if option == "auto" and search.posterior.unknowns.cells.starts[-1] > tuning.LARGEST_BAND:
        search.notes["hidden"] = "With so many variables and gaps, hidden drivers were not sought."
        return
    correlation, n = pairwise_correlation(_standardized(search, search.posterior.influence))
    if option != "auto":
        if option > d:
            raise InputError(f"hidden={option} is more drivers than the {d} variables can show")
        search.adopt(_with_drivers(search, factor_analysis.loadings(correlation, option)))
        return
    may_link = bool(search.knowledge.allowed[:d, 0, :d].any())
    count, lead = factor_analysis.choose_count(correlation, n, search.penalty, most, links=may_link)
    simpler = lead > search.penalty * d / 2
    if simpler or count > 1:
        trial = _with_drivers(search, factor_analysis.loadings(correlation, count))
    elif (
        count or linked or not lag_zero.are_needed(search) or factor_analysis.is_broad(correlation)
    ):
        trial = _with_drivers(search, None)
    else:
        return
    if search.is_beaten_by(trial) and _beats_links(trial, search, simpler):
        search.adopt(trial)
        search.notes.pop("hidden", None)


def admit_before_volatility(search: Search) -> None:
    """A driver's restless variance passes for everyone's, so the larger of the two goes first."""
    if search.settings.hidden and (rival := volatility.expected_gain(search)) > 0:
        residuals = _standardized(search, search.posterior.influence)
        rows = np.count_nonzero(residuals) / residuals.shape[1]
        if -rows / 2 * np.linalg.slogdet(pairwise_correlation(residuals)[0])[1] > rival:
            admit(search)


def admit_behind_noise(search: Search) -> None:
    """Sensor noise that is not yet in the model can hide a driver."""
    if len(search.model.observation.noisy):
        admit(search)


def _beats_links(trial: Search, search: Search, simpler: bool) -> bool:
    """Whether the drivers explain the data clearly better than lag-0 links do.

    A driver can also mimic what both explanations lack, such as a longer memory. So they must be
    far ahead, or show two of five signs: they are well ahead, they are the ``simpler`` account of
    the residuals' correlations, they leave little need of lag-0 links, they take fewer terms, and
    most of the links would be faint. Against a dense graph, being well ahead is enough.
    """
    if not (search.model.within_step.any() or lag_zero.are_needed(search)):
        return True
    linked, ours = search.fork(), trial.penalized_likelihood()
    lag_zero.add(linked)
    most = tuning.DENSE_LINKS_PER_VARIABLE * search.problem.n_visible
    if not (dense := linked.model.within_step.sum() > most):
        lag_zero.add_and_orient(linked, may_bend=False)
    lead, gain = ours - linked.penalized_likelihood(), ours - search.penalized_likelihood()
    left, before = lag_zero.count_needed(trial), lag_zero.count_needed(search)
    enough = left <= dense * tuning.DENSE_LINKS_LEFT * before
    fewer = trial.model.present.sum() < linked.model.present.sum()
    rivals = linked.neg_log_p[:, : linked.model.n_variables][linked.model.within_step]
    faint = (rivals < tuning.CLEAR_LINK).sum() >= len(rivals) / 2
    ahead, far_ahead = (
        lead > gain * share and not search.lag_zero for share in tuning.DRIVER_LEADS
    )
    clear = far_ahead or (ahead and dense) or sum([ahead, simpler, enough, fewer, faint]) >= 2
    if lead > tuning.UNDECIDED_LEAD and clear:
        return True
    if lead > -tuning.UNDECIDED_LEAD:
        count = np.count_nonzero(~trial.model.is_random_walk)
        search.notes["hidden"] = (
            "The data do not clearly tell the links at lag 0 from a hidden common driver. The "
            f"links are shown, and hidden={count} gives the other reading."
        )
    return False


def _too_many_terms_pass(search: Search) -> bool:
    """A driver leaves a faint trace between most pairs, at lag 0 or later."""
    columns, d = search.model.columns, search.problem.n_visible
    cross = (columns.cause != np.arange(d)[:, None]) & ~columns.is_loading
    evidence, passing = search.neg_log_p[:d], -np.log(0.05)
    # Clear lagged links are taken to be true. At lag 0 nothing has been admitted yet.
    faint = (columns.lag <= tuning.DRIVER_LAGS) & (evidence < tuning.CLEAR_LINK)
    for tests in (evidence[cross & (columns.lag == 0)], evidence[cross & faint]):
        expected = 0.05 * len(tests)
        by_chance = max(tuning.DISPERSION_Z * np.sqrt(expected), tuning.SURPLUS_BY_GAPS * expected)
        if (tests > passing).sum() > expected + by_chance:
            return True
    return False


def _with_drivers(search: Search, loadings: Floats | None) -> Search:
    """A fork with these (variable, driver) loadings on the residuals, or with one slow driver.

    It starts without the links that may have stood in for the drivers: all of them if the drivers
    show at lag 0, and else the faint ones.
    """
    old = without_cross_links(search, tuning.CLEAR_LINK if loadings is None else np.inf)
    residuals = _standardized(search, search.fork(old).expectation.exact(old).influence)
    if loadings is None:
        slow = ndimage.uniform_filter1d(residuals, tuning.SLOW_DRIVER_STEPS, axis=0)
        values, vectors = np.linalg.eigh(
            pairwise_correlation(slow / (slow.std(axis=0) + 1e-300))[0]
        )
        size = np.sign(vectors[:, -1].sum()) * np.sqrt(values[-1] * (1 - tuning.SLOW_DRIVER))
        loadings, carried = vectors[:, -1:] * size, np.array([tuning.SLOW_DRIVER])
    else:
        drivers = residuals @ loadings
        carried = (drivers[1:] * drivers[:-1]).sum(axis=0) / ((drivers**2).sum(axis=0) + 1e-300)
        # The variables' own lags have taken up about half of the drivers' persistence.
        carried = np.clip(2 * carried, -tuning.SLOW_DRIVER, tuning.SLOW_DRIVER)
    (d, count), n = loadings.shape, old.n_variables
    model = old.with_drivers(loadings * np.sqrt(old.variance[:d, None]), carried, 1 - carried**2)
    model.forms[:d, model.columns.term(1, n) : model.columns.term(1, n + count)] = LINEAR
    model.parameters[:d, LOG_VARIANCE] += np.log(np.maximum(1 - (loadings**2).sum(axis=1), 0.05))
    trial = search.fork(model)
    trial.explore("hidden drivers", tuning.SHORT_STAGE)
    if rescaled := model.noise.volatility is not None:
        # The scale that moved may have been the drivers'.
        volatility.choose(trial)
        trial.explore("hidden drivers", 1)
    if (rescaled or not trial.converged) and not search.is_far_ahead_of(trial, tuning.HOPELESS):
        trial.explore("hidden drivers", tuning.LONG_STAGE - tuning.SHORT_STAGE)
    return trial


def _standardized(search: Search, residuals: Floats) -> Floats:
    """(explained rows, d), with 0 in the gaps."""
    problem = search.problem
    residuals = np.where(problem.missing[problem.rows], 0.0, residuals)[:, : problem.n_visible]
    counts = np.maximum(np.count_nonzero(residuals, axis=0), 1)
    return np.asarray(residuals / np.sqrt((residuals**2).sum(axis=0) / counts + 1e-300))
