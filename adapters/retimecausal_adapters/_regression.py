"""What the methods that regress the present on the past share: their rows and their graph rule.

Coefficients are *stacked*: row ``lag * d + cause``, column ``effect``, with lag 0 on top.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from retimecausal.api import Declined, Method
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal_adapters._columns import with_all_columns

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_FEWEST_ROWS = 10


@dataclass(frozen=True)
class LaggedRows:
    """Standardised rows ``[x_t, x_{t-1}, ...]``, none across a seam, without constant variables.

    Attributes:
        windows: [row, lag, variable], over the variables that vary.
        varies: (d,), which of the data's variables those are.
        scale: Their standard deviations.
    """

    windows: Floats
    varies: Flags
    scale: Floats

    @classmethod
    def of(cls, data: TimeSeries, max_lag: int) -> LaggedRows:
        windows = data.standardized().windows(max_lag)
        if len(windows) < _FEWEST_ROWS:
            raise Declined(
                f"only {len(windows)} rows have {max_lag} steps before them in their series, and "
                f"a regression needs {_FEWEST_ROWS}; lower max_lag or give longer series"
            )
        varies = (np.ptp(windows, axis=0) > 0).all(axis=0)
        if not varies.any():
            raise Declined("every variable is constant")
        return cls(windows[:, :, varies], varies, data.center_and_scale()[1][varies])

    @property
    def design(self) -> Floats:
        """(rows, (max_lag + 1) * d), whose columns match the rows of stacked coefficients."""
        return self.windows.reshape(len(self.windows), -1)

    @property
    def present(self) -> Floats:
        return self.windows[:, 0]

    @property
    def past(self) -> Floats:
        return self.design[:, len(self.scale) :]

    def graph(self, links: Flags, scores: Floats, coefficients: Floats | None = None) -> Graph:
        """The graph over all of the data's variables, from stacked arrays."""
        weights = None
        if coefficients is not None:
            units = self.scale / np.tile(self.scale, self.windows.shape[1])[:, None]
            weights = self._unstack(coefficients * units)
        fitted = Graph(self._unstack(links), self._unstack(scores), weights=weights)
        return with_all_columns(fitted, self.varies)

    def _unstack(self, stacked: NDArray) -> NDArray:
        _, lags, d = self.windows.shape
        return stacked.reshape(lags, d, d).transpose(1, 2, 0)


class RegressionMethod(Method):
    """A method that estimates coefficients, and leaves open which of them are links.

    Attributes:
        threshold: A link's standardised coefficient must exceed this in size.
        alpha: It must then pass a t-test, in a least-squares refit on the links that are left, at
            this level. 1 switches the test off.
        control: What ``alpha`` limits, over all candidates: the chance of any false link
            (``"fwer"``), or their share (``"fdr"``).
    """

    threshold: float = Field(0.0, ge=0)
    alpha: float = Field(0.05, gt=0, le=1)
    control: Literal["fwer", "fdr"] = "fwer"

    def _links(self, rows: LaggedRows, coefficients: Floats) -> Flags:
        links = np.abs(coefficients) > self.threshold
        if self.alpha == 1:
            return links
        if self.control == "fwer":
            return _passing(rows, links, self.alpha / links.size)
        # Benjamini and Hochberg's rule: the most links, k, that all pass at k·alpha / candidates.
        while True:
            before, links = links, _passing(rows, links, self.alpha * links.mean())
            if np.array_equal(links, before):
                return links


def ranked(rows: LaggedRows, coefficients: Floats) -> Floats:
    """Scores: the coefficients' sizes, with the zeros ordered by how near each is to entering."""
    residuals = rows.present - rows.design @ coefficients
    pull = np.abs(rows.design.T @ residuals) / len(residuals)
    # At lag 0 a variable is no candidate for itself, nor for its own causes.
    d = len(rows.scale)
    pull[:d] *= coefficients[:d].any() & (coefficients[:d].T == 0) & ~np.eye(d, dtype=bool)
    return np.abs(coefficients) + 1e-6 * pull


def _passing(rows: LaggedRows, links: Flags, level: float) -> Flags:
    passing = links.copy()
    for effect, target in enumerate(rows.present.T):
        parents = np.flatnonzero(links[:, effect])
        passing[parents, effect] = _significant(rows.design[:, parents], target, level)
    return passing


def _significant(columns: Floats, target: Floats, level: float) -> Flags:
    """Backward elimination: drop the weakest column until each has a p-value below ``level``.

    One at a time, because two collinear columns can both look weak while one of them is needed.
    """
    from scipy.special import stdtr

    columns, target = columns - columns.mean(axis=0), target - target.mean()
    gram, cross = columns.T @ columns, columns.T @ target
    # The ridge lets exact copies of a column be inverted.
    inverse = np.linalg.inv(gram + 1e-9 * len(target) * np.eye(len(gram)))
    kept = np.ones(len(gram), dtype=bool)
    while kept.any():
        slopes = inverse @ cross[kept]
        freedom = max(len(target) - kept.sum() - 1, 1)
        variance = max(target @ target - slopes @ cross[kept], 1e-12) / freedom
        statistics = np.abs(slopes) / np.sqrt(variance * inverse.diagonal())
        weakest = statistics.argmin()
        if 2 * stdtr(freedom, -statistics[weakest]) <= level:
            break
        kept[np.flatnonzero(kept)[weakest]] = False
        # The inverse without that column is a rank-one change of this one.
        inverse -= np.outer(inverse[weakest], inverse[weakest] / inverse[weakest, weakest])
        inverse = np.delete(np.delete(inverse, weakest, axis=0), weakest, axis=1)
    return kept
