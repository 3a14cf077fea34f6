"""The shape of a nonlinear link."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Curve:
    """What a cause at value ``x`` adds to its effect ``lag`` steps later, in the data's units.

    A curve is known up to a constant: ``y`` averages to zero over the values the cause takes.
    """

    cause: str
    effect: str
    lag: int
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    standard_error: NDArray[np.float64] | None = None
