"""Lasso Granger causality (Arnold, Liu and Abe 2007), as causal-learn has it."""

import warnings
from typing import Literal

import numpy as np
from pydantic import Field

from retimecausal.api import Abilities, Declined, Method, hookimpl
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal_adapters._regression import Floats, LaggedRows, RegressionMethod, ranked


class GrangerLasso(RegressionMethod):
    """Lasso Granger: a cross-validated lasso of each variable on the past of all.

    Attributes:
        folds: The number of folds that choose each variable's penalty.
        control: Here the default is ``"fdr"``: on interpolated data, ``"fwer"`` can leave no link.
    """

    name = "granger-lasso"
    version = "2"
    abilities = Abilities(takes_several_series=True)
    requires = dict.fromkeys(["causallearn"], "retimecausal[causal-learn]")

    control: Literal["fwer", "fdr"] = "fdr"
    folds: int = Field(5, ge=2)

    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Graph:
        rows = LaggedRows.of(data, max_lag)
        if len(rows.windows) < self.folds:
            raise Declined(f"{len(rows.windows)} rows cannot make {self.folds} folds; lower folds")
        # The weakest penalties of the path seldom converge, and are seldom the ones chosen.
        with warnings.catch_warnings(action="ignore"):
            by_effect = self._lasso(data, rows, max_lag)
        d = len(by_effect)
        coefficients = np.vstack([np.zeros((d, d)), by_effect.T])
        return rows.graph(self._links(rows, coefficients), ranked(rows, coefficients), coefficients)

    def _lasso(self, data: TimeSeries, rows: LaggedRows, max_lag: int) -> Floats:
        """[effect, (lag - 1) * d + cause], which is causal-learn's layout."""
        from causallearn.search.Granger.Granger import Granger
        from sklearn.linear_model import LassoCV

        if len(data.lengths) == 1:
            values = data.standardized().values[:, rows.varies]
            return Granger(maxlag=max_lag, cv=self.folds).granger_lasso(values)
        # causal-learn would lag across the seams, so its regression is run on our own rows.
        lasso = LassoCV(cv=self.folds)
        return np.array([lasso.fit(rows.past, target).coef_ for target in rows.present.T])


@hookimpl
def retime_methods() -> list[type[Method]]:
    return [GrangerLasso]
