import numpy as np
import pytest
from scipy import signal

from retimecausal import ReTimeCausal

OWN = {(j, j, 1): 0.5 for j in range(6)}


class System:
    """Six persistent variables with four links, and the means of adding to them."""

    links = {(0, 1, 1): 0.4, (1, 2, 2): -0.4, (3, 4, 1): 0.4, (2, 5, 1): 0.35} | OWN
    pairs = frozenset({(0, 1), (1, 2), (3, 4), (2, 5)})

    def __init__(self, simulate):
        self.rng, self.t = np.random.default_rng(1), np.arange(2000)[:, None]
        self.x = simulate(self.links, 6, 2000)[0]
        self.sizes = self.rng.uniform(0.5, 1, 6) * [1, -1, 1, 1, -1, 1]

    def autoregression(self, persistence):
        shocks = self.rng.standard_normal((2000, 1))
        return signal.lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], shocks, axis=0)

    def fit(self, x, missing=0.3, max_lag=2, seed=0, **options):
        gaps = np.random.default_rng(2).random(np.shape(x)) < missing
        return ReTimeCausal(max_lag, random_state=seed, **options).fit(
            x + np.where(gaps, np.nan, 0)
        )


@pytest.fixture
def system(simulate):
    return System(simulate)


@pytest.fixture(scope="session")
def pairs_of():
    """A function that gives the linked pairs of different variables."""
    return lambda model: {(a, b) for a, b in np.argwhere(model.graph_.summary()).tolist() if a != b}
