"""Find the names of the columns among the titles, comments and units above a table."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby, islice, pairwise, zip_longest

from retimecausal._errors import InputError
from retimecausal.data._cells.kinds import is_time, is_value, is_word, tidy, uncommented
from retimecausal.data._cells.periods import runs_across
from retimecausal.data._formats.comments import without_remarks
from retimecausal.data._formats.delimited import Row
from retimecausal.data._text import undefuse
from retimecausal.data._wording import joined, option

_TELLING_COLUMNS = 200
_UNIT = (
    r"(?i)[\[(].*[\])]|[^ ]{0,4}[°%/²³µ][^ ]{0,5}|[kcm]?[mgl]|[hk]?pa|deg ?[cf]?|k?wh?|ppm|sec|min"
    r"|units?|utc|eur|usd|pcs|yyyy.*|#?yr|mo|dy|hr|mn|ts|rn"
)


@dataclass(frozen=True)
class Header:
    """The names of the columns, the number of the last row above the data, and likely flags."""

    names: list[str]
    end: int
    flags: Sequence[int] = ()


def find_header(head: list[Row], given: Sequence[int] | None, notes: list[str]) -> Header:
    """The header among a file's first rows. ``given`` are the numbers of its rows, if known."""
    filled = [row for row in head if any(row[1])]
    if not filled:
        raise InputError("the file is empty")
    if given:
        return _as_given(filled, given)
    rows = without_remarks(filled)
    header, start = _locate([cells for _, cells in rows])
    if start == len(rows):
        raise InputError("the file has a header, but no rows of data")
    if header is not None and _is_a_detail(rows[header][1], rows[start:]):
        header = None
    if given is not None or header is None:
        start = header if header is not None and any(map(is_value, rows[header][1])) else start
        if rows[start][0] > filled[0][0]:
            notes.append(f"The table starts in row {rows[start][0]}; what is above was skipped.")
        notes.append("The table has no header, so its columns are called x0, x1 and so on.")
        width = max(len(cells) for _, cells in rows[start:])
        return Header([f"x{j}" for j in range(width)], rows[start][0] - 1)

    flags = _flags(rows[:start])
    names, used = _names_beside(flags, rows[:start]) if flags else _names(rows[:start], header)
    if rows[header][1][0] != uncommented(rows[header][1][0]):
        notes.append(
            f"The names are from a comment. If it has none, give {option('header', 'none')}."
        )
    if len(used) > 1:
        notes.append(f"The names were joined from rows {joined(list(map(str, used)))}.")
    if used[0] > filled[0][0]:
        notes.append(f"The header is row {used[0]}; what is above it was skipped.")
    if skipped := [str(number) for number, _ in rows[header:start] if number not in used]:
        which = f"Row {skipped[0]} was" if len(skipped) == 1 else f"Rows {joined(skipped)} were"
        notes.append(f"{which} taken for units or codes, and skipped.")
    return Header(_with_row_names(names, rows[start:]), rows[start - 1][0], flags)


def too_many_cells(row: Row, width: int) -> InputError:
    return InputError(
        f"row {row[0]} has {len(row[1])} cells, but the header has {width}; put quotation marks "
        f"around cells that hold the separator, or name it, as in {option('separator', ';')}"
    )


def _as_given(rows: list[Row], numbers: Sequence[int]) -> Header:
    by_number = dict(rows)
    if absent := [number for number in numbers if number not in by_number]:
        raise InputError(f"row {absent[0]} is empty or not near the top, so it is no header")
    names = _joined([by_number[number] for number in sorted(numbers)])
    below = [row for row in rows if row[0] > max(numbers)]
    _, start = _locate([names, *(cells for _, cells in below)])
    units = below[: max(start - 1, 0)] if start <= len(below) else []
    return Header(names, units[-1][0] if units else max(numbers))


def _is_a_detail(cells: list[str], data: list[Row]) -> bool:
    """Whether a row has values, and too few cells for the data, as a station's details do."""
    width = max(j for j, cell in enumerate(cells) if cell)
    wider = all(any(row[width + 2 :]) for _, row in data[:20])
    return wider and sum(map(is_value, cells)) > 1


def _flags(rows: list[Row]) -> list[int]:
    """The columns that repeat the name to their left, and alone have a word below it."""
    for at in range(max(len(rows) - 4, 0), len(rows) - 1):
        names, lower = rows[at][1], [cells for _, cells in rows[at + 1 :]]
        below = [
            any(cells[j : j + 1] not in ([], [""]) for cells in lower) for j in range(len(names))
        ]
        runs = [list(run) for name, run in groupby(range(len(names)), names.__getitem__) if name]
        runs = [run for run in runs if len(run) > 1]
        if runs and all(not below[run[0]] and all(below[j] for j in run[1:]) for run in runs):
            return [j for run in runs for j in run[1:]]
    return []


