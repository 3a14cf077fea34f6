"""Array types, and the one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
# Unsigned, so that a kernel that indexes with them need not check for negative numbers.
Rows = NDArray[np.uint32]

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "fastmath": {"reassoc", "contract", "arcp"},
    "error_model": "numpy",
}


def kernel(function: F) -> F:
    """Compile ``function`` on first use, and keep the machine code on disk."""
    return cast(F, numba.njit(function, **_OPTIONS))


def inlined(function: F) -> F:
    """Compile ``function`` into the kernels that call it, which saves counting references."""
    return cast(F, numba.njit(function, inline="always", **_OPTIONS))
