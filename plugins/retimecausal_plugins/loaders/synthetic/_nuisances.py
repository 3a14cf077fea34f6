"""What real series contain besides their links."""

from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, Field, ValidationInfo

from retimecausal_plugins.loaders._random import Floats, signed_uniform

Shape = tuple[int, ...]

STANDARD_SIZES = {
    "sensor_noise": 0.6,
    "cycle": 2.0,
    "drift": 0.08,
    "trend": 3.0,
    "level_shifts": 1.5,
    "hidden_driver": 0.9,
    "volatility": 0.2,
    "products": 5,
}
DRIVER_PERSISTENCE = 0.8
VOLATILITY_PERSISTENCE = 0.97
SHIFTS = 2


def _standard_if_true(size: Any, info: ValidationInfo) -> Any:
    return STANDARD_SIZES[str(info.field_name)] if size is True else size


OrStandard = BeforeValidator(_standard_if_true)
Size = Annotated[float, Field(ge=0, le=100), OrStandard]


class Nuisances(BaseModel, defer_build=True):
    """Each option is a size, or ``True`` for the standard one.

    Arrays are [step, series, variable]. Each nuisance draws from a stream of its own, so that it
    is the same alone and with others.
    """

    sensor_noise: Size = 0
    cycle: Size = 0
    cycle_period: float = Field(24.0, ge=2, allow_inf_nan=False)
    drift: Size = 0
    trend: Size = 0
    level_shifts: Size = 0
    hidden_driver: Size = 0
    volatility: Annotated[float, Field(ge=0, le=1), OrStandard] = 0

    def _disturb(self, noise: Floats, scales: Floats, rng: np.random.Generator) -> Floats:
        """The noise of the equations, with its moving scale and the hidden driver."""
        volatility_rng, driver_rng = rng.spawn(2)
        common = (*noise.shape[:2], 1)
        if self.volatility:
            log_scale = _autoregression(VOLATILITY_PERSISTENCE, common, volatility_rng)
            noise = noise * np.exp(self.volatility * log_scale)
        if self.hidden_driver:
            loadings = scales * signed_uniform(1 / 3, 1, len(scales), driver_rng)
            driver = _autoregression(DRIVER_PERSISTENCE, common, driver_rng)
            noise = noise + self.hidden_driver * loadings * driver * np.sqrt(
                1 - DRIVER_PERSISTENCE**2
            )
        return noise

    def _read_off(self, states: Floats, spread: Floats, rng: np.random.Generator) -> Floats:
        """The readings of ``states``. ``spread`` is each variable's unit of size."""
        shape = states.shape
        parts = [
            (self.sensor_noise, lambda rng: rng.standard_normal(shape)),
            (self.cycle, lambda rng: _cycle(self.cycle_period, shape, rng)),
            (self.drift, lambda rng: _drift(shape, rng)),
            (self.trend, lambda rng: _trend(shape, rng)),
            (self.level_shifts, lambda rng: _level_shifts(shape, rng)),
        ]
        for (size, draw), stream in zip(parts, rng.spawn(len(parts)), strict=True):
            if size:
                states = states + size * spread * draw(stream)
        return states


def _autoregression(persistence: float, shape: Shape, rng: np.random.Generator) -> Floats:
    """AR(1) along the first axis, with shocks of unit variance."""
    from scipy.signal import lfilter

    return np.asarray(lfilter([1], [1, -persistence], rng.standard_normal(shape), axis=0))


def _cycle(period: float, shape: Shape, rng: np.random.Generator) -> Floats:
    steps, _, d = shape
    amplitude, phase = rng.uniform(0.35, 1, d), rng.uniform(0, 2 * np.pi, d)
    return amplitude * np.sin(2 * np.pi * np.arange(steps)[:, None, None] / period + phase)


def _drift(shape: Shape, rng: np.random.Generator) -> Floats:
    shared = rng.choice([-1, 1], shape[2]) * rng.standard_normal((*shape[:2], 1))
    return np.cumsum(shared + rng.standard_normal(shape) / 2, axis=0)


def _trend(shape: Shape, rng: np.random.Generator) -> Floats:
    return np.linspace(0, 1, shape[0])[:, None, None] * signed_uniform(0.5, 1, shape[2], rng)


def _level_shifts(shape: Shape, rng: np.random.Generator) -> Floats:
    steps, series, d = shape
    moments = steps * rng.uniform(0.1, 0.9, (SHIFTS, 1, series, 1))
    jumps = signed_uniform(2 / 3, 4 / 3, (SHIFTS, 1, series, d), rng)
    return np.asarray((jumps * (np.arange(steps)[:, None, None] >= moments)).sum(axis=0))
