"""Comments above a table, one of which may be its header."""

import re

from retimecausal.data._cells.kinds import is_comment, is_value, uncommented
from retimecausal.data._formats.delimited import Row

# Between spaces, a remark can have as many words as the table has columns.
_PROSE = (
    r"(?i)the|of|from|by|for|with|and|are|is|was|were|this|data|::?|=|.*[a-z][:.,]|.*\w ?(: |=).*"
)


def without_remarks(rows: list[Row]) -> list[Row]:
    """The rows without their comments, except those just above the data that can name it."""
    plain = [row for row in rows if not _is_remark(row[1])]
    if len(plain) in (0, len(rows)) or _is_labelled(rows[-1][1], plain):
        return rows
    data = plain[len(plain) // 2 :]
    least, most = min(_width(cells) for _, cells in data), max(len(cells) for _, cells in data)
    first = next((n for n, cells in plain if len(cells) >= least and any(map(is_value, cells))), 0)
    names: list[Row] = []
    for number, cells in reversed([row for row in rows if row[0] < first]):
        if not _is_remark(cells) or not re.search(r"\w", "".join(cells)):
            continue
        if not least <= _width(cells) <= most or _is_prose(cells):
            break
        names.append((number, cells))
    # A title above the comments is no header either.
    last = max((n for n, cells in rows if n < first and _is_remark(cells)), default=0)
    return sorted([row for row in plain if row[0] > last or _width(row[1]) >= least] + names)


def _is_remark(cells: list[str]) -> bool:
    """A logger may call its column of row numbers "#"."""
    return is_comment(cells[0]) and not (cells[0] == "#" and len(cells) > 2 and all(cells[1:3]))


def _is_labelled(last: list[str], plain: list[Row]) -> bool:
    """Whether the rows of data themselves start with the mark, as tags and colours do."""
    return is_comment(last[0]) and any(map(is_value, last[1:])) and len(plain) < 3


def _width(cells: list[str]) -> int:
    return max(j + 1 for j, cell in enumerate(cells) if cell)


def _is_prose(cells: list[str]) -> bool:
    words = [re.sub(r" ?\(.*\)$", "", word) for word in (uncommented(cells[0]), *cells[1:])]
    # "data" is a date in several languages, and is then the first name.
    return any(re.fullmatch(_PROSE, word) for word in words[words[0].lower() == "data" :])
