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
    "shares": (float, 3, 0.0),
    "stability": (float, 3, 0.0),
    "grades": (int, 3, 0),
    "only_from": (float, 3, np.nan),
    "only_until": (float, 3, np.nan),
}

# The names of the numbers in ``grades``; 0 is no link.
GRADES = ("", "weak", "likely", "strong")

# The arrays that describe a single link, and what each is called there.
LINK_COLUMNS = {
    "p_values": "p_value",
    "weights": "weight",
    "standard_errors": "standard_error",
    "shares": "share",
    "stability": "stability",
    "grades": "grade",
    "only_from": "only_from",
    "only_until": "only_until",
}
