"""Effects of two causes together: products of two lagged terms.

A pure product has no main effect, so all pairs are screened, whether or not either is a parent.
The few that stand out become terms, which the search then tests like any other.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import Product
from retimecausal.estimator._parts.curves import TOO_FEW_ROWS, are_rows_scarce
from retimecausal.estimator._parts.part import Move, Part
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._types import Ints


class Interactions(Part):
    option, name = "interactions", "interactions"

    def held(self, search: Search) -> list[str]:
        return [self.name] * bool(in_use(search))

    def additions(self, search: Search) -> Iterator[Move]:
        if not self.is_required(search) and search.settings.mechanism == "linear":
            yield Move(self.name, obstacle="mechanism is 'linear'")
        elif not self.is_required(search) and are_rows_scarce(search):
            yield Move(self.name, obstacle=TOO_FEW_ROWS)
        elif new := _screen(search):
            products = (*in_use(search), *new)
            yield Move(self.name, lambda: with_products(search, products), sum(new.values()))
        else:
            yield Move(self.name)

    def removals(self, search: Search) -> Iterator[Move]:
        yield Move(self.name, lambda: with_products(search, ()), adds=False)


def in_use(search: Search) -> tuple[Product, ...]:
    columns = search.model.columns
    used = np.flatnonzero(search.model.present[:, columns.n_linear :].any(axis=0))
    return tuple(columns.products[k] for k in used)


def with_products(search: Search, products: tuple[Product, ...]) -> Search:
    model = search.model
    return search.fork(model.with_columns(replace(model.columns, products=products)))


def _screen(search: Search) -> dict[Product, float]:
    """New products that go with some variable's residuals, by a robust score test, and its gain."""
    problem, posterior, columns = search.problem, search.posterior, search.model.columns
    terms = _factors(search)
    first, second = np.triu_indices(len(terms), 1)
    distinct = columns.cause[terms[first]] != columns.cause[terms[second]]
    first, second = first[distinct], second[distinct]
    if not len(first):
        return {}
    rows = problem.rows[:: 1 + len(problem.rows) // tuning.SCREEN_ROWS]
    features = posterior.mean[rows - columns.lag[terms, None], columns.cause[terms, None]]
    features = (features - features.mean(axis=1, keepdims=True)).astype(np.float32)
    influence = posterior.influence[np.searchsorted(problem.rows, rows)].T[: problem.n_visible]
    allowed = search.knowledge.allowed.reshape(problem.n_variables, -1)[:, terms]
    needed = special.ndtri(tuning.SCREEN_LEVEL / 2 / len(first) / len(influence)) ** 2
    found: dict[Product, float] = {}
    d, squares = columns.n_variables, features**2
    for i, psi in enumerate(influence.astype(np.float32)):
        weighted = features * (psi - psi.mean())
        score, variance = weighted @ features.T, weighted**2 @ squares.T
        chi_square = score[first, second] ** 2 / (variance[first, second] + 1e-30)
        chi_square *= allowed[i, first] & allowed[i, second]
        best = np.argsort(-chi_square)[: tuning.PRODUCTS_PER_PASS]
        for k in best[chi_square[best] > needed].tolist():
            product = Product(*divmod(int(terms[second[k]]), d), *divmod(int(terms[first[k]]), d))
            found[product] = found.get(product, 0.0) + float(chi_square[k] - needed) / 2
    return {product: found[product] for product in sorted(found.keys() - set(columns.products))}


def _factors(search: Search) -> Ints:
    """The single lags to pair: parents, and as many of the shortest lags as can be afforded."""
    columns, present = search.model.columns, np.asarray(search.model.present.any(axis=0))
    terms = np.arange(columns.n_variables, columns.n_lagged)
    terms = terms[~columns.is_loading[terms]]
    order = np.argsort(~present[terms], kind="stable")
    return np.sort(terms[order[: tuning.MOST_FACTORS]])
