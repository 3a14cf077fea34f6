"""Effects of two causes together: products of two lagged terms.

A pure product has no main effect, so all pairs are screened, whether or not either is a parent.
The few that stand out become terms, which the search then tests like any other.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import Product
from retimecausal.estimator._parts import misfit
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._types import Ints


def admit(search: Search) -> None:
    option = search.settings.interactions
    scarce = search.problem.sample_sizes.max() < tuning.FEWEST_ROWS_FOR_CURVES
    if option is False or (option == "auto" and (scarce or search.settings.mechanism == "linear")):
        return
    for _ in range(tuning.PRODUCT_PASSES):
        columns = search.model.columns
        new = [product for product in _screen(search) if product not in columns.products]
        if not new:
            break
        _set_products(search, (*columns.products, *new))
        search.explore("interactions", slack=tuning.LITTLE_SLACK)
        # Where the model is wrong anyway, each screening would find more products to mend it with.
        misfit.allow_for_if_dense(search)
        taken = search.model.present[:, -len(new) :].any(axis=0).mean()
        if search.misfit is not None or taken < tuning.LEAST_PRODUCTS_TAKEN:
            break


def reconsider(search: Search) -> None:
    """Go back to the exact E-step, if that is possible and no product has stayed."""
    model = search.model
    if model.columns.products and not model.present[:, model.columns.n_linear :].any():
        _set_products(search, ())
        search.select()


def _set_products(search: Search, products: tuple[Product, ...]) -> None:
    model = search.model
    search.adopt(search.fork(model.with_columns(replace(model.columns, products=products))))


def _screen(search: Search) -> list[Product]:
    """The products that go with some variable's residuals, by a score test that is robust."""
    problem, posterior, columns = search.problem, search.posterior, search.model.columns
    terms = _factors(search)
    first, second = np.triu_indices(len(terms), 1)
    distinct = columns.cause[terms[first]] != columns.cause[terms[second]]
    first, second = first[distinct], second[distinct]
    if not len(first):
        return []
    rows = problem.rows[:: 1 + len(problem.rows) // tuning.PRODUCT_ROWS]
    features = posterior.mean[rows - columns.lag[terms, None], columns.cause[terms, None]]
    features = (features - features.mean(axis=1, keepdims=True)).astype(np.float32)
    influence = posterior.influence[np.searchsorted(problem.rows, rows)].T[: problem.n_visible]
    allowed = search.knowledge.allowed.reshape(problem.n_variables, -1)[:, terms]
    level = tuning.RICHER_MODEL_LEVEL if not columns.nonlinear else tuning.PRODUCT_SCREEN_LEVEL
    needed = special.ndtri(level / 2 / len(first) / len(influence)) ** 2
    found, squares = [], features**2
    for i, psi in enumerate(influence.astype(np.float32)):
        weighted = features * (psi - psi.mean())
        score, variance = weighted @ features.T, weighted**2 @ squares.T
        chi_square = score[first, second] ** 2 / (variance[first, second] + 1e-30)
        chi_square *= allowed[i, first] & allowed[i, second]
        best = np.argsort(-chi_square)[: tuning.PRODUCTS_PER_PASS]
        found += [(terms[second[k]], terms[first[k]]) for k in best if chi_square[k] > needed]
    d = columns.n_variables
    return [Product(*divmod(int(a), d), *divmod(int(b), d)) for a, b in sorted(set(found))]


def _factors(search: Search) -> Ints:
    """The single lags to pair: parents, and as many of the shortest lags as can be afforded."""
    columns, present = search.model.columns, np.asarray(search.model.present.any(axis=0))
    terms = np.arange(columns.n_variables, columns.n_lagged)
    terms = terms[~columns.is_loading[terms]]
    order = np.argsort(~present[terms], kind="stable")
    return np.sort(terms[order[: tuning.MOST_FACTORS]])
