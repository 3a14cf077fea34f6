"""Split delimited text into rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from retimecausal._errors import InputError
from retimecausal.data._cells.kinds import is_value

Row = tuple[int, list[str]]
"""The number by which a user finds a row in the file, and its cells."""

_SEPARATORS = "\t;|,"
_SPELLED_OUT = {"tab": "\t", "\\t": "\t", "space": " "}
_SAMPLE_LINES = 300


def split_rows(text: str, separator: str | None) -> Iterator[Row]:
    """The rows of ``text``, without its blank lines."""
    if declared := re.match(r'"?sep=(.)"?[,;]*(?=[\r\n])', text):
        separator, text = separator or declared[1], text[declared.end() :]
    separator = _SPELLED_OUT.get(separator or "", separator) or _find_separator(text)
    if len(separator) != 1 or separator in '"\r\n':
        raise InputError(f"the separator is one character, 'tab' or 'space', not {separator!r}")

    lines: Iterable[str] = _lines(text)
    if separator == " ":
        lines = (line.replace("\t", " ").strip().removeprefix("#").lstrip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line + 1 and "".join(cells).count(separator) >= 2:
                _check_quotes(cells, separator)
            if len(cells) > 1 or (cells and (cells[0].strip() or cells == [""])):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"row {line} opens a quotation mark that is never closed") from None


def _lines(text: str) -> Iterator[str]:
    """Lines with any ending. One of spaces alone is empty, unlike one that holds ``""``."""
    for match in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text):
        yield match[0] if match[0].strip(" \r\n") else "\n"


def _check_quotes(cells: list[str], separator: str) -> None:
    """Refuse a cell that has swallowed whole rows."""
    for cell in cells:
        inner = cell.splitlines()[1:]
        if len(inner) > 1 and all(any(map(is_value, row.split(separator))) for row in inner[:-1]):
            raise csv.Error


def _find_separator(text: str) -> str:
    """Of the separators that split most lines, the one that leaves the most readable cells."""
    lines = [line for line in islice(_lines(text), _SAMPLE_LINES) if line.strip()]
    lines = lines[len(lines) // 2 :][-20:]  # clear of any title
    readable = {}
    for separator in _SEPARATORS:
        rows = [_split(line, separator) for line in lines]
        if sum(len(row) > 1 for row in rows) > len(rows) / 2:
            cells = [cell.strip() for row in rows for cell in row]
            readable[separator] = sum(not cell or is_value(cell) for cell in cells)
    return max(readable, key=readable.__getitem__, default=" ")


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
