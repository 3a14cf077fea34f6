import numpy as np
import pytest


@pytest.fixture(scope="session")
def simulate():
    """A function that runs a system given as {(cause, effect, lag): weight or function}.

    Lag-0 links must lead from a lower variable to a higher one.
    """

    def run(links, d, steps=1000, *, missing=0.0, noise="normal", seed=0):
        rng = np.random.default_rng(seed)
        size = (steps + 50, d)
        x = rng.standard_t(3, size) if noise == "t" else getattr(rng, noise)(size=size)
        x = (x - x.mean(axis=0)) / x.std(axis=0)
        ordered = sorted(links.items(), key=lambda item: item[0][1])
        for t in range(10, len(x)):
            for (cause, effect, lag), g in ordered:
                value = x[t - lag, cause]
                x[t, effect] += g(value) if callable(g) else g * value
        full = x[50:]
        return np.where(rng.random(full.shape) < missing, np.nan, full), full

    return run


@pytest.fixture(scope="session")
def links_of():
    """A function that gives a fitted estimator's links as a set of (cause, effect, lag)."""
    return lambda model: set(map(tuple, np.argwhere(model.graph_.adjacency).tolist()))