def _names_beside(flags: list[int], rows: list[Row]) -> tuple[list[str], list[int]]:
    """The names, with those of the other columns found as if the ``flags`` were not there."""
    width = max(len(cells) for _, cells in rows[-2:])
    rest = [(n, [c for j, c in enumerate(cells) if j not in flags]) for n, cells in rows]
    at = max(
        k for k, (_, cells) in enumerate(rest) if cells[flags[0] - 1 : flags[0]] not in ([], [""])
    )
    others, used = _names(rest[: at + 1], at)
    own = iter(others)
    labels = [
        " ".join(dict.fromkeys(cell for _, cells in rows[at:] for cell in cells[j : j + 1] if cell))
        for j in range(width)
    ]
    return [tidy(labels[j]) if j in flags else next(own, "") for j in range(width)], used


def _names(rows: list[Row], header: int) -> tuple[list[str], list[int]]:
    """The names, and the rows that they come from: as many as it takes to tell them apart."""
    used = [header]
    for other in (header - 1, header + 1, header - 2, header + 2):
        if 0 <= other < len(rows) and len(rows[other][1]) > 1:
            before, after = (
                _repeats(_joined([rows[at][1] for at in sorted(each)]))
                for each in (used, [*used, other])
            )
            used += [other] * (after < before)
    names = _joined([rows[at][1] for at in sorted(used)])
    if header < len(rows) - 1 and _names_the_index(rows[-1][1], names):
        own = [tidy(cell) for cell in rows[-1][1] if cell]
        names, used = [*own, *names[len(own) :]], [*used, len(rows) - 1]
    return names, sorted({rows[at][0] for at in used})


def _repeats(names: list[str]) -> int:
    """How many columns lack a name of their own. The first may be an index, which needs none."""
    counts = Counter(names[bool(names and not names[0]) :])
    return sum(count - 1 for name, count in counts.items() if name)


def _joined(rows: list[list[str]]) -> list[str]:
    """One name from each column of ``rows``. Above the last, a merged cell spans the blanks."""
    rows = [[uncommented(cells[0]), *cells[1:]] for cells in rows]
    if len(rows) == 1:
        return [tidy(undefuse(name)) for name in rows[0]]
    *upper, last = zip(*zip_longest(*rows, fillvalue=""), strict=True)
    alone = not last[0]  # Then what is above it names the index.
    spread = [[*c[:alone], *accumulate(c[alone:], lambda left, own: own or left)] for c in upper]
    parts = zip(*spread, last, strict=True)
    names = [tidy(" ".join(dict.fromkeys(undefuse(n) for n in each if n))) for each in parts]
    return [name if any(own) else "" for name, *own in zip(names, *upper, last, strict=True)]


def _names_the_index(cells: list[str], names: list[str]) -> bool:
    """Below several rows of names, pandas gives those of the index a row of their own."""
    count = sum(map(bool, cells))
    leading = len(cells) == len(names) > 2 * count and all(map(is_word, cells[:count]))
    return leading and not any(re.fullmatch(_UNIT, cell) for cell in cells[:count])


def _with_row_names(names: list[str], data: list[Row]) -> list[str]:
    """R writes row numbers with no cell above them; any other surplus cell is a fault."""
    if not all(len(c) == len(names) + 1 and c[-1] and c[0].isdigit() for _, c in data):
        return names
    if len({cells[0] for _, cells in data}) < len(data):
        raise too_many_cells(data[0], len(names))
    return ["", *names]


