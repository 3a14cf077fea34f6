"""An equation's features, from any source of lagged states."""

from collections.abc import Callable

import numpy as np

from retimecausal.estimator._model.columns import CURVED, LOG_VARIANCE, Columns
from retimecausal.estimator._model.splines import N_CURVES, Basis, evaluate_one
from retimecausal.estimator._types import Floats, Ints

# The states of a cause at a lag, in an array of any one shape.
Lagged = Callable[[int, int], Floats]


def features(columns: Columns, basis: Basis | None, forms: Ints, lagged: Lagged) -> list[Floats]:
    """One for each active column after the intercept and the log-variance, in their order."""
    found = []
    for term in np.flatnonzero(forms).tolist():
        parts = [lagged(*divmod(k, columns.n_variables)) for k in columns.lags_in(term).tolist()]
        is_product = term >= columns.n_linear
        found.append(parts[0] * parts[1] if is_product else sum(parts[1:], parts[0]) / len(parts))
    for term in np.flatnonzero(forms == CURVED).tolist():
        assert basis is not None
        lag, cause = divmod(term, columns.n_variables)
        values = np.array(lagged(lag, cause), order="C")
        for curve in range(N_CURVES):
            found.append(np.empty(values.shape))
            evaluate_one(basis, curve, cause, values.reshape(-1), found[-1].reshape(-1))
    return found


def without_variance(array: np.ndarray, *axes: int) -> np.ndarray:
    """An array over the active columns, less the log-variance's place on these axes."""
    for axis in axes:
        array = np.delete(array, LOG_VARIANCE, axis=axis)
    return array
