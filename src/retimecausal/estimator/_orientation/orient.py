"""Give the lag-0 links their directions, and find those that nothing decides.

A link is judged by the shape of the data (see `asymmetry`), and by economy: read the wrong way
round, it needs its two ends to share their other parents.
"""

from functools import cache

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import (
    ABSENT,
    CURVED,
    INTERCEPT,
    LINEAR,
    LOG_VARIANCE,
)
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.knowledge import Knowledge, reachable
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._orientation.asymmetry import tempered
from retimecausal.estimator._selection.evidence import regularized
from retimecausal.estimator._types import Bools, Floats, Ints, kernel

_MOST_ROWS = 6000


class Orienter:
    """Reverses links in a copy of the model's terms.

    Args:
        draws: (draw, rows, d) completions of the data.
        precision: (explained rows, d), so that outliers count as little here as in the fit.
        shape: From `asymmetry_odds`.
        neg_log_p: (effect, term): −log p.
        penalty: The log-likelihood that a link must earn.
    """

    def __init__(
        self,
        problem: Problem,
        model: Model,
        knowledge: Knowledge,
        *,
        draws: Floats,
        precision: Floats,
        shape: Floats,
        neg_log_p: Floats,
        penalty: float,
    ) -> None:
        self.problem, self.model, self.shape, self.penalty = problem, model, shape, penalty
        self.draws = np.ascontiguousarray(draws.transpose(2, 0, 1))
        stride = 1 + len(problem.rows) // _MOST_ROWS
        self.rows, self.row_weights = problem.rows[::stride], precision[::stride]
        self.allowed = model.columns.from_lags(knowledge.allowed)
        self.required = model.columns.only_lags(knowledge.required)
        self.parents = model.present
        rank = np.where(self.required, np.inf, neg_log_p * self.parents)[:, : len(shape)]
        self.rank = np.maximum(rank, rank.T)
        self._options, self._values = cache(self._both_ways), cache(self._values_of)
        self._seen = 1 - problem.missing.mean(axis=0)

    def orient(self) -> bool:
        """Take the best directions, write them into the model, and tell whether any changed."""
        self._follow_shape()
        self._descend()
        for _ in range(3):
            # A better graph may lie beyond a run of reversals that gain nothing by themselves.
            before = self.parents.copy()
            self._reverse_ties()
            self._descend()
            if self.parents.sum() >= before.sum():
                self.parents = before
                break
        changed = np.flatnonzero((self.parents != self.model.present).any(axis=1))
        was_curved = self.model.forms[:, : len(self.parents)] == CURVED
        for effect in changed.tolist():
            self._rewrite(effect, was_curved[:, effect])
        return bool(len(changed))

    def undecided(self) -> dict[tuple[int, int], float]:
        """The links that some graph as good as this one has the other way round.

        Each is given as (effect, cause) in that other direction, with its slope there.
        """
        best, turned = self.parents, np.zeros(self.shape.shape, dtype=bool)
        graphs, slopes = [best], {}
        while graphs:
            self.parents = graph = graphs.pop()
            for effect, cause in self._links():
                if not turned[effect, cause] and self._reverse(
                    effect, cause, below=tuning.DECISIVE_ODDS
                ):
                    turned[effect, cause] = turned[cause, effect] = True
                    if best[effect, cause]:
                        slopes[cause, effect] = self._regress(cause, self.parents[cause])[0][effect]
                    graphs.append(self.parents)
                    self.parents = graph
        self.parents = best
        return slopes

    def _links(self) -> list[tuple[int, int]]:
        links = np.argwhere(self.parents[:, : len(self.parents)]).tolist()
        return sorted(
            ((effect, cause) for effect, cause in links), key=lambda link: self.shape[link]
        )

    def _follow_shape(self) -> None:
        """Turn every link at once as its shape has it, since one by one they block each other."""
        links = self.parents[:, : len(self.parents)]
        turning = links & (self.shape < -tuning.DECISIVE_ODDS / 2) & self.allowed[:, : len(links)].T
        if (laid := self._untangled((links & ~turning) | turning.T)) is not None:
            links[:] = laid

    def _untangled(self, links: Bools) -> Bools | None:
        """Lay lag-0 links out, the strongest first, turning or dropping any that closes a cycle."""
        d = len(links)
        laid, paths = np.zeros((d, d), dtype=bool), np.eye(d, dtype=bool)
        pairs = np.argwhere(links)[np.lexsort((-self.shape[links], -self.rank[links]))]
        for effect, cause in pairs.tolist():
            for i, j in ((effect, cause), (cause, effect)):
                if self.allowed[i, j] and not paths[j, i]:
                    laid[i, j] = True
                    paths[paths[:, i]] |= paths[j]
                    break
        return laid if (laid | laid.T)[self.required[:, :d]].all() else None

    def _descend(self) -> None:
        for _ in range(5):
            if not sum(self._reverse(*link, below=-tuning.TIED_ODDS) for link in self._links()):
                break

    def _reverse_ties(self) -> None:
        """Turn, once each, the links that nothing speaks for."""
        for effect, cause in self._links():
            self._reverse(effect, cause, below=tuning.DECISIVE_ODDS)

    def _reverse(self, effect: int, cause: int, *, below: float) -> bool:
        """Reverse a link if that is allowed and its log-odds are ``below`` the given ones."""
        if not (self.parents[effect, cause] and self.allowed[cause, effect]):
            return False
        shared = self.parents[effect] | self.parents[cause]
        shared[[cause, effect]] = False
        shared[self.model.columns.n_lagged :] = False
        pair = min(effect, cause), max(effect, cause)
        options = self._options(*pair, tuple(np.flatnonzero(shared)))
        if self.shape[effect, cause] + tempered(options[effect][0] - options[cause][0]) >= below:
            return False
        parents = self.parents.copy()
        for variable, terms in options[cause][1].items():
            # A fit of single straight lags is no judge of other terms, nor of a required one.
            kept = (self.model.forms[variable] == CURVED) | self.required[variable]
            kept[self.model.columns.n_lagged :] = True
            parents[variable] &= kept
            parents[variable, terms] = True
        parents[effect, cause] = False
        links = parents[:, : len(parents)]
        if reachable(links).diagonal().any():
            # A wrong direction gathers weak links around it, which must not keep it in place.
            laid = self._untangled(links) if below < 0 else None
            if laid is None or not laid[cause, effect]:
                return False
            links[:] = laid
        self.parents = parents
        return True

    def _both_ways(
        self, i: int, j: int, shared: tuple[int, ...]
    ) -> dict[int, tuple[float, dict[int, Ints]]]:
        """For each end as the effect: the penalised log-likelihood, and both ends' parents."""
        terms = np.array([i, j, *shared])
        moments = self._moments(terms, self.row_weights[:, i] * self.row_weights[:, j])[1]
        seen = self._seen[self.model.columns.cause[terms]]
        n = len(self.rows) * seen[0] * seen[1] * seen[seen > 0].mean()
        options = {}
        for effect, cause in ((0, 1), (1, 0)):
            fits = {}
            for target, kept in ((effect, [cause]), (cause, [])):
                free = 2 + np.flatnonzero(self.allowed[terms[target], terms[2:]])
                fits[terms[target]] = _sparse_fit(moments, target, kept, free, n, self.penalty)
            chosen = {variable: terms[fit[1]] for variable, fit in fits.items()}
            options[terms[effect]] = sum(fit[0] for fit in fits.values()), chosen
        return options

    def _moments(self, terms: Ints, weights: Floats) -> tuple[Floats, Floats]:
        """The weighted means and covariances of some terms."""
        flat = np.array([self._values(term) for term in terms.tolist()])
        weights = np.tile(weights, self.draws.shape[1])
        means = flat @ weights / weights.sum()
        flat -= means[:, None]
        flat *= np.sqrt(weights / weights.sum())
        return means, flat @ flat.T

    def _values_of(self, term: int) -> Floats:
        columns = self.model.columns
        return self.draws[columns.cause[term]].take(self.rows - columns.lag[term], axis=1).ravel()

    def _rewrite(self, effect: int, bent_before: Bools) -> None:
        """Give an equation its new parents, with a regression for EM to go on from."""
        model, parents = self.model, self.parents[effect].copy()
        # Lagged terms that have become needless are for the tests to drop.
        parents[len(bent_before) :] |= model.forms[effect, len(bent_before) :] != ABSENT
        forms = np.where(parents, np.maximum(model.forms[effect], LINEAR), ABSENT)
        forms[: len(bent_before)][bent_before & parents[: len(bent_before)]] = CURVED
        weights, intercept, variance = self._regress(effect, parents)
        model.forms[effect], model.parameters[effect] = forms, 0.0
        model.weights[effect], model.parameters[effect, INTERCEPT] = weights, intercept
        floor = np.exp(self.problem.log_floor[effect])
        model.parameters[effect, LOG_VARIANCE] = np.log(max(variance, floor))

    def _regress(self, effect: int, parents: Bools) -> tuple[Floats, float, float]:
        """A weight for every term, the intercept, and the variance that is left."""
        terms = np.flatnonzero(parents[: self.model.columns.n_lagged])
        weights = np.zeros(len(parents))
        means, moments = self._moments(np.append(effect, terms), self.row_weights[:, effect])
        weights[terms] = slopes = np.linalg.solve(regularized(moments[1:, 1:]), moments[1:, 0])
        return weights, means[0] - slopes @ means[1:], moments[0, 0] - slopes @ moments[1:, 0]


