"""Which links to hold back, once the model is seen to be wrong.

With thousands of rows, the smallest flaw of a model makes some false link significant. A flaw
passes on a part of the real effects around it. So such a link is faint beside its neighbours, or
only takes back what a path has passed on. The fit and the scores do not depend on this cut.
"""

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._fit.findings import Findings
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._selection.thresholds import as_gain
from retimecausal.estimator._types import Bools, Floats


def shows_flaws(search: Search, found: Findings) -> bool:
    """Whether the links and their tests speak against the model, whatever its residuals say.

    One clear link may cancel a path by chance, but hardly two.
    """
    cancelling = _uncancelled(found) < tuning.LEAST_RELATIVE_EVIDENCE
    clear = found.scores * np.log(10) > tuning.CLEAR_LINK
    return bool((cancelling & clear).sum() > 1) or _is_overdispersed(search)


def _is_overdispersed(search: Search) -> bool:
    """Whether the terms that the model lacks, which should explain nothing, explain too much."""
    problem, d = search.problem, search.problem.n_visible
    absent = (search.testable() & ~search.model.present)[:d]
    excess = (2 * as_gain(search.neg_log_p[:d][absent]) - tuning.USUAL_DISPERSION).sum()
    # The tests of a persistent cause at neighbouring lags are nearly the same test.
    alike = 1 + 2 * problem.max_lag * np.mean(problem.persistence[:d] ** 2)
    needed = 2 * as_gain(-np.log(np.array(2 * tuning.CHECK_LEVEL)))
    return bool(excess > np.sqrt(needed * 2 * alike * absent.sum()))


def faint_links(found: Findings) -> Bools:
    """(effect, lag, cause): those with too small a share of the best evidence at their two ends."""
    cross = found.links & ~np.eye(len(found.links), dtype=bool)[:, None]
    evidence = found.scores * cross * _uncancelled(found) ** 2
    pairs = evidence.max(axis=1)
    best = np.maximum(pairs.max(axis=0), pairs.max(axis=1))
    needed = tuning.LEAST_RELATIVE_EVIDENCE * np.sqrt(np.outer(best, best))
    faint = cross & (evidence <= needed[:, None])
    # An undirected link stands or falls as one.
    faint[:, 0] &= faint[:, 0].T | ~cross[:, 0].T
    return faint


def _uncancelled(found: Findings) -> Floats:
    """The share of each weight that is left beside the paths of its lag through other variables."""
    weights, d = found.weights.copy(), len(found.weights)
    weights[np.arange(d), :, np.arange(d)] = weights[:, 0] = 0.0
    total = weights.copy()
    for lag in range(2, weights.shape[1]):
        total[:, lag] += sum(weights[:, k] @ total[:, lag - k] for k in range(1, lag))
        np.fill_diagonal(total[:, lag], 0.0)
    return np.divide(np.abs(total), np.abs(weights), np.ones(total.shape), where=weights != 0).clip(
        max=1.0
    )
