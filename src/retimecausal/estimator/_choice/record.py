"""What became of each candidate."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from retimecausal.estimator._parts.part import Move

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class _Entry:
    """The last word on a candidate.

    Attributes:
        gain: The score with it less the score without; NaN if it was not tried.
        won: Whether the search kept it.
    """

    option: str
    reason: str
    gain: float = np.nan
    won: bool = False
    converged: bool = True


class Record:
    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}

    def gain(self, candidate: str) -> float:
        return self._entries[candidate].gain if candidate in self._entries else np.nan

    def forget_obstacles(self) -> None:
        """They are found anew for each model."""
        self._entries = {name: e for name, e in self._entries.items() if not np.isnan(e.gain)}

    def add_obstacle(self, option: str, candidate: str, reason: str) -> None:
        self._entries.setdefault(candidate, _Entry(option, reason))

    def add_trial(
        self, option: str, move: Move, gain: float, made: bool, required: bool, converged: bool
    ) -> None:
        old, won = self._entries.get(move.candidate), made == move.adds
        gain = gain if move.adds else -gain
        if move.adds and old and old.won:  # It was in already, and the move would have grown it.
            gain, won, converged = old.gain + gain * made, True, converged and old.converged
        if required:
            reason = f"the option {option} asks for it"
        elif won:
            reason = "it raises the score" if gain > 0 else "the score cannot tell it from none"
        elif gain <= 0:
            reason = "it lowers the score"
        else:
            reason = _TOO_LITTLE if gain > move.margin else _LINKS_PREFERRED
        self._entries[move.candidate] = _Entry(option, reason, gain, won, converged)

    def links_were_preferred(self) -> bool:
        """Whether a driver had the higher score, and gave way to links at lag 0."""
        return any(entry.reason == _LINKS_PREFERRED for entry in self._entries.values())

    def frame(self, held: dict[str, str]) -> "pd.DataFrame":
        """``held`` has the candidates of the finished model, and the option of each."""
        import pandas as pd

        rows, entries = [], self._entries
        for name in entries | held:
            entry = entries.get(name) or _Entry(held[name], _WITH_OTHERS)
            status, reason = "not tried" if np.isnan(entry.gain) else "rejected", entry.reason
            if name in held:
                status, reason = "kept", reason if entry.won else _WITH_OTHERS
            elif entry.won:
                reason = "nothing of it was left in the end"
            reason += "" if entry.converged else ", but its trial did not converge"
            rows.append((name, entry.option, status, entry.gain, reason, entry.converged))
        columns = ["candidate", "option", "status", "gain", "reason", "converged"]
        return pd.DataFrame(rows, columns=columns)


_TOO_LITTLE = "it gains less than the score can resolve"
_LINKS_PREFERRED = "links at lag 0 explain nearly as much, and are preferred"
_WITH_OTHERS = "it came in with another part, or in the final selection"
