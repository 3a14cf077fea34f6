"""The model's spectrum at low frequencies, against which a baseline has to be told.

A baseline's random walk is fitted, but it is not known. Integrating over it takes
Σ log |I + D S⁻¹| from the log-likelihood, summed over the frequencies. D is the walks' spectrum,
and S that of the rest. Without that term a walk would take the place of persistence.
"""

from functools import cached_property

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import FIRST_WEIGHT, LOG_VARIANCE, Columns
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._types import Floats

_BANDS = 14


def has_walks(model: Model) -> bool:
    mean = model.observation.mean
    return mean is not None and any(form.drift for form in mean.forms)


class Spectrum:
    """By Whittle's approximation. Arrays have a band of frequencies on their first axis."""

    def __init__(self, problem: Problem, model: Model, precision: Floats) -> None:
        n, d, self.model = model.n_variables, problem.n_visible, model
        edges = np.geomspace(0.25 / np.diff(problem.bounds).max(), np.pi, _BANDS + 1)
        self.omega = np.sqrt(edges[1:] * edges[:-1])
        self.counts = np.diff(np.log(edges)) * self.omega * len(problem.rows) / (2 * np.pi)
        self.phases = np.exp(-1j * np.outer(self.omega, np.arange(problem.max_lag + 1)))
        factors = -model.columns.spread(model.weights).reshape(n, -1, n)
        factors[:, 0] += np.eye(n)
        self.noise, filters = 1 / precision.mean(axis=0), np.tensordot(self.phases, factors, (1, 1))
        self.responses = np.linalg.inv(filters)
        self.states = (self.responses * self.noise) @ self.responses.conj().mT
        # What complete states would tell of a shift of one variable, and what the readings lose.
        self.complete = (np.abs(filters) ** 2 / self.noise[:, None]).sum(axis=1)[:, :d]
        read = np.maximum(1 - problem.missing[:, :d].mean(axis=0), 1 / len(problem.values))
        self.sensors = np.resize(model.observation.sensor_variance, d) / read
        unread = (1 / read - 1) / np.tensordot(1 / self.noise, factors**2, 1).sum(axis=0)[:d]
        self.readings = self.states[:, :d, :d] + np.diag(self.sensors + unread)
        self.information = np.linalg.inv(self.readings)

    @cached_property
    def shares(self) -> Floats:
        """Of the information that complete states hold on each baseline, what the readings do."""
        band = np.abs(np.log(self.omega / np.median(tuning.CROSSOVERS))).argmin()
        return np.asarray(self.information[band].diagonal().real / self.complete[band])

    def cost(self) -> float:
        """Of integrating over the walks."""
        ratio = np.eye(len(self.sensors)) + self._walks(self._drifts)[:, :, None] * self.information
        return float(self.counts @ np.linalg.slogdet(ratio)[1])

    def separate_cost(self, drifts: Floats) -> float:
        """The same, as fits of one variable at a time have it."""
        ratio = self._walks(drifts) * self.complete * self.shares
        return float(self.counts @ np.log1p(ratio).sum(axis=1))

    def slopes(self, columns: Columns) -> tuple[Floats, Floats]:
        """Of the `cost`: in each (effect, column), and in the logs of the sensor variances."""
        d, slopes = len(self.sensors), np.zeros((self.model.n_variables, columns.width))
        walks = self._walks(self._drifts)[:, :, None] * np.eye(d)
        change = (np.linalg.inv(self.readings + walks) - self.information) * self.counts[
            :, None, None
        ]
        passed = change @ self.responses[:, :d]
        by_lag = 2 * np.tensordot(self.phases, self.states[:, :, :d] @ passed, (0, 0)).real
        lagged = by_lag.transpose(2, 0, 1).reshape(len(slopes), -1)
        linear = np.hstack([lagged, columns.pool(lagged)]) if columns.windows else lagged
        slopes[:, FIRST_WEIGHT : FIRST_WEIGHT + columns.n_linear] = linear
        own = (self.responses[:, :d].conj() * passed).real.sum(axis=(0, 1))
        slopes[:, LOG_VARIANCE] = own * self.noise
        return slopes, change.sum(axis=0).diagonal().real * self.sensors

    @property
    def _drifts(self) -> Floats:
        mean = self.model.observation.mean
        assert mean is not None
        return np.array([form.drift for form in mean.forms])

    def _walks(self, drifts: Floats) -> Floats:
        return np.asarray(drifts / (2 - 2 * np.cos(self.omega[:, None])))
