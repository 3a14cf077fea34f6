"""What a table holds once its layout is known, and before there is a grid."""

from dataclasses import dataclass, replace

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
        censored: For some variables, the rows with a limit for a reading, and -1 or 1 for its side.
    """

    times: pd.Series
    unit: str
    timed: bool
    series: Ints
    ids: pd.Index | None
    variables: Variables
    is_long: bool
    counted: frozenset[str]
    censored: Variables

    def with_rows(self, rows: Ints, times: pd.Series, series: Ints) -> "Observations":
        """The same readings in another table, where each old row has become that of ``rows``."""
        variables, censored = (
            {name: (rows[at], values) for name, (at, values) in each.items()}
            for each in (self.variables, self.censored)
        )
        return replace(self, times=times, series=series, variables=variables, censored=censored)
