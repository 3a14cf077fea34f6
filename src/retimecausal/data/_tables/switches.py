"""Columns of two words, such as yes and no, which are variables of 0 and 1."""

import numpy as np
import pandas as pd

from retimecausal.data._cells.kinds import GAPS
from retimecausal.data._cells.names import ID, QUANTITY, REMARK, SESSION, VARIABLE, WHERE, is_named
from retimecausal.data._cells.table import is_text
from retimecausal.data._time.digits import Floats

_OFF_AND_ON = [
    *("no yes", "n y", "f t", "off on", "closed open", "absent present", "inactive active"),
    *("dry wet", "low high", "down up", "stopped running", "ok alarm", "normal alarm", "ok fault"),
    *("nein ja", "nee ja", "nej ja", "n j", "non oui", "no si", "no sí", "aus an", "aus ein"),
    *("falsch wahr", "faux vrai", "falso verdadero", "none some"),
]
_PAIRS = {frozenset(pair.split()): tuple(pair.split()) for pair in _OFF_AND_ON}
_NO_STATE = ["none", "unavailable", "unknown"]
_FEWEST_CHANGES = 6


def two_words(column: pd.Series) -> tuple[str, str] | None:
    """The words for 0 and for 1, if the column is a variable that takes two."""
    if not is_text(column) or is_named(str(column.name), ID, SESSION, WHERE, VARIABLE, QUANTITY):
        return None
    if column.iloc[:1000].nunique() > 20:
        return None
    cells = column.str.lower()
    counts = cells[~cells.isin(GAPS - {"none"})].value_counts()
    counts = counts.drop(_NO_STATE, errors="ignore") if len(counts) > 2 else counts
    if len(counts) != 2:
        return None
    if pair := _PAIRS.get(frozenset(counts.index)):
        return pair[0], pair[1]
    # Any other two words are a label if they stay, or take strict turns.
    known = cells[cells.isin(counts.index)]
    changes = np.count_nonzero(np.diff((known == counts.index[0]).to_numpy(dtype=bool)))
    if is_named(str(column.name), REMARK) or not _FEWEST_CHANGES <= changes < len(known) - 1:
        return None
    # By the alphabet, so that all files of one study agree.
    return min(counts.index), max(counts.index)


def is_known_pair(words: tuple[str, str]) -> bool:
    return frozenset(words) in _PAIRS


def zeros_and_ones(column: pd.Series, words: tuple[str, str], notes: list[str]) -> Floats:
    notes.append(f"In {column.name!r}, {words[0]!r} is 0 and {words[1]!r} is 1.")
    off, on = ((column.str.lower() == word).to_numpy(dtype=bool) for word in words)
    return np.where(off | on, on, np.nan)
