"""Times that start again: the prompts of each day of a diary, or the trials of each block."""

import numpy as np

from retimecausal.data._cells.names import (
    DAY,
    ID,
    MAYBE_TIME,
    OCCASION,
    QUANTITY,
    VARIABLE,
    WHERE,
    is_named,
)
from retimecausal.data._tables.columns import Columns
from retimecausal.data._tables.keys import separating
from retimecausal.data._tables.parts import Parts
from retimecausal.data._tables.when import tells_the_hour


def find_rounds(
    columns: Columns, parts: Parts, keys: tuple[str, ...]
) -> tuple[str, tuple[str, ...]] | None:
    """The column that counts within a round, and the day or other time that tells rounds apart.

    ``parts`` are what would otherwise be the time, and ``keys`` the labels that a user named.
    """
    days = [name for name in columns.named(DAY) if columns.is_whole(name)]
    days = [name for name in days + columns.dates() if columns.repeats([name]) > 0]
    days = [name for name in days if not tells_the_hour(columns, name)]
    if days and (prompts := list(filter(columns.is_whole, columns.named(OCCASION)))):
        return prompts[0], (days[0],)
    if parts and not (len(parts) == 1 and parts.get("time") in days):
        return None
    outer = list(parts.values()) or days[:1]
    for name in columns.wholes():
        if name in outer or not _starts_again(columns, name):
            continue
        others = [*keys, *separating(columns, [name, *outer, *keys])]
        if columns.repeats([name, *outer, *others]) > 0.02 or _is_key(columns, name, outer, others):
            continue
        # Each round is one stretch of rows, which the rows of a panel at one time are too.
        stretches = np.count_nonzero(np.diff(columns.groups([*outer, *others]))) + 1
        if stretches == columns.count([*outer, *others]) <= len(columns.table) / 3:
            return name, tuple(outer)
    return None


def _starts_again(columns: Columns, name: str) -> bool:
    moves = np.diff(columns.values(name))
    return bool(np.sum(moves == 1) > len(moves) / 2 and (moves < 0).any())


def _is_key(columns: Columns, name: str, days: list[str], others: list[str]) -> bool:
    """Whether the counter is likelier to number the sites or the items of each day."""
    if is_named(name, MAYBE_TIME, "trial( no)?"):
        return False
    if is_named(name, ID, WHERE, VARIABLE, QUANTITY):
        return True
    measurements = len(columns.free) + len(columns.kept) - len({name, *days, *others})
    of_people = bool(others) and not any(is_named(other, WHERE) for other in others)
    return bool(days) and not (of_people and measurements > 1)
