"""What became of each candidate."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from retimecausal.estimator._choice.score import held
from retimecausal.estimator._parts.part import Move, Part
from retimecausal.estimator._search.search import Search

if TYPE_CHECKING:
    import pandas as pd

_TOO_LITTLE = "it gains less than the score can resolve"
_LINKS_PREFERRED = "links at lag 0 explain nearly as much, and are preferred"
_WITH_OTHERS = "it came in with another part, or in the final selection"


@dataclass(frozen=True)
class _Entry:
    """The last word on a candidate.

    Attributes:
        gain: The score with it less the score without; NaN if it was not tried.
        won: Whether the search kept it.
    """

    part: Part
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

    def add_obstacle(self, part: Part, candidate: str, reason: str) -> None:
        self._entries.setdefault(candidate, _Entry(part, reason))

    def add_trial(
        self, part: Part, move: Move, lead: tuple[float, float], made: bool, converged: bool
    ) -> None:
        """``lead`` is what the move gained, and what it had to."""
        (gain, margin), old, won = lead, self._entries.get(move.candidate), made == move.adds
        gain = gain if move.adds else -gain
        if move.adds and old and old.won:  # It was in already, and the move would have grown it.
            gain, won, converged = old.gain + gain * made, True, converged and old.converged
        if won:
            reason = "it raises the score" if gain > 0 else "the score cannot tell it from none"
        elif gain <= 0:
            reason = "it lowers the score"
        else:
            reason = _TOO_LITTLE if gain > margin else _LINKS_PREFERRED
        self._entries[move.candidate] = _Entry(part, reason, gain, won, converged)

    def links_were_preferred(self) -> bool:
        """Whether a driver had the higher score, and gave way to links at lag 0."""
        return any(entry.reason == _LINKS_PREFERRED for entry in self._entries.values())

    def frame(self, search: Search) -> "pd.DataFrame":
        """With the outcomes that the finished ``search`` bears out."""
        import pandas as pd

        rows, parts = [], held(search)
        for name in self._entries | parts:
            entry = self._entries.get(name) or _Entry(parts[name], _WITH_OTHERS)
            status, reason = _verdict(entry, name in parts, entry.part.is_required(search))
            reason += "" if entry.converged else ", but its trial did not converge"
            rows.append((name, entry.part.option, status, entry.gain, reason, entry.converged))
        columns = ["candidate", "option", "status", "gain", "reason", "converged"]
        return pd.DataFrame(rows, columns=columns)


def _verdict(entry: _Entry, is_held: bool, is_required: bool) -> tuple[str, str]:
    """The status, and its reason."""
    if is_required and (is_held or entry.won):
        empty = "" if is_held else ", though it came out empty"
        return "kept", f"the option {entry.part.option} asks for it{empty}"
    if is_held:
        return "kept", entry.reason if entry.won else _WITH_OTHERS
    if entry.won:
        return "rejected", "nothing of it was left in the end"
    return "not tried" if np.isnan(entry.gain) else "rejected", entry.reason
