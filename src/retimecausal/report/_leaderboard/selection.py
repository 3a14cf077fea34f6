"""Choose the rows, data sets and scores that a leaderboard shows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import pandas as pd

from retimecausal._errors import InputError, unknown


@dataclass(frozen=True)
class Selection:
    """Names, or patterns with ``*`` and ``?``. Where there are none, all is shown."""

    rows: Sequence[str] = ()
    datasets: Sequence[str] = ()
    scores: Sequence[str] = ()

    def of_runs(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The references stay, for they are what the other rows are read against."""
        if self.datasets:
            runs = runs[runs["dataset"].isin(_matching("data set", self.datasets, runs["dataset"]))]
        if self.rows:
            labels = _matching("row", self.rows, runs["label"])
            runs = runs[runs["label"].isin(labels) | runs["reference"]]
        return runs.reset_index(drop=True)

    def of_scorers(self, scorers: dict[str, bool]) -> dict[str, bool]:
        if not self.scores:
            return scorers
        return {name: scorers[name] for name in _matching("score", self.scores, scorers)}


def _matching(what: str, patterns: Sequence[str], names: Iterable[str]) -> list[str]:
    """In the order of the patterns. A name that looks like a pattern means only itself."""
    known, found = list(dict.fromkeys(names)), []
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        # Labels hold lists of options, so a bracket is only a bracket.
        matches = [name for name in known if fnmatchcase(name, pattern.replace("[", "[[]"))]
        if not matches:
            raise InputError(unknown(what, pattern, known))
        found += [pattern] if pattern in known else matches
    return found