def _sparse_fit(
    moments: Floats, target: int, kept: list[int], free: Ints, n: float, penalty: float
) -> tuple[float, Ints]:
    """Regress ``target`` on ``kept`` and on those of ``free`` that earn their penalty."""
    places = np.array([target, *kept, *free])
    inverse = np.asarray(np.linalg.inv(regularized(moments[np.ix_(places, places)])), dtype=float)
    present = np.ones(len(places), dtype=bool)
    _eliminate(inverse, present, 1 + len(kept), -np.expm1(-2 * penalty / max(n, 1e-300)))
    return n / 2 * np.log(inverse[0, 0]) - penalty * present.sum(), places[present][1:]


@kernel
def _eliminate(inverse: Floats, present: Bools, fixed: int, needed: float) -> None:
    """Drop the weakest regressor for as long as its squared partial correlation is too small."""
    size = len(present)
    while True:
        weakest, least = 0, needed
        for k in range(fixed, size):
            partial = inverse[0, k] * inverse[0, k] / (inverse[0, 0] * inverse[k, k])
            if present[k] and partial <= least:
                weakest, least = k, partial
        if not weakest:
            return
        present[weakest] = False
        for a in range(size):
            slope = inverse[a, weakest] / inverse[weakest, weakest]
            for b in range(size if present[a] else 0):
                inverse[a, b] -= slope * inverse[weakest, b]
