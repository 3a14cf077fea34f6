"""How finely a variable was written, and so how far rounding can have moved its readings."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_SAMPLE = 200
_DIGITS = np.arange(1, 13)[:, None]


def resolution(column: Floats) -> float:
    """The unit of the last digit, whether the decimals or the significant digits were fixed."""
    sizes = np.abs(column[np.abs(column) > 1e-280])
    if not len(sizes):
        return 0.0
    largest, sizes = sizes.max(), sizes[:: len(sizes) // _SAMPLE + 1]
    single = np.array_equal(sizes, sizes.clip(max=1e38).astype(np.float32))
    # A formula's own arithmetic loses a few bits.
    found = error = largest * (3e-7 if single and (sizes % 1).any() else 1e-13)
    decades = 10.0 ** np.floor(np.log10(sizes))
    units = 10.0 ** (1 - _DIGITS)
    for scales in (decades.max(), decades):
        digits = sizes / (scales * units)
        allowed = np.minimum(digits * error / largest, 0.05)
        if (whole := (np.abs(digits - digits.round()) <= allowed).all(axis=1)).any():
            found = max(found, decades.max() * units[whole.argmax(), 0])
    return float(found)
