"""Array types, and the one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# For the sketch, which is known to a few digits only, and too large for the processor's caches.
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
# Unsigned, so that a kernel that indexes with them need not check for negative numbers.
Rows = NDArray[np.uint32]

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: F) -> F:
    """Compile ``function`` on first use, and keep the machine code on disk."""
    return cast(F, numba.njit(function, cache=True, nogil=True, **_OPTIONS))


def inlined(function: F) -> F:
    """Compile ``function`` into the kernels that call it. Python cannot call it."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(F, numba.njit(function, **options))
