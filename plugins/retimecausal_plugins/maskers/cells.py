"""Rubin's three mechanisms, which hide cells one by one.

Hiding the cells with the largest ``strength·z + logistic noise`` is a logistic model in ``z``
whose intercept is set to give the rate exactly.
"""

import numpy as np
from numpy.typing import NDArray
from pydantic import FiniteFloat

from retimecausal.api import Masker
from retimecausal.data import TimeSeries
from retimecausal_plugins.maskers._choose import highest, quota


class MCAR(Masker):
    """Missing completely at random: every cell is as likely to go as any other."""

    name = "mcar"

    def hide(self, data: TimeSeries, *, rate: float, rng: np.random.Generator) -> NDArray[np.bool_]:
        return highest(rng.random(data.values.shape), data.observed, quota(data, rate))


class MAR(Masker):
    """Missing at random: cells go when a variable that stays observed is high.

    A few variables, drawn at random, are drivers, and every variable follows one of them. The
    drivers' cells are protected, up to half of all the cells that are to remain. Only protected
    values bear on the mask.

    Attributes:
        strength: The log odds of being hidden, per standard deviation of the driver.

    Notes:
        Of d variables, ⌊d(1 − rate)/2⌋ are drivers, and at least one. A variable follows the latest
        protected value of its driver.
    """

    name = "mar"

    strength: FiniteFloat = 2.0

    def hide(self, data: TimeSeries, *, rate: float, rng: np.random.Generator) -> NDArray[np.bool_]:
        shape, observed, count = data.values.shape, data.observed, quota(data, rate)
        filled = np.flatnonzero(observed.any(axis=0))
        drivers = rng.permutation(filled)[: max(1, int(len(filled) * (1 - rate) / 2))]
        of_drivers = observed & np.isin(np.arange(data.n_variables), drivers)
        protected = highest(rng.random(shape), of_drivers, (observed.sum() - count + 1) // 2)

        known = data.with_values(np.where(protected, data.values, np.nan)).standardized()
        signal = _latest(known)[:, np.resize(drivers, data.n_variables)]
        priority = self.strength * signal + rng.logistic(size=shape)
        return highest(priority, observed & ~protected, count)


class MNAR(Masker):
    """Missing not at random: a cell goes when its own value is high.

    Attributes:
        strength: The log odds of being hidden, per standard deviation; negative hides low values.
    """

    name = "mnar"

    strength: FiniteFloat = 2.0

    def hide(self, data: TimeSeries, *, rate: float, rng: np.random.Generator) -> NDArray[np.bool_]:
        signal = data.standardized().values
        priority = self.strength * signal + rng.logistic(size=signal.shape)
        return highest(priority, data.observed, quota(data, rate))


def _latest(data: TimeSeries) -> NDArray[np.float64]:
    """Each variable's most recent value within its series, and 0 before the first."""
    rows = np.arange(len(data.values))[:, None]
    anchors = data.observed | (data.positions == 0)[:, None]
    last = np.maximum.accumulate(np.where(anchors, rows, 0))
    return np.nan_to_num(np.take_along_axis(data.values, last, axis=0))
