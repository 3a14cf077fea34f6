"""VAR-LiNGAM (Hyvärinen et al. 2010), from causal-learn's DirectLiNGAM and adaptive lasso.

causal-learn's ``VARLiNGAM`` class takes one series. These are its steps, on rows that span no seam.
"""

import warnings

import numpy as np

from retimecausal.api import Abilities, Declined, Method, hookimpl
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal_adapters._regression import Floats, LaggedRows, RegressionMethod, ranked


class VarLingam(RegressionMethod):
    """VAR-LiNGAM: a vector autoregression whose non-Gaussian residuals orient lag-0 links.

    Attributes:
        prune: Refit each variable by the adaptive lasso, given the causal order.
    """

    name = "varlingam"
    abilities = Abilities(takes_several_series=True, gives_lag_zero=True)
    requires = dict.fromkeys(["causallearn"], "retimecausal[causal-learn]")

    prune: bool = True

    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Graph:
        rows = LaggedRows.of(data, max_lag)
        count, width = rows.design.shape
        if count <= width + 1:
            raise Declined(
                f"VAR-LiNGAM needs more than {width + 1} rows for these variables and lags, and "
                f"has {count}; lower max_lag or leave variables out"
            )
        with warnings.catch_warnings(action="ignore"):
            coefficients = self._coefficients(rows, seed)
        return rows.graph(self._links(rows, coefficients), ranked(rows, coefficients), coefficients)

    def _coefficients(self, rows: LaggedRows, seed: int) -> Floats:
        from causallearn.search.FCMBased.lingam import DirectLiNGAM

        autoregression = np.linalg.lstsq(rows.past, rows.present)[0]
        residuals = rows.present - rows.past @ autoregression
        d = residuals.shape[1]
        if np.linalg.matrix_rank(residuals, tol=1e-8 * np.sqrt(len(residuals))) < d:
            raise Declined(
                "VAR-LiNGAM needs noise in every variable, but one is an exact linear function "
                "of the others or of the past; leave it out"
            )
        lingam = DirectLiNGAM(random_state=seed).fit(residuals)
        if self.prune:
            return _pruned(rows, lingam.causal_order_)
        instantaneous = lingam.adjacency_matrix_.T
        return np.vstack([instantaneous, autoregression @ (np.eye(d) - instantaneous)])


def _pruned(rows: LaggedRows, order: list[int]) -> Floats:
    """Regress each variable on those before it in the causal order, and on the whole past."""
    from causallearn.search.FCMBased.lingam.utils import predict_adaptive_lasso

    d, width = len(order), rows.design.shape[1]
    coefficients = np.zeros((width, d))
    for rank, effect in enumerate(order):
        causes = [*order[:rank], *range(d, width)]
        coefficients[causes, effect] = predict_adaptive_lasso(rows.design, causes, effect)
    return coefficients


@hookimpl
def retime_methods() -> list[type[Method]]:
    return [VarLingam]
