"""The E-step: fill the gaps in time order, each from the completed steps before it."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from retimecausal.data import TimeSeries

Weights = NDArray[np.float32]


class StructuralFunctions(NamedTuple):
    """The trained networks, without torch. The first axis of each array is the variable.

    A network's input ``(lag - 1) * d + cause`` is the standardised cause, ``lag`` steps back.
    """

    first: Weights
    second: Weights
    third: Weights
    first_bias: Weights
    second_bias: Weights
    third_bias: Weights

    def predict(self, past: NDArray[np.float64]) -> NDArray[np.float64]:
        """Each variable's expected value, (rows, d), given ``past`` as [row, lag - 1, variable]."""
        hidden = np.tanh(past.reshape(len(past), -1) @ self.first + self.first_bias[:, None])
        hidden = np.tanh(hidden @ self.second + self.second_bias[:, None])
        return np.einsum("irh,ih->ri", hidden, self.third) + self.third_bias[:, 0]


def impute_forward(
    data: TimeSeries, functions: StructuralFunctions, noise: NDArray[np.float64] | None = None
) -> TimeSeries:
    """Set each missing ``x[t, i]`` to ``f_i(past) + noise[t, i]``."""
    values = data.values.copy()
    _fill(values, data.positions, np.zeros_like(values) if noise is None else noise, *functions)
    return data.with_values(values)


def resample(
    residuals: NDArray[np.float64], rows: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    """(rows, d), each column drawn from that variable's residuals, which are NaN where unseen."""
    pools = (column[~np.isnan(column)] for column in residuals.T)
    return np.column_stack([rng.choice(pool - pool.mean(), rows) for pool in pools])


@njit(cache=True)
def _fill(
    values: NDArray[np.float64],
    positions: NDArray[np.intp],
    noise: NDArray[np.float64],
    first: Weights,
    second: Weights,
    third: Weights,
    first_bias: Weights,
    second_bias: Weights,
    third_bias: Weights,
) -> None:
    d, inputs, units = first.shape
    past = np.empty(inputs, dtype=np.float32)
    inner, outer = np.empty(units, dtype=np.float32), np.empty(units, dtype=np.float32)
    for t in range(len(values)):
        for k in range(inputs):
            lag = k // d + 1
            # What lies before the start of a series is taken to be the mean.
            past[k] = values[t - lag, k % d] if lag <= positions[t] else 0.0
        for i in range(d):
            if np.isnan(values[t, i]):
                _layer(past, first[i], first_bias[i], inner)
                _layer(inner, second[i], second_bias[i], outer)
                values[t, i] = third_bias[i, 0] + noise[t, i]
                for unit in range(units):
                    values[t, i] += outer[unit] * third[i, unit]


@njit(cache=True)
def _layer(inputs: Weights, weights: Weights, bias: Weights, out: Weights) -> None:
    for unit in range(len(out)):
        out[unit] = bias[unit]
    for k in range(len(inputs)):
        for unit in range(len(out)):
            out[unit] += inputs[k] * weights[k, unit]
    for unit in range(len(out)):
        out[unit] = np.tanh(out[unit])