def _locate(rows: list[list[str]]) -> tuple[int | None, int]:
    """Where the header is, if there is one, and where the data starts."""
    for at, (row, below) in enumerate(pairwise(rows[:40])):
        if runs_across(row):
            first = not at or sum(map(is_value, rows[at - 1])) < sum(map(is_value, row)) / 2
            if first and not runs_across(below) and sum(map(is_time, below)) < 3:
                index = at > 0 and _names_the_index(below, row) and not any(map(is_value, below))
                return at, at + 1 + index
            break
    rows = [row[:_TELLING_COLUMNS] for row in rows]
    columns = [[c for c in cells if c] for cells in zip_longest(*rows[len(rows) // 2 :][-20:])]
    valued = [j for j, cells in enumerate(columns) if sum(map(is_value, cells)) > len(cells) / 2]
    valued = [j for j in valued if len(columns[j]) > 1] or valued  # A total may be wider.
    if not valued:
        sizes = [sum(map(bool, row)) for row in rows]
        header = sizes.index(max(sizes))
        return header, header + 1

    dated = [j for j in valued if is_time(columns[j][len(columns[j]) // 2])]
    start = _past_the_headings(_without_gap_words(rows, valued), valued, dated)
    if not start:
        return None, 0

    timed = dated[0] if dated else 0 if _counts_up(columns[0]) else None
    header, width = (
        start - 1,
        max(j + 1 for j, c in enumerate(columns) if len(c) > 1 or j in valued),
    )
    while header and (
        _is_codes(rows[header], rows[max(header - 3, 0) : header], valued, timed)
        or _outranks(rows[header - 1][: max(width, sum(map(bool, rows[header])))], rows[header])
    ):
        header -= 1
    # A row of data with a stray word in it is no row of units, and must be reported.
    while start > header + 1 and any(is_value(c) and c != "1" for c in rows[start - 1]):
        if _is_codes(rows[start - 1], [rows[header]], valued, timed):
            break
        start -= 1
    return header, start


def _without_gap_words(rows: list[list[str]], valued: list[int]) -> list[list[str]]:
    """A word that recurs, and stands among numbers too, makes no heading of the first rows."""
    places = [j for j in valued if j][:30]
    cells = [[row[j] for j in places if j < len(row)] for row in rows]
    words = [{cell for cell in row if not cell[-1:].isdigit()} - {""} for row in cells]
    counts = Counter(word for each in words for word in each)
    gaps = {word for word, count in counts.items() if count > 1 and is_word(word)}
    beside = (
        each
        for row, each in zip(rows, words, strict=True)
        if each & gaps and sum(map(is_value, row[:30])) > len(each)
    )
    gaps &= set().union(*islice(beside, 50))
    return [["" if cell in gaps else cell for cell in row] for row in rows] if gaps else rows


def _counts_up(cells: list[str]) -> bool:
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 20]
    return len(numbers) >= 10 and numbers in (sorted(numbers), sorted(numbers, reverse=True))


def _is_codes(row: list[str], above: list[list[str]], valued: list[int], timed: int | None) -> bool:
    """Whether a row below the names has a label in place of its time, and numbers beside it."""
    if timed is None or len(row) <= max(timed, valued[-1]):
        return False
    label, others = row[timed], [row[j] for j in valued if j != timed and row[j]]
    named = any(sum(map(is_word, cells)) > max(len(others) - 1, 1) for cells in above)
    labelled = is_word(label) and not re.search(r"(?i)\d|date|time", label)
    return labelled and named and bool(others) and not any(map(is_word, others))


def _past_the_headings(rows: list[list[str]], valued: list[int], dated: list[int]) -> int:
    """The position of the first row of data."""
    start = data_rows = names = 0
    for at, row in enumerate(rows):
        if not _is_heading(row, valued, dated, first=at == 0):
            data_rows += len(row) > valued[-1] and is_value(row[valued[-1]])
            if data_rows >= 10:
                break
        # An export's details can look like data, and a faulty row of data like a heading. What
        # follows rows of data is the header only if it has more names than any row before.
        elif not data_rows or sum(map(is_word, row)) > names:
            start, data_rows, names = at + 1, 0, max(names, sum(map(is_word, row)))
    return start


def _is_heading(row: list[str], valued: list[int], dated: list[int], *, first: bool) -> bool:
    """Whether a row has names where the data has values. Stations may be named by numbers."""
    cells = [row[j] if j < len(row) else "" for j in valued]
    words, values = sum(map(is_word, cells)), sum(map(is_value, cells))
    when = cells[valued.index(dated[0])] if dated else ""
    if is_time(when) or is_word(when):
        return is_word(when)
    if words > values or (words and not any(row[1:])):
        return True
    if len(row) > 1 and row == [str(j) for j in range(len(row))]:
        return first
    numbered = all(cell.isdigit() or is_word(cell) for cell in cells[1:])
    return numbered and (words > 0 or (first and not row[0] and len(row) > 1))


def _outranks(above: list[str], row: list[str]) -> bool:
    """Whether the row ``above`` is the header, and ``row`` only explains it."""
    if sum(map(bool, above)) < sum(map(bool, row)) or any(c.endswith(":") for c in above):
        return False
    names, others = ({cell for cell in cells if is_word(cell)} for cells in (above, row))
    units = sum(bool(re.fullmatch(_UNIT, cell)) for cell in others)
    return len(names) > len(others) or (len(names) > 1 and units >= max(len(others) / 2, 1))
