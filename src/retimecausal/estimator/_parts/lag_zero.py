"""Links within one time step."""

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._orientation.asymmetry import asymmetry_odds
from retimecausal.estimator._orientation.orient import Orienter
from retimecausal.estimator._parts import curves, misfit
from retimecausal.estimator._search.search import Search


def admit(search: Search, *, may_bend: bool = True) -> None:
    if search.settings.lag_zero_given or search.model.within_step.any() or are_needed(search):
        add_and_orient(search, may_bend=may_bend)


def reconsider(search: Search) -> None:
    """Judge the lag-0 links again, now that the needless links around them are gone."""
    if not search.lag_zero and are_needed(search):
        add_and_orient(search)
        search.select()
    for _ in range(tuning.ORIENTATION_PASSES):
        count = np.count_nonzero(search.model.forms)
        if not _reorient(search):
            break
        search.select()
        if np.count_nonzero(search.model.forms) >= count or search.is_hard_to_improve:
            break


def are_needed(search: Search) -> bool:
    return count_needed(search) > 0


def count_needed(search: Search) -> int:
    """The candidates at lag 0 that pass their test."""
    passing = (search.neg_log_p > search.strict()) & search.testable()
    return int(passing[:, : search.problem.n_variables].sum())


def orienter(search: Search) -> Orienter:
    posterior, expectation = search.posterior, search.expectation
    draws = expectation.chains
    if draws is None:
        draws = expectation.starting_points(search.tested)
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
        penalty=float(search.thresholds.nominal()[0]),
    )


def add(search: Search) -> None:
    search.lag_zero = True
    search.run("lag 0", search.strict, tuning.SHORT_STAGE, slack=tuning.SLACK)


def add_and_orient(search: Search, *, may_bend: bool = True) -> None:
    """A fork that is to be compared by its likelihood must stay linear."""
    for _ in range(tuning.ORIENTATION_PASSES):
        add(search)
        if may_bend:
            misfit.allow_for_if_dense(search)
        if not _reorient(search):
            if not (may_bend and curves.are_needed(search)):
                break
            curves.allow(search, True)
        elif search.is_hard_to_improve:
            break


def _reorient(search: Search) -> bool:
    """Give the lag-0 links their best directions, and tell whether any changed."""
    return bool(search.model.within_step.any()) and orienter(search).orient()
