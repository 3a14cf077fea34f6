"""The course of a fit: choose the model, and then select its links at the user's error rate."""

from dataclasses import replace

import numpy as np

from retimecausal._errors import InputError
from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._choice.choose import choose
from retimecausal.estimator._choice.record import Record
from retimecausal.estimator._model.columns import CURVED, LINEAR
from retimecausal.estimator._model.knowledge import reachable
from retimecausal.estimator._parts import curves, interactions, lag_zero
from retimecausal.estimator._search.search import Search


def fit(search: Search) -> tuple[Search, Record]:
    """The finished search, which is a new one, and what became of each candidate."""
    try:
        search, record = choose(search)
        search.trace.status.step += 1
        _place_wanted(search)
        _choose_e_step(search)
        return _with_its_order(search) if search.choosing_lag else finish(search), record
    except np.linalg.LinAlgError as error:
        raise InputError(
            "the fit broke down, most likely because some variables follow exactly from the others "
            "or from the time. Leave those out, or switch off the parts that were asked for"
        ) from error


def _with_its_order(search: Search) -> Search:
    """Finish with the largest lag at which a link is left as the bound."""
    # In short series a lower bound gives back rows, which may show a link that lies within it.
    while _gives_back_rows(search, half := search.problem.max_lag // 2):
        search = _shortened(search, half)
        search.run("lag order", search.loose, tuning.FEW_ROUNDS)
    search.run("lag order", search.strict, tuning.FEW_ROUNDS)
    search.choosing_lag = False
    search = finish(_shortened(search, _largest_lag(search)))
    if _largest_lag(search) < search.problem.max_lag:
        search = finish(_shortened(search, _largest_lag(search)))
    return search


def _gives_back_rows(search: Search, max_lag: int) -> bool:
    """Whether this bound gains a good share of rows, and loses no link that would pass."""
    problem, columns = search.problem, search.model.columns
    gained = np.count_nonzero(problem.positions >= max_lag) / len(problem.rows) - 1
    passing = (search.neg_log_p > search.strict()) | columns.only_lags(search.knowledge.required)
    lost = search.model.present & passing & (columns.lag > max_lag) & ~columns.is_loading
    is_worth_it = max_lag > 1 and gained * problem.max_lag > tuning.ROWS_SPENT_ON_LAGS
    return bool(is_worth_it and not lost.any())


def finish(search: Search) -> Search:
    """Select the links and their directions until nothing changes."""
    search.refresh()
    search.lag_zero |= lag_zero.are_needed(search)
    lag_zero.reorient(search)
    search.select()
    if not search.lag_zero and lag_zero.are_needed(search):
        search.lag_zero = True
        search.select()
    for _ in range(tuning.FEW_ROUNDS):
        if not lag_zero.reorient(search):
            break
        search.select()
    if _straightened(search):
        search.select()
    if search.is_sampled or not search.converged:
        # With more draws and no new links, until all that is left passes.
        effort = tuning.FINAL_EFFORT
        search.run("final tests", search.strict, tuning.FEW_ROUNDS, moves=0, effort=effort)
    return search


def _choose_e_step(search: Search) -> None:
    """Let the sampler take over where the exact step's approximations would lose much."""
    model, problem = search.model, search.problem
    noise, scale = model.noise, search.exact.scale
    left_to_noise = np.atleast_2d(1 - model.cell_variance(problem.rows) / scale).mean(axis=0)
    # The sampler moves one cell at a time. That is too slow where whole variables are unknown, and
    # in the quiet stretches of a noise whose scale moves.
    mixes = not model.has_latent_variables and noise.volatility is None
    drawn = (mixes and noise.heavy_tailed) or np.isfinite(noise.dof[model.observation.noisy]).any()
    model.noise = replace(noise, mean_field=not drawn)
    bent = left_to_noise.mean() > tuning.LARGEST_FORECAST_SHARE
    search.expectation.may_sample = bool(drawn or bent or problem.levels)
    search.is_current &= not search.is_sampled


def _straightened(search: Search) -> bool:
    """Give up the curves and products that no link has kept, since lines have sharper tests."""
    columns = search.model.columns
    if columns.products and not interactions.in_use(search):
        search.adopt(interactions.with_products(search, ()))
    if columns.curved and CURVED not in search.model.forms and search.settings.mechanism == "auto":
        search.adopt(curves.with_curves(search, False))
    return search.model.columns != columns


def _place_wanted(search: Search) -> None:
    """Turn each pair that must be linked into a required link, at its strongest lag."""
    knowledge, model = search.knowledge, search.model
    for effect, cause in np.argwhere(knowledge.wanted):
        possible = knowledge.allowed[effect, :, cause].copy()
        if possible[0] and not possible[1:].any():
            # The links that were placed before must not close its only way.
            free = np.zeros(model.forms.shape, dtype=bool)
            free[:, effect] = model.within_step[:, effect] & ~knowledge.required[:, 0, effect]
            model.drop(free)
        possible[0] &= not reachable(model.within_step)[cause, effect]
        terms = [model.columns.term(lag, cause) for lag in range(len(possible))]
        lag = int(np.argmax(np.where(possible, search.neg_log_p[effect, terms], -1.0)))
        if possible[lag]:
            knowledge.required[effect, lag, cause] = True
            knowledge.allowed[cause, 0, effect] &= lag > 0
            model.forms[effect, terms[lag]] = max(model.forms[effect, terms[lag]], LINEAR)
            search.is_current = False


def _largest_lag(search: Search) -> int:
    columns = search.model.columns
    return int(columns.lag[search.model.present.any(axis=0) & ~columns.is_loading].max(initial=1))


def _shortened(search: Search, max_lag: int) -> Search:
    search.release()
    columns = search.model.columns
    columns = replace(
        columns,
        max_lag=max_lag,
        windows=tuple(window for window in columns.windows if window[1] <= max_lag),
        products=tuple(product for product in columns.products if product.lag <= max_lag),
    )
    return search.fork(search.model.with_columns(columns))
