"""Grade each link: strong, likely or weak."""

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._fit.fitted import Fitted
from retimecausal.estimator._trust.stability import Support
from retimecausal.estimator._types import Bools, Floats, Ints


def by_link(fitted: Fitted, support: Support) -> Support:
    """As (effect, lag, cause). A lag that is in several terms goes by the one with most share."""
    columns, links = fitted.model.columns, fitted.found.links
    d, of_terms = len(links), np.array(support)
    table = np.zeros((len(support), d, columns.n_lagged))
    table[2:] = np.nan
    effects, terms = np.nonzero(fitted.model.present[:d])
    for k in np.argsort(support.share[effects, terms], kind="stable").tolist():
        table[:, effects[k], columns.lags_in(terms[k])] = of_terms[:, effects[k], terms[k], None]
    table = table.reshape(len(support), d, -1, columns.n_variables)[..., :d]
    # The model holds an undirected link in one direction, and the graph in both.
    mirrored = links[:, 0] & links[:, 0].T & (table[0, :, 0] < table[0, :, 0].T)
    table[:, :, 0] = np.where(mirrored, table[:, :, 0].transpose(0, 2, 1), table[:, :, 0])
    return Support(*table)


def grade(links: Bools, support: Support) -> Ints:
    """(effect, lag, cause): 3 for a strong link, 2 for a likely one, 1 for a weak one, else 0."""
    share, stability = support.share, support.stability
    likely = links & (share >= tuning.LIKELY_SHARE) & (stability >= tuning.LIKELY_STABILITY)
    strong = likely & (share >= tuning.STRONG_SHARE) & (stability >= tuning.STRONG_STABILITY)
    strong &= np.isnan(support.only_from)
    # Beside a larger undirected link, a lagged one may only correct for the cause's own past.
    strong &= share > (share[:, 0] * (links[:, 0] & links[:, 0].T))[:, None]
    for effect, lag, cause in np.argwhere(strong).tolist():
        strong[effect, lag, cause] = not _is_shortcut(share * likely, effect, lag, cause)
    return links.astype(np.int64) + likely + strong


def _is_shortcut(share: Floats, effect: int, lag: int, cause: int) -> bool:
    """Whether the cause reaches the effect in the same time through a better cause of it.

    Such a link appears whenever the readings of that mediator are not quite what acts.
    """
    # Both are (the lag from the mediator to the effect, mediator).
    into, onward = share[:, lag::-1, cause].T, share[effect, : lag + 1]
    chains = (into > 0) & (onward > share[effect, lag, cause])
    chains[:, [cause, effect]] = False
    return cause != effect and bool(chains.any())


def graph_arrays(links: Bools, support: Support) -> dict[str, np.ndarray]:
    """The members of a `Graph` that tell how far to trust its links."""
    names = "shares", "stability", "only_from", "only_until"
    return dict(zip(names, support, strict=True)) | {"grades": grade(links, support)}
