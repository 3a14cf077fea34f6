"""The course of a fit: from a simple model to as rich a one as the data ask for.

Linear lagged links come first, at a loose level, so that the gaps are filled by a model with
nothing important left out. The other parts are then admitted in turn, each only if a test on the
fit so far calls for it. In another order they stand in for one another: a curve that is left out
looks like a lag-0 link between the two effects of one cause.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._parts import curves, heavy_tails, lag_zero, linear_links
from retimecausal.estimator._search.search import Search

Stage = Callable[[Search], None]


def _final_tests(search: Search) -> None:
    """With more draws and no new links, until all that is left passes."""
    if search.is_random or not search.converged:
        search.run("final tests", search.strict, tuning.STAGE, moves=0, effort=tuning.FINAL_EFFORT)


# These find the kind of model, and roughly its links.
EXPLORATION: tuple[Stage, ...] = (
    linear_links.admit,
    heavy_tails.admit,
    curves.admit,
    linear_links.place_wanted,
    lag_zero.admit,
)
# These search at the user's level until nothing changes.
SELECTION: tuple[Stage, ...] = (
    Search.select,
    lag_zero.reconsider,
    curves.reconsider,
    _final_tests,
)


def fit(search: Search) -> Search:
    """Run all the stages. If the lag order is sought, the result is a new, shorter search."""
    for stage in EXPLORATION:
        stage(search)
    if not search.choosing_lag:
        return finish(search)
    search.run("lag order", search.strict, tuning.SHORT_STAGE, slack=tuning.LITTLE_SLACK)
    search = finish(_shortened(search))
    if _largest_lag(search) < search.problem.max_lag:
        search = finish(_shortened(search))
    return search


def finish(search: Search) -> Search:
    for stage in SELECTION:
        stage(search)
    return search


def _largest_lag(search: Search) -> int:
    return int(search.model.columns.lag[search.model.present.any(axis=0)].max(initial=1))


def _shortened(search: Search) -> Search:
    """With the largest lag at which a link is left as the bound."""
    search.release()
    max_lag, variables = _largest_lag(search), np.arange(search.problem.n_variables)
    short = Search(
        replace(search.problem, max_lag=max_lag),
        search.model.up_to(max_lag),
        search.knowledge.of(variables, max_lag),
        search.settings,
        search.expectation.rng,
        search.trace,
    )
    short.neg_log_p = search.neg_log_p[:, : short.model.columns.n_terms]
    short.lag_zero, short.expectation.chains = search.lag_zero, search.expectation.chains
    return short
