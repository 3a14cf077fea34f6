"""The vector autoregression, by ordinary least squares."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from retimecausal.api import Abilities, Declined, Method, hookimpl
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal_adapters._columns import varying_columns

Floats = NDArray[np.float64]


class VAR(Method):
    """A least-squares vector autoregression, with a t-test for each coefficient.

    Attributes:
        alpha: The level of the tests.
        control: Over all coefficients: ``"fdr"`` (Benjamini-Hochberg), ``"fwer"`` (Bonferroni),
            or ``"none"``.
        score: What ranks the links. ``"test"`` is |t|, and for a pair Granger's F over its lags;
            units do not affect it. ``"coefficient"`` is the largest signed coefficient in the
            data's units, which is CausalRivers' baseline.
    """

    name = "var"
    abilities = Abilities(takes_several_series=True)

    alpha: float = Field(0.05, gt=0, lt=1)
    control: Literal["fdr", "fwer", "none"] = "fdr"
    score: Literal["test", "coefficient"] = "test"

    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Graph:
        from scipy.special import stdtr

        if max_lag < 1:
            raise Declined("method 'var' needs a max_lag of 1 or more")
        varies = varying_columns(data)
        scale = np.where(varies, data.values.std(axis=0), 1.0)
        centered = np.where(varies, data.values - data.values.mean(axis=0), 0.0)
        fit = _least_squares(data.with_values(centered / scale).windows(max_lag))

        t = np.abs(fit.weights) / fit.errors
        p_values = 2 * stdtr(fit.freedom, -t)
        links = self._significant(p_values)
        units = (scale / scale[:, None])[:, :, None]
        weights = fit.weights * units
        scores, pair_scores = (t, fit.f) if self.score == "test" else (weights, weights.max(axis=2))
        return Graph(
            _with_lag_zero(links, False),
            _with_lag_zero(scores, min(0.0, scores.min())),
            p_values=_with_lag_zero(p_values, 1.0),
            weights=_with_lag_zero(weights, 0.0),
            standard_errors=_with_lag_zero(np.where(links, fit.errors * units, np.nan), np.nan),
            pair_scores=pair_scores,
            testable=np.outer(varies, varies),
        )

    def _significant(self, p_values: Floats) -> NDArray[np.bool_]:
        if self.control == "fdr":
            from scipy.stats import false_discovery_control

            return false_discovery_control(p_values.ravel()).reshape(p_values.shape) <= self.alpha
        return p_values <= self.alpha / (p_values.size if self.control == "fwer" else 1)


class _Fit(NamedTuple):
    """``weights`` and ``errors`` are [cause, effect, lag − 1]; ``f`` is [cause, effect]."""

    weights: Floats
    errors: Floats
    f: Floats
    freedom: int


def _least_squares(windows: Floats) -> _Fit:
    """Regress each variable on an intercept and all lags, from [window, lag, variable]."""
    rows, lags, d = windows[:, 1:].shape
    freedom = rows - lags * d - 1
    if freedom < 1:
        raise Declined(
            f"method 'var' has {rows} usable rows for {lags * d + 1} coefficients a variable; "
            "lower max_lag"
        )
    windows = windows - windows.mean(axis=0)
    present, past = windows[:, 0], windows[:, 1:].reshape(rows, -1)
    # The pseudo-inverse and the floors below let constant, duplicate or noiseless columns through.
    inverse = np.linalg.pinv(past.T @ past, rtol=1e-13, hermitian=True)
    solution = inverse @ (past.T @ present)
    variance = np.maximum(((present - past @ solution) ** 2).sum(axis=0) / freedom, 1e-16)

    weights = solution.reshape(lags, d, d).transpose(1, 2, 0)
    blocks = np.einsum("aibi->iab", inverse.reshape(lags, d, lags, d))
    spread = np.maximum(np.einsum("iaa->ia", blocks), 1e-16)
    errors = np.sqrt(spread[:, None, :] * variance[:, None])
    wald = ((weights @ np.linalg.pinv(blocks, hermitian=True)) * weights).sum(axis=2)
    return _Fit(weights, errors, wald / (lags * variance), freedom)


def _with_lag_zero(lagged: NDArray, blank: float) -> NDArray:
    return np.insert(lagged, 0, blank, axis=2)


@hookimpl
def retime_methods() -> list[type[Method]]:
    return [VAR]
