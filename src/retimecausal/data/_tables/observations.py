"""What a table holds once its layout is known, and before there is a grid."""

from dataclasses import dataclass

import pandas as pd

from retimecausal.data._time.digits import Floats
from retimecausal.data._time.grid import Ints

Variables = dict[str, tuple[Ints, Floats]]
"""For each variable, the positions of the rows in which it was read, and what was read."""


@dataclass(frozen=True, kw_only=True)
class Observations:
    """Readings, in the order of their rows.

    Attributes:
        times: For each row a timestamp, a duration or a number, named after its column.
        unit: What the times count, if they are numbers.
        timed: False if the times only number the rows.
        series: For each row, the position of its id in ``ids``.
        ids: The labels of the series, named after their columns; ``None`` for a single series.
        is_long: Whether the variables have rows of their own, and so perhaps rates of their own.
        counted: The variables that count events.
    """

    times: pd.Series
    unit: str
    timed: bool
    series: Ints
    ids: pd.Index | None
    variables: Variables
    is_long: bool
    counted: frozenset[str]
