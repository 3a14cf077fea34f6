"""Text that a spreadsheet took for a single column, and saved with marks of its own."""

import re
from collections.abc import Iterable

from retimecausal.data._cells.kinds import is_comment, is_value

_PADDING = ",;\t"
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 100, 200
_ONE_NUMBER = re.compile(r"\W*\d+(?:[ .,'’]\d{3})*(?:[.,]\d+)?\W*")


def unwrapped(content: bytes, lines: Iterable[str]) -> bytes | None:
    """The text without the quotation marks around its lines and the empty cells after them.

    None unless each of its ``lines`` is a single cell, and most hold several values.
    """
    marks = list(_PADDING)
    rows: list[str] = []
    for line in (each.rstrip("\r\n") for each in lines if not is_comment(each.lstrip('"'))):
        marks = [m for m in marks if re.fullmatch(rf'"(?:[^"]|"")*"{m}*|[^"{m}]*{m}+', line)]
        if not marks:
            return None
        if len(rows) < _SAMPLE_LINES:
            rows.append(line.rstrip(marks[0]).strip('"')[:_SAMPLE_CHARACTERS])
    if sum(map(_holds_several_values, rows)) <= len(rows) / 2:
        return None
    return b"\n".join(_inside(line.rstrip(marks[0].encode())) for line in content.splitlines())


def _holds_several_values(cell: str) -> bool:
    values = sum(map(is_value, re.split(r'[\s,;|"]+', cell)))
    return values > 1 and not _ONE_NUMBER.fullmatch(cell)


def _inside(cell: bytes) -> bytes:
    return cell[1:-1].replace(b'""', b'"') if cell[:1] == cell[-1:] == b'"' else cell
