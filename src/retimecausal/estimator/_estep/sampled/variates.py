"""Random numbers for the sampler, which needs tens of millions of them in a fit.

They are picked from a table of equally likely values, which is about ten times as fast as numpy's
exact algorithms. What that leaves out is the outermost 0.01% of each tail.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from retimecausal.estimator._simd import Pointer
from retimecausal.estimator._types import Floats, inlined

_BITS = 12
_LEVELS = (np.arange(2**_BITS) + 0.5) / 2**_BITS
NORMAL, EXPONENTIAL = special.ndtri(_LEVELS), -np.log(_LEVELS)
_STEP, _SHIFTS = (
    np.uint64(0x9E3779B97F4A7C15),
    (np.uint64(30), np.uint64(27), np.uint64(64 - _BITS)),
)
_FACTORS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@lru_cache
def chi_square(dof: float) -> Floats:
    """The table of a χ² variable; of the constant 1 for infinite ``dof``."""
    return special.chdtri(dof, _LEVELS) if dof < np.inf else np.ones_like(_LEVELS)


def streams_of(rng: np.random.Generator, count: int) -> list[np.random.Generator]:
    """One for each chain, so that the chains can run in any order."""
    return [np.random.default_rng(seed) for seed in rng.integers(2**63, size=count)]


@inlined
def pick(table: Pointer, out: Pointer, n: int, seed: Pointer) -> None:
    """Fill ``out`` from ``table``, at places that SplitMix64 (Steele et al. 2014) gives."""
    state = seed[0]
    for k in range(n):
        state += _STEP
        z = (state ^ (state >> _SHIFTS[0])) * _FACTORS[0]
        z = (z ^ (z >> _SHIFTS[1])) * _FACTORS[1]
        out[k] = table[z >> _SHIFTS[2]]
    seed[0] = state
