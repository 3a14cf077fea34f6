"""Collect the rows below a header into a table, without its comments and totals."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice, zip_longest

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from retimecausal._errors import InputError
from retimecausal.data._cells.kinds import GAPS, have_one_local_time, is_comment, is_word, tidy
from retimecausal.data._cells.table import TEXT, has_comma, with_names
from retimecausal.data._formats import bulk
from retimecausal.data._formats.below import first_table
from retimecausal.data._formats.delimited import Delimited, Row
from retimecausal.data._formats.header import Header, find_header, too_many_cells
from retimecausal.data._formats.size import check_width, first_rows
from retimecausal.data._limits import check_cells
from retimecausal.data._options import Options, matching
from retimecausal.data._wording import counted, listed

_CHUNK_CELLS = 500_000
_SAMPLE_CELLS = 3_000
_TOTAL = r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|mean|average)\b:?"
# A leading zero marks a label, such as a station's number, and a float would lose it.
_PLAIN = r"[-+]?(?:0|[1-9]\d{0,14})?(?:[%s]\d*)?(?:[eE][-+]?\d+)?"
_ISO_DATE = re.compile(
    r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?(Z|[-+]\d\d:\d\d)?)?"
)
_COMMA_IN_A_NUMBER = r"^\W*\d[\d. ']*,[\d,.]+\W*$"
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,(?:\d\d?|\d{4,})")


def to_table(source: Iterable[Row], options: Options, notes: list[str]) -> pd.DataFrame:
    """The table under its header, indexed by row number: plain numbers and dates, or text."""
    rows = first_table(iter(source), notes)
    head = first_rows(rows)
    check_width(head, options)
    header = find_header(head, options.header, notes)
    names, sample = header.names, [row for row in head if row[0] > header.end]
    marks = tuple({"# "} | _comment_marks(row for row in head if row[0] <= header.end))
    types, decimal = _types(sample, names, options)

    if isinstance(source, Delimited) and sample:
        line = sample[0][0]
        columns = bulk.parse(source, line, types, decimal)
        if columns is not None and _is_all_data(columns, names, marks):
            table = _frame(columns, header, pd.RangeIndex(line, line + len(columns[0])))
            if not _needs_its_text(table):
                return table
    columns, index = _row_by_row(chain(sample, rows), names, marks, notes)
    floats = [
        bulk.to_floats(column, decimal) if kind == pa.float64() else column
        for column, kind in zip(columns, types, strict=True)
    ]
    table = _frame(floats, header, index)
    return _frame(columns, header, index) if _needs_its_text(table) else table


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
            return _frame(columns, Header(names, 0), index)
    raise InputError(f"no row is a header with any of {listed(headings)}")


def _comment_marks(above: Iterable[Row]) -> set[str]:
    """What starts the comments above the table starts those within it."""
    return {cells[0][0] for _, cells in above if is_comment(cells[0])}


def _types(sample: list[Row], names: list[str], options: Options) -> tuple[list[pa.DataType], str]:
    """What the columns start as, and the decimal mark of the numbers."""
    rows = [cells for _, cells in sample[: max(3, _SAMPLE_CELLS // len(names))]]
    commas = any(_DECIMAL_COMMA.fullmatch(cell) for row in rows for cell in row if "," in cell)
    decimal = "," if options.decimal == "," or (commas and not options.decimal) else "."
    plain = re.compile(_PLAIN % decimal).fullmatch
    labels = {found for name in (*options.id, *options.variable) for found in matching(name, names)}

    def kind(name: str, *cells: str) -> pa.DataType:
        cells = tuple(cell for cell in cells if cell.lower() not in GAPS)
        if name in labels or all(map(plain, cells)):
            return pa.string() if name in labels else pa.float64()
        dates = [found for cell in cells if (found := _ISO_DATE.fullmatch(cell))]
        if len(dates) < len(cells) or have_one_local_time(list(cells)):
            return pa.string()
        return pa.timestamp("us", "UTC" if dates[0][1] else None)

    columns = islice(zip_longest(names, *rows, fillvalue=""), len(names))
    return [kind(*column) for column in columns], decimal


def _is_all_data(columns: list[pa.ChunkedArray], names: list[str], marks: tuple[str, ...]) -> bool:
    """Whether no row is a comment, the header again, or a footer."""
    if columns[0].type == pa.string():
        odd = [
            pc.equal(columns[0], names[0] or "\n"),
            *(pc.starts_with(columns[0], m) for m in marks),
        ]
        if any(pc.any(each).as_py() for each in odd):
            return False
    last = [column[-1:].cast(pa.string())[0].as_py() or "" for column in columns[:50]]
    return any(last) and not _is_footer(last)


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


def _needs_its_text(table: pd.DataFrame) -> bool:
    """To report an infinity as it was written, or to tell what a comma in a number means."""
    floats = table.select_dtypes(float).to_numpy(dtype=float)
    texts = [
        pa.array(column) for _, column in table.select_dtypes(TEXT).items() if has_comma(column)
    ]
    spelt = (pc.any(pc.match_substring_regex(text, _COMMA_IN_A_NUMBER)).as_py() for text in texts)
    return bool(floats.size) and (bool(np.isinf(floats).any()) or any(spelt))


def _frame(columns: Sequence[pa.ChunkedArray], header: Header, index: pd.Index) -> pd.DataFrame:
    text = {pa.string(): pd.StringDtype("pyarrow")}.get
    table = pa.table(columns, list(map(str, range(len(header.names)))))
    frame = table.to_pandas(types_mapper=text, use_threads=False)
    return with_names(frame.set_axis(header.names, axis="columns").set_axis(index), header.flags)
