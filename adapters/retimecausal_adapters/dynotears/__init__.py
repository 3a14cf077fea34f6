"""DYNOTEARS (Pamfil et al. 2020), and the kernel variant that the ReTimeCausal paper defines."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from retimecausal.api import Abilities, Method, hookimpl
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal_adapters._presets import WithPresets
from retimecausal_adapters._regression import Flags, Floats, LaggedRows, RegressionMethod, ranked


class _DynotearsOptions(RegressionMethod):
    """What both variants share.

    Attributes:
        instantaneous: Look for lag-0 links too.
        lambda_w: The L1 weight of the lag-0 coefficients.
        rounds: The most rounds of the augmented Lagrangian.
        tolerance: The value of the acyclicity function that ends them.
    """

    instantaneous: bool = True
    lambda_w: float = Field(0.03, ge=0)
    rounds: int = Field(100, ge=1)
    tolerance: float = Field(1e-8, gt=0)

    @property
    def abilities(self) -> Abilities:  # type: ignore[override]
        return Abilities(takes_several_series=True, gives_lag_zero=self.instantaneous)

    def _solve(self, design: Floats, d: int, lambda_a: float = 0.0) -> Floats:
        from retimecausal_adapters.dynotears._solver import solve

        penalties = np.full((design.shape[1], d), lambda_a)
        penalties[:d] = self.lambda_w
        free = np.ones(penalties.shape, dtype=bool)
        free[:d] = self.instantaneous & ~np.eye(d, dtype=bool)
        return solve(design, penalties, free, self.rounds, self.tolerance)

    def _links(self, rows: LaggedRows, coefficients: Floats) -> Flags:
        from retimecausal_adapters.dynotears._solver import without_cycles

        d, acyclic = coefficients.shape[1], coefficients.copy()
        acyclic[:d] *= without_cycles(np.abs(coefficients[:d]) > self.threshold, coefficients[:d])
        return super()._links(rows, acyclic)


class Dynotears(_DynotearsOptions):
    """DYNOTEARS: a sparse linear model, with lag-0 weights held acyclic.

    Attributes:
        lambda_a: The L1 weight of the lagged coefficients.
    """

    name = "dynotears"

    lambda_a: float = Field(0.01, ge=0)

    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Graph:
        rows = LaggedRows.of(data, max_lag)
        coefficients = self._solve(rows.design, len(rows.scale), self.lambda_a)
        return rows.graph(self._links(rows, coefficients), ranked(rows, coefficients), coefficients)


class DynotearsKernel(WithPresets, _DynotearsOptions):
    """DYNOTEARS*: DYNOTEARS with a sparse random-feature regression on the past.

    Attributes:
        n_features: The random Fourier features for each lag.
        bandwidth: σ² of the Gaussian kernel. By default 10, or d / 2 above 20 variables.
        penalty: The L1 weight of the features' coefficients.
        back_projection: How those become one coefficient for each input.
        preset: ``paper`` takes the options that are not given from the paper's table.
    """

    name = "dynotears-kernel"
    presets: ClassVar = {"paper": {"n_features": 400, "bandwidth": 10.0, "penalty": 1e-4}}

    # The back-projection is never exactly zero, unlike a lasso coefficient.
    threshold: float = Field(0.01, ge=0)
    n_features: int = Field(400, ge=1)
    bandwidth: float | None = Field(None, gt=0)
    penalty: float = Field(1e-4, ge=0)
    back_projection: Literal["mean-jacobian", "rms-jacobian", "frequencies"] = "mean-jacobian"
    preset: Literal["paper"] | None = None

    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Graph:
        from retimecausal.paper import KernelRegression

        rows = LaggedRows.of(data, max_lag)
        present, past, d = rows.present, rows.windows[:, 1:], len(rows.scale)
        regression = KernelRegression(
            n_features=self.n_features,
            bandwidth=self.bandwidth,
            penalty=self.penalty,
            back_projection=self.back_projection,
            random_state=seed,
        ).fit(past, present)
        # What the past cannot predict holds the lag-0 structure. The past is then fitted again,
        # to what that structure leaves.
        instantaneous = self._solve(present - regression.predict(past), d)
        if instantaneous.any():
            regression.fit(past, present - present @ instantaneous)
        coefficients = np.vstack([instantaneous, *regression.influence_])
        return rows.graph(self._links(rows, coefficients), np.abs(coefficients))


@hookimpl
def retime_methods() -> list[type[Method]]:
    return [Dynotears, DynotearsKernel]
