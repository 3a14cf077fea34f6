"""Split delimited text into rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from retimecausal._errors import InputError
from retimecausal.data._cells.kinds import is_comment, is_value
from retimecausal.data._formats.unsplit import unwrapped

Row = tuple[int, list[str]]
"""The number by which a user finds a row in the file, and its cells."""

_SEPARATORS = "\t;|,"
_SPELLED_OUT = {"tab": "\t", "\\t": "\t", "space": " "}
_SAMPLE_LINES = 300
_SAMPLE_CHARACTERS = 600
_SAMPLE_BYTES = 200_000
_LINE = re.compile(rb"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n")


class Delimited:
    """UTF-8 text with its separator. Iterating gives its rows, without the blank lines."""

    def __init__(self, content: bytes, separator: str | None) -> None:
        if declared := re.match(
            r'"?sep=(.)"?[,;]*(?=[\r\n])', content[:999].decode(errors="ignore")
        ):
            separator, content = separator or declared[1], content[len(declared[0].encode()) :]
        separator = _SPELLED_OUT.get(separator or "", separator)
        if separator in (None, "", " "):
            content = unwrapped(content, filter(str.strip, _lines(content))) or content
        separator = separator or _find_separator(content)
        if len(separator) != 1 or separator in '"\r\n':
            raise InputError(f"the separator is one character, 'tab' or 'space', not {separator!r}")
        self.content, self.separator = content, separator

    def __iter__(self) -> Iterator[Row]:
        lines: Iterable[str] = map(_balanced, _lines(self.content))
        if self.separator == " ":
            lines = map(_spaced, lines)
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if reader.line_num > line + 1 and "".join(cells).count(self.separator) >= 2:
                    _check_quotes(cells, self.separator)
                if len(cells) > 1 or (cells and (cells[0].strip() or cells == [""])):
                    yield line, cells
                line = reader.line_num + 1
        except csv.Error:
            quoted = b'"' in self.content
            fault = "opens a quotation mark that is never closed" if quoted else "has a huge cell"
            raise InputError(f"row {line} {fault}") from None

    def offset(self, line: int) -> int:
        """Where that line starts, counting from 1."""
        return next(islice(_LINE.finditer(self.content), line - 1, None)).start()


def _lines(content: bytes) -> Iterator[str]:
    """Lines with any ending. One of spaces alone is empty, unlike one that holds ``""``."""
    for match in _LINE.finditer(content):
        yield match[0].decode() if match[0].strip(b" \r\n") else "\n"


def _balanced(line: str) -> str:
    """A comment is free text, in which a quotation mark opens nothing."""
    return line.replace('"', "") if line.startswith("# ") and line.count('"') % 2 else line


def _spaced(line: str) -> str:
    """A line between whose cells there are spaces. The mark of a comment is no cell."""
    line = line.replace("\t", " ").strip()
    return re.sub(r"^(?:[#%!;]+|//) +", "#", line)


def _check_quotes(cells: list[str], separator: str) -> None:
    """Refuse a cell that has swallowed whole rows."""
    for cell in cells:
        inner = cell.splitlines()[1:]
        if len(inner) > 1 and all(any(map(is_value, row.split(separator))) for row in inner[:-1]):
            raise csv.Error


def _find_separator(content: bytes) -> str:
    """Of the separators that split most lines, the one that leaves the most readable cells."""
    plain: list[str] = []
    comments: list[str] = []
    size = 0
    for line in filter(str.strip, islice(_lines(content), 10 * _SAMPLE_LINES)):
        (comments if is_comment(line) else plain).append(line[:_SAMPLE_CHARACTERS])
        size += len(line)
        if len(plain) == _SAMPLE_LINES or (size > _SAMPLE_BYTES and len(plain) > 10):
            break
    lines = plain or comments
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
