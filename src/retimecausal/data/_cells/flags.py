"""Columns that only qualify the readings of another: its flags, codes of quality and times."""

import re
from collections import Counter
from collections.abc import Collection

import pandas as pd

from retimecausal.data._cells.names import FLAG, VALUE, is_named, words

_MOST_LEVELS = 16
_SAMPLE_ROWS = 2000
_QUALIFIED = re.compile(rf"(?:(.+?) )??({FLAG}|quality|status)(?: \d+)?|({FLAG}) (.+)")
_TELLING = re.compile(r"(?i)flag|q[acfn]|quali|status|symbol")


def is_flag(column: pd.Series) -> bool:
    """Whether a column holds a few codes, or no numbers at all."""
    cells = column.iloc[:: len(column) // _SAMPLE_ROWS + 1].dropna()
    levels = [str(cell).removesuffix(".0") for cell in cells.unique().tolist()]
    numbers = [level for level in levels if re.fullmatch(r"[-+<]?[\d.,]+(e[-+]?\d+)?", level)]
    few = len(numbers) <= min(_MOST_LEVELS, len(column) / 4)
    return few and all(number.lstrip("-").isdigit() for number in numbers)


def repeated_flags(table: pd.DataFrame) -> list[int]:
    """The positions of the flags among columns that share a name."""
    names = table.columns.tolist()
    flags = []
    for name in (name for name, count in Counter(names).items() if name and count > 1):
        places = [j for j, each in enumerate(names) if each == name]
        found = [j for j in places if is_flag(table.iloc[:, j])]
        # Side by side, the first is the measurement, even if it is a whole number.
        beside = places[1] == places[0] + 1 and not _TELLING.search(name)
        flags += [j for j in found if not (beside and j == places[0] and found == places)]
    return sorted(flags)


def named_flags(table: pd.DataFrame) -> list[str]:
    """The columns of numbers that are called another's flag, as ``rain_qc`` is."""
    found = {
        name: parts
        for name in filter(_TELLING.search, table.columns.tolist())
        if (parts := _QUALIFIED.fullmatch(_without_unit(name)))
        and table[name].dtype.kind in "iuf"
        and is_flag(table[name])
    }
    stems = _stems(table.columns) if found else ()
    found = {n: p for n, p in found.items() if (p[1] or p[4] or "") in stems or not (p[1] or p[4])}
    # One "sleep quality" is a measurement, and so may a lone "flag" be.
    sure = [n for n, p in found.items() if (p[1] or p[4]) and is_named(p[2] or p[3], FLAG)]
    counts = Counter(parts[2] for parts in found.values())
    return [name for name, parts in found.items() if name in sure or counts[parts[2]] > 1]


def _stems(names: Collection[str]) -> set[str]:
    return {re.sub(rf" ({VALUE})$", "", _without_unit(name)) for name in names}


def _without_unit(name: str) -> str:
    return words(re.sub(r"[\[(][^\])]*[\])]", " ", name))
