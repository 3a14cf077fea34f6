"""CAM pruning (Bühlmann, Peters and Ernest 2014): test each parent in an additive model."""

import io
import warnings
from contextlib import redirect_stdout

import numpy as np
from numpy.typing import NDArray


def additive_p_values(
    parents: NDArray[np.float64], target: NDArray[np.float64], n_splines: int
) -> NDArray[np.float64]:
    """One p-value for each column of ``parents``, in a spline model of ``target`` on them all."""
    from pygam import LinearGAM

    rows, count = parents.shape
    if count == 0:
        return np.empty(0)
    # As CAM does, use fewer splines where there would be under three rows for each.
    n_splines = max(4, min(n_splines, rows // (3 * count)))
    # With Gaussian errors the first step is already the solution. pygam cannot know that, and
    # prints that it did not converge.
    with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        model = LinearGAM(n_splines=n_splines, max_iter=1, callbacks=[]).fit(parents, target)
    return np.nan_to_num(model.statistics_["p_values"][:count], nan=1.0)
