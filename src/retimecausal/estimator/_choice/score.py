"""The optional parts, and the penalised likelihood by which all models are compared."""

from retimecausal.estimator._parts.baseline import Baseline
from retimecausal.estimator._parts.curves import Curves
from retimecausal.estimator._parts.heavy_tails import HeavyTails
from retimecausal.estimator._parts.hidden import Drivers
from retimecausal.estimator._parts.interactions import Interactions
from retimecausal.estimator._parts.lag_zero import LagZero
from retimecausal.estimator._parts.levels import Levels
from retimecausal.estimator._parts.long_delays import LongDelays
from retimecausal.estimator._parts.part import Part
from retimecausal.estimator._parts.season import Season
from retimecausal.estimator._parts.sensor_noise import SensorNoise
from retimecausal.estimator._parts.shared_drift import SharedDrift
from retimecausal.estimator._parts.volatility import MovingScale
from retimecausal.estimator._search.search import Search

# Those that are in the mean are tried in this order.
PARTS: tuple[Part, ...] = (
    Levels(),
    Season(),
    Baseline(),
    SharedDrift(),
    Drivers(),
    SensorNoise(),
    MovingScale(),
    HeavyTails(),
    LongDelays(),
    Curves(),
    Interactions(),
    LagZero(),
)


def held(search: Search) -> dict[str, Part]:
    """The candidates that are in the model, and the part of each."""
    return {candidate: part for part in PARTS for candidate in part.held(search)}


def fit(search: Search) -> float:
    """The log-likelihood of the readings, in their own units. It takes no draws."""
    return search.exact.approximate_log_likelihood + search.problem.log_jacobian


def price(search: Search) -> float:
    """The log-likelihood that all the model's terms and parts must earn."""
    return search.thresholds.price() + sum(p.price(search) for p in PARTS if p.held(search))


def score(search: Search) -> float:
    return fit(search) - price(search)
