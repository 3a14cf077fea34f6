"""How well the hidden cells were filled."""

import numpy as np

from retimecausal.api import Outcome, Scorer


class ImputationError(Scorer):
    """Mean squared error on the hidden cells, in units of each variable's variance."""

    name = "imputation_error"
    higher_is_better = False

    def score(self, outcome: Outcome) -> float | None:
        data, hidden, imputed = outcome.data, outcome.hidden, outcome.imputed
        if data is None or hidden is None or imputed is None or not hidden.any():
            return None
        center, scale = data.center_and_scale()
        _, variable = np.nonzero(hidden)
        # A cell left empty costs what the mean would, so that skipping hard cells gains nothing.
        guess = np.where(np.isnan(imputed), center[variable], imputed)
        return float(np.nanmean(((guess - data.values[hidden]) / scale[variable]) ** 2))
