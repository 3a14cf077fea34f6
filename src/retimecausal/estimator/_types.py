"""Array types, and the one way in which kernels are compiled."""

import hashlib
import inspect
import re
import sys
from collections.abc import Callable
from functools import cache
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
    """Compile ``function`` on first use, and keep the machine code on disk.

    numba notices an edit only to a kernel's own file. But it files the code under the kernel's
    name, so that gains a digest of all else that goes into the code.
    """
    function.__qualname__ += f"_{_digest(function.__module__)}{_digest(__name__)}"
    return cast(F, numba.njit(function, cache=True, nogil=True, **_OPTIONS))


def inlined(function: F) -> F:
    """Compile ``function`` into the kernels that call it. Python cannot call it."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(F, numba.njit(function, **options))


@cache
def _digest(name: str) -> str:
    """Of a module's source, the constants and records that it uses, and the code that it calls."""
    module = sys.modules[name]
    try:
        source = inspect.getsource(module)
    except OSError:  # A frozen program cannot be edited.
        return ""
    parts = [source]
    for first, second in sorted(set(re.findall(r"(\w+)(?:\.(\w+))?", source))):
        value = vars(module).get(first)
        value = getattr(value, second, None) if inspect.ismodule(value) else value
        # Compiled functions wrap the one that was written.
        home = getattr(getattr(value, "__wrapped__", None), "__module__", name)
        if isinstance(value, int | float):
            parts.append(repr(value))
        elif home != name and home.partition(".")[0] == name.partition(".")[0]:
            parts.append(_digest(home))
        elif inspect.isclass(value):
            parts.append(repr(getattr(value, "_fields", "")))
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:8]
