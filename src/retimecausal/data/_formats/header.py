"""Find the table among the titles, units and totals that people put around it."""

import re
from collections.abc import Collection, Iterator
from itertools import chain, islice, zip_longest

import pandas as pd

from retimecausal._errors import InputError
from retimecausal.data._cells.kinds import is_time, is_value, is_word, tidy
from retimecausal.data._cells.table import TEXT, with_names
from retimecausal.data._formats.delimited import Row
from retimecausal.data._limits import check_cells
from retimecausal.data._text import undefuse
from retimecausal.data._wording import counted, listed, option

_SAMPLE_ROWS = 300
_CHUNK_CELLS = 500_000
_UNIT = (
    r"(?i)[\[(].*[\])]|[^ ]{0,4}[°%/²³µ][^ ]{0,5}|[kcm]?[mgl]|[hk]?pa|deg ?[cf]?|k?wh?|ppm|sec|min"
    r"|units?|utc|eur|usd|pcs|yyyy.*"
)
_TOTAL = r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|mean|average)\b:?"


def to_table(rows: Iterator[Row], notes: list[str]) -> pd.DataFrame:
    """The table's cells as text, under its header, indexed by row number."""
    head = [(number, [c.strip() for c in cells]) for number, cells in islice(rows, _SAMPLE_ROWS)]
    filled = [row for row in head if any(row[1])]
    if not filled:
        raise InputError("the file is empty")
    header, start = _locate([cells for _, cells in filled])
    if start == len(filled):
        raise InputError("the file has a header, but no rows of data")

    if header is None:
        width = max(len(cells) for _, cells in filled[start:])
        names, last_skipped = [f"x{j}" for j in range(width)], filled[start][0] - 1
        notes.append("The table has no header, so its columns are called x0, x1 and so on.")
    else:
        names, last_skipped = [tidy(undefuse(n)) for n in filled[header][1]], filled[start - 1][0]
        if header:
            notes.append(f"The header is row {filled[header][0]}; what is above it was skipped.")
        if start > header + 1:
            notes.append(f"Row {last_skipped} was taken for units, and skipped.")
        if all(len(c) == len(names) + 1 and c[-1] and c[0].isdigit() for _, c in filled[start:]):
            _check_row_names([cells[0] for _, cells in filled[start:]], filled[start], names)
            names = ["", *names]
    body = chain((row for row in head if row[0] > last_skipped), rows)
    return with_names(_without_footer(_collect(body, names), notes))


def to_table_below(rows: Iterator[Row], headings: Collection[str]) -> pd.DataFrame:
    """The table whose header is the first row with one of ``headings``, in any letter case."""
    for _, cells in rows:
        names = [tidy(cell) for cell in cells]
        if sum(map(bool, names)) > 1 and any(name.lower() in headings for name in names):
            body = [row for row in rows if any(row[1])]
            if not body:
                return with_names(pd.DataFrame(columns=names, dtype=TEXT))
            return with_names(_without_footer(_collect(iter(body), names), []))
    raise InputError(f"no row is a header with any of {listed(headings)}")


def _check_row_names(labels: list[str], first: Row, names: list[str]) -> None:
    """R writes row numbers with no cell above them; any other surplus cell is a fault."""
    if len(set(labels)) < len(labels):
        raise _too_many_cells(first, len(names))


def _locate(rows: list[list[str]]) -> tuple[int | None, int]:
    """Where the header is, if there is one, and where the data starts."""
    columns = [[c for c in cells if c] for cells in zip_longest(*rows[len(rows) // 2 :][-20:])]
    valued = [j for j, cells in enumerate(columns) if sum(map(is_value, cells)) > len(cells) / 2]
    if not valued:
        sizes = [sum(map(bool, row)) for row in rows]
        header = sizes.index(max(sizes))
        return header, header + 1

    dated = [j for j in valued if is_time(columns[j][len(columns[j]) // 2])]
    start = _past_the_headings(rows, valued, dated)
    if not start:
        return None, 0

    header = start - 1
    while header and _outranks(rows[header - 1][: len(columns)], rows[header]):
        header -= 1
    # A row of data with a stray word in it is no row of units, and must be reported.
    while start > header + 1 and any(is_value(c) and c != "1" for c in rows[start - 1]):
        start -= 1
    return header, start


def _past_the_headings(rows: list[list[str]], valued: list[int], dated: list[int]) -> int:
    """The position of the first row of data."""
    start = data_rows = names = 0
    for at, row in enumerate(rows):
        if not _is_heading(row, valued, dated, first=at == 0):
            data_rows += len(row) > valued[-1] and bool(row[valued[-1]])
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


def _collect(rows: Iterator[Row], names: list[str]) -> pd.DataFrame:
    """Pack the rows a chunk at a time: a Python string per cell takes ten times the memory."""
    width, chunks, count = len(names), [], 0
    while chunk := list(islice(rows, _CHUNK_CELLS // width + 1)):
        chunk = [row for row in chunk if row[1] != names and not row[1][0].startswith("# ")]
        for row in chunk:
            if len(row[1]) > width and any(cell.strip() for cell in row[1][width:]):
                raise _too_many_cells(row, width)
        count += len(chunk)
        check_cells(count, width, "split the file")
        columns = islice(zip_longest(names, *(cells for _, cells in chunk), fillvalue=""), width)
        packed = {j: pd.array(cells[1:], dtype=TEXT) for j, cells in enumerate(columns)}
        chunks.append(pd.DataFrame(packed, index=[number for number, _ in chunk]))
    table = pd.concat(chunks).apply(lambda column: column.str.strip())
    return table.set_axis(names, axis="columns")


def _too_many_cells(row: Row, width: int) -> InputError:
    return InputError(
        f"row {row[0]} has {len(row[1])} cells, but the header has {width}; put quotation marks "
        f"around cells that hold the separator, or name it, as in {option('separator', ';')}"
    )


def _without_footer(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Drop the empty rows, totals and footnotes at the end."""
    filled = (table != "").to_numpy(dtype=bool).any(axis=1).nonzero()[0].tolist()
    skipped = 0
    while len(filled) > 1 and _is_footer(table.iloc[filled[-1]].tolist()):
        filled.pop()
        skipped += 1
    if skipped:
        notes.append(f"Skipped {counted(skipped, 'row')} of totals or remarks below the table.")
    if not filled:
        raise InputError("the file has a header, but no rows of data")
    return table.iloc[: filled[-1] + 1]


def _is_footer(row: list[str]) -> bool:
    first = next(cell for cell in row if cell)
    remark = len(row) > 1 and is_word(row[0]) and not any(row[1:])
    return remark or (bool(re.fullmatch(_TOTAL, first)) and sum(map(is_word, row)) == 1)
