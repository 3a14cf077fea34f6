"""The course of a fit: from a simple model to as rich a one as the data ask for.

Linear lagged links come first, at a loose level, so that the gaps are filled by a model with
nothing important left out. The other parts are admitted in turn, each only if a test on the fit so
far calls for it. Those that make everything look linked go first, and lag-0 links last, because in
another order they stand in for one another: a curve that is left out looks like a lag-0 link
between the two effects of one cause, and a moving noise scale like heavy tails.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from retimecausal._errors import InputError
from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._parts import (
    baseline,
    curves,
    heavy_tails,
    hidden,
    interactions,
    lag_zero,
    linear_links,
    long_delays,
    misfit,
    season,
    sensor_noise,
    volatility,
)
from retimecausal.estimator._search.search import Search

Stage = Callable[[Search], None]


def _final_tests(search: Search) -> None:
    """With more draws and no new links, until all that is left passes."""
    if search.is_random or not search.converged:
        limit = tuning.STAGE if search.misfit is None else tuning.FINAL_ROUNDS_UNDER_MISFIT
        search.run("final tests", search.strict, limit, moves=0, effort=tuning.FINAL_EFFORT)


# These find the kind of model, and roughly its links.
EXPLORATION: tuple[Stage, ...] = (
    season.admit,
    linear_links.admit,
    hidden.admit_before_volatility,
    volatility.admit,
    long_delays.admit,
    baseline.admit,
    hidden.admit,
    sensor_noise.admit,
    hidden.admit_behind_noise,
    baseline.reconsider,
    heavy_tails.admit,
    curves.admit,
    misfit.allow_for_if_dense,
    interactions.admit,
    volatility.reconsider,
    linear_links.place_wanted,
    lag_zero.admit,
)
# These search at the user's level until nothing changes.
SELECTION: tuple[Stage, ...] = (
    misfit.select_with_allowance,
    lag_zero.reconsider,
    interactions.reconsider,
    curves.reconsider,
    _final_tests,
)


def fit(search: Search) -> Search:
    """Run all the stages. If the lag order is sought, the result is a new, shorter search."""
    try:
        return _fit(search)
    except np.linalg.LinAlgError as error:
        raise InputError(
            "the fit broke down, most likely because some variables follow exactly from the others "
            "or from the time. Leave those out, or switch off the parts that were asked for"
        ) from error


def _fit(search: Search) -> Search:
    _run(search, EXPLORATION, 0)
    if not search.choosing_lag:
        return finish(search)
    search.run("lag order", search.strict, tuning.SHORT_STAGE, slack=tuning.LITTLE_SLACK)
    search = finish(_shortened(search))
    if _largest_lag(search) < search.problem.max_lag:
        search = finish(_shortened(search))
    return search


def finish(search: Search) -> Search:
    _run(search, SELECTION, len(EXPLORATION))
    return search


def _run(search: Search, stages: tuple[Stage, ...], done: int) -> None:
    status = search.trace.status
    status.steps = len(EXPLORATION) + len(SELECTION)
    for step, stage in enumerate(stages, done + 1):
        status.step = step
        stage(search)


def _largest_lag(search: Search) -> int:
    columns = search.model.columns
    return int(columns.lag[search.model.present.any(axis=0) & ~columns.is_loading].max(initial=1))


def _shortened(search: Search) -> Search:
    """With the largest lag at which a link is left as the bound."""
    search.release()
    columns, max_lag = search.model.columns, _largest_lag(search)
    columns = replace(
        columns,
        max_lag=max_lag,
        windows=tuple(window for window in columns.windows if window[1] <= max_lag),
        products=tuple(product for product in columns.products if product.lag <= max_lag),
    )
    short = search.fork(search.model.with_columns(columns))
    short.choosing_lag = False
    return short
