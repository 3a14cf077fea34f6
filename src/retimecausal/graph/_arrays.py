"""The arrays that a graph can hold."""

import numpy as np

# Each array's type, its number of axes, and its value for a variable that was left out.
ARRAYS: dict[str, tuple[type, int, float]] = {
    "adjacency": (bool, 3, False),
    "scores": (float, 3, 0.0),
    "p_values": (float, 3, 1.0),
    "weights": (float, 3, 0.0),
    "standard_errors": (float, 3, np.nan),
    "pair_scores": (float, 2, 0.0),
    "testable": (bool, 2, False),
}
