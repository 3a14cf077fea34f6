"""Collect the rows below a header into a table, without its comments and totals."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice, zip_longest

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from retimecausal._errors import InputError
from retimecausal.data._cells.kinds import GAPS, is_comment, is_word, tidy
from retimecausal.data._cells.table import TEXT, with_names
from retimecausal.data._formats import bulk
from retimecausal.data._formats.delimited import Delimited, Row
from retimecausal.data._formats.header import find_header, too_many_cells
from retimecausal.data._formats.size import check_width, first_rows
from retimecausal.data._limits import check_cells
from retimecausal.data._options import Options, matching
from retimecausal.data._wording import counted, listed

_CHUNK_CELLS = 500_000
_SAMPLE_CELLS = 20_000
_TOTAL = r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|mean|average)\b:?"
# A leading zero marks a label, such as a station's number, and a float would lose it.
_PLAIN = r"[-+]?(?:0|[1-9]\d{0,14})?(?:[%s]\d*)?(?:[eE][-+]?\d+)?"
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,(?:\d\d?|\d{4,})")


def to_table(source: Iterable[Row], options: Options, notes: list[str]) -> pd.DataFrame:
    """The table under its header, indexed by row number: plain numbers as floats, else text."""
    rows = iter(source)
    head = first_rows(rows)
    check_width(head, options)
    header = find_header(head, options.header, notes)
    names, sample = header.names, [row for row in head if row[0] > header.end]
    marks = tuple({"# "} | _comment_marks(row for row in head if row[0] <= header.end))
    numeric, decimal = _plain_columns(sample, names, options)

    columns = None
    if isinstance(source, Delimited) and sample:
        columns = _in_bulk(source, sample[0][0], names, marks, numeric, decimal)
    if columns is not None:
        index = pd.RangeIndex(sample[0][0], sample[0][0] + len(columns[0]))
        if (table := _typed(columns, names, index)) is not None:
            return table
    columns, index = _row_by_row(chain(sample, rows), names, marks, notes)
    floats = [bulk.to_floats(c, decimal) if j in numeric else c for j, c in enumerate(columns)]
    table = _typed(floats, names, index)
    return _frame(columns, names, index) if table is None else table


def to_table_below(source: Iterable[Row], headings: Collection[str]) -> pd.DataFrame:
    """The text below the first row with one of ``headings``, in any letter case."""
    rows = iter(source)
    for _, cells in rows:
        names = [tidy(cell) for cell in cells]
        if sum(map(bool, names)) > 1 and any(name.lower() in headings for name in names):
            body = [row for row in rows if any(row[1])]
            if not body:
                return with_names(pd.DataFrame(columns=names, dtype=TEXT))
            columns, index = _row_by_row(iter(body), names, ("# ",), [])
            return _frame(columns, names, index)
    raise InputError(f"no row is a header with any of {listed(headings)}")


def _comment_marks(above: Iterable[Row]) -> set[str]:
    """What starts the comments above the table starts those within it."""
    return {cells[0][0] for _, cells in above if is_comment(cells[0])}


def _plain_columns(sample: list[Row], names: list[str], options: Options) -> tuple[set[int], str]:
    """The columns that start with plain numbers, and their decimal mark."""
    rows = [cells for _, cells in sample[: max(3, _SAMPLE_CELLS // len(names))]]
    commas = any(_DECIMAL_COMMA.fullmatch(cell) for row in rows for cell in row if "," in cell)
    decimal = options.decimal or ("," if commas else ".")
    plain = re.compile(_PLAIN % ("," if decimal == "," else ".")).fullmatch
    labels = {found for name in (*options.id, *options.variable) for found in matching(name, names)}
    columns = islice(zip_longest(*rows, fillvalue=""), len(names))
    return {
        j
        for j, cells in enumerate(columns)
        if names[j] not in labels and all(plain(c) or c.lower() in GAPS for c in cells)
    }, decimal


def _in_bulk(
    source: Delimited,
    line: int,
    names: list[str],
    marks: tuple[str, ...],
    numeric: set[int],
    decimal: str,
) -> list[pa.ChunkedArray] | None:
    """The columns from ``line`` on, if no row there needs a closer look."""
    text = source.from_line(line)
    check_cells(text.count("\n"), len(names), "split the file")
    columns = bulk.parse(text, source.separator, len(names), numeric, decimal)
    if columns is None:
        return None
    if 0 not in numeric:
        odd = [pc.starts_with(columns[0], mark) for mark in marks]
        if any(pc.any(each).as_py() for each in [pc.equal(columns[0], names[0] or "\n"), *odd]):
            return None
    last = ["" if cell is None else str(cell) for cell in (c[-1].as_py() for c in columns[:50])]
    return columns if any(last) and not _is_footer(last) else None


def _row_by_row(
    rows: Iterator[Row], names: list[str], marks: tuple[str, ...], notes: list[str]
) -> tuple[list[pa.ChunkedArray], pd.Index]:
    """Pack the rows a chunk at a time: a Python string per cell takes ten times the memory."""
    width, chunks, numbers = len(names), [], []
    while chunk := list(islice(rows, _CHUNK_CELLS // width + 1)):
        chunk = [row for row in chunk if not _is_aside(row[1], names, marks)]
        for row in chunk:
            if len(row[1]) > width and any(cell.strip() for cell in row[1][width:]):
                raise too_many_cells(row, width)
        numbers += [number for number, _ in chunk]
        check_cells(len(numbers), width, "split the file")
        cells = islice(zip_longest(names, *(cells for _, cells in chunk), fillvalue=""), width)
        chunks.append([pa.array(column[1:], pa.string()) for column in cells])
    columns = [pc.utf8_trim_whitespace(pa.chunked_array(c)) for c in zip(*chunks, strict=True)]
    end = _above_the_footer(columns, notes)
    return [column[:end] for column in columns], pd.Index(numbers[:end])


def _is_aside(cells: list[str], names: list[str], marks: tuple[str, ...]) -> bool:
    """Whether a row is a comment, or the header again."""
    if cells[0].startswith(marks) and is_comment(cells[0]):
        return len(cells) != len(names) or cells[0][:2] == "# " or is_word(cells[-1] or "blank")
    return cells == names


def _above_the_footer(columns: list[pa.ChunkedArray], notes: list[str]) -> int:
    """How many rows come before the empty ones, the totals and the footnotes at the end."""
    filled = np.zeros(len(columns[0]) if columns else 0, dtype=bool)
    for column in columns:
        if not filled.all():
            filled |= pc.binary_length(column).to_numpy() > 0
    rows, skipped = np.flatnonzero(filled).tolist(), 0
    while len(rows) > 1 and _is_footer([column[rows[-1]].as_py() for column in columns]):
        rows.pop()
        skipped += 1
    if skipped:
        notes.append(f"Skipped {counted(skipped, 'row')} of totals or remarks below the table.")
    if not rows:
        raise InputError("the file has a header, but no rows of data")
    return int(rows[-1] + 1)


def _is_footer(row: list[str]) -> bool:
    first = next(cell for cell in row if cell)
    remark = len(row) > 1 and is_word(row[0]) and not any(row[1:])
    return remark or (bool(re.fullmatch(_TOTAL, first)) and sum(map(is_word, row)) == 1)


def _typed(
    columns: Sequence[pa.ChunkedArray], names: list[str], index: pd.Index
) -> pd.DataFrame | None:
    """The table, unless the text of its floats is still needed.

    It is to report an infinity as it was written, and to tell what a comma in a number means.
    """
    texts = [column for column in columns if column.type == pa.string()]
    if len(texts) < len(columns):
        spelt = (pc.match_substring_regex(text, r"^\W*\d[\d. ']*,[\d,.]+\W*$") for text in texts)
        if any(pc.any(each).as_py() for each in spelt):
            return None
    table = _frame(columns, names, index)
    return None if np.isinf(table.select_dtypes(float).to_numpy(dtype=float)).any() else table


def _frame(columns: Sequence[pa.ChunkedArray], names: list[str], index: pd.Index) -> pd.DataFrame:
    cells = {
        j: pd.array(column, dtype=TEXT) if column.type == pa.string() else column.to_numpy()
        for j, column in enumerate(columns)
    }
    return with_names(pd.DataFrame(cells, index=index).set_axis(names, axis="columns"))
