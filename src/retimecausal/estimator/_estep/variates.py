"""Random numbers for the sampler, which needs tens of millions of them in a fit.

They are picked from a table of equally likely values, which is about ten times as fast as numpy's
exact algorithms. What that leaves out is the outermost 0.01% of each tail.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from retimecausal.estimator._types import Floats, kernel

_BITS = 12
_LEVELS = (np.arange(2**_BITS) + 0.5) / 2**_BITS
NORMAL, EXPONENTIAL = special.ndtri(_LEVELS), -np.log(_LEVELS)


@lru_cache
def chi_square(dof: float) -> Floats:
    """The table of a χ² variable; of the constant 1 for infinite ``dof``."""
    return special.chdtri(dof, _LEVELS) if dof < np.inf else np.ones_like(_LEVELS)


@kernel
def pick(table: Floats, out: Floats, rng: np.random.Generator) -> None:
    """Fill ``out`` from ``table``, at places that SplitMix64 (Steele et al. 2014) gives."""
    state = np.uint64(rng.random() * 2.0**53)
    for k in range(len(out)):
        state += np.uint64(0x9E3779B97F4A7C15)
        z = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        out[k] = table[z >> np.uint64(64 - _BITS)]
