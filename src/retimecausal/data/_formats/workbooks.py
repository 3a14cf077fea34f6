"""What pandas does not tell of a workbook: hidden sheets, merged cells, its epoch, its formulas."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from retimecausal.data._limits import check_cells

_BLOCK_BYTES = 1 << 22
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(
    rb'<(?:\w+:)?c r="([A-Z]+\d+)"([^>]*)>'
    rb"<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*<[^>]*>)(?:<(?:\w+:)?v>([^<]*))?"
)
_ODF = "urn:oasis:names:tc:opendocument:xmlns:table:1.0"


@dataclass
class Details:
    """Of one sheet, with rows and columns counted from 0.

    Attributes:
        merged: The first row, the last row and the column of the cells that are merged downwards.
        uncalculated: The row and column of each formula that has no result.
    """

    merged: list[tuple[int, int, int]] = field(default_factory=list)
    uncalculated: list[tuple[int, int]] = field(default_factory=list)


def hidden_sheets(book: pd.ExcelFile) -> list[str]:
    if book.engine == "openpyxl":
        return [sheet.title for sheet in book.book.worksheets if sheet.sheet_state != "visible"]
    return [s.name for s in book.book.sheets() if s.visibility] if book.engine == "xlrd" else []


def counts_from_1904(book: pd.ExcelFile) -> bool:
    if book.engine == "openpyxl":
        return bool(book.book.epoch.year == 1904)
    return book.engine == "xlrd" and bool(book.book.datemode)


def details_of(book: pd.ExcelFile, name: str) -> Details:
    if book.engine == "openpyxl":
        return _of_xlsx(book.book, name)
    if book.engine == "xlrd":
        ranges = book.book.sheet_by_name(name).merged_cells
        return Details([(top, end - 1, left) for top, end, left, _ in ranges])
    return Details(list(_spans_of_ods(book.book, name)) if book.engine == "odf" else [])


def _of_xlsx(book: Any, name: str) -> Details:
    """openpyxl drops both where it reads a sheet as a stream, so they are sought in the XML."""
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    details, zeros, results, rest = Details(), list[tuple[int, int]](), 0, b""
    with book[name]._get_source() as source:
        while text := rest + (block := source.read(_BLOCK_BYTES)):
            end = text.rfind(b"row>") + 4 if block and b"row>" in text else len(text)
            text, rest = text[:end], text[end:]
            for found in _MERGED.findall(text):
                left, top, _, bottom = range_boundaries(found.decode())
                details.merged.append((top - 1, bottom - 1, left - 1))
            for cell, kind, value in (
                _FORMULA.findall(text) if re.search(rb"[<:]f[ >]", text) else ()
            ):
                if value == b"0" or not (value or b'"str"' in kind):
                    row, column = coordinate_to_tuple(cell.decode())
                    (zeros if value else details.uncalculated).append((row - 1, column - 1))
                else:
                    results += 1
    # Some writers store 0 for every result, and leave the work to whoever opens the file.
    if not results and book.calculation and book.calculation.fullCalcOnLoad and len(zeros) > 1:
        details.uncalculated += zeros
    return details


def _spans_of_ods(book: Any, name: str) -> Iterator[tuple[int, int, int]]:
    from odf.table import Table, TableRow

    def count(node: Any, what: str) -> int:
        return int(node.attributes.get((_ODF, f"number-{what}"), 1))

    sheet = next(
        each for each in book.getElementsByType(Table) if each.getAttribute("name") == name
    )
    top = width = 0
    for row in sheet.getElementsByType(TableRow):
        left, filled = 0, False
        for cell in (node for node in row.childNodes if hasattr(node, "qname")):
            if (span := count(cell, "rows-spanned")) > 1:
                yield top, top + span - 1, left
            left += count(cell, "columns-repeated")
            width, filled = (max(width, left), True) if cell.childNodes else (width, filled)
        top += count(row, "rows-repeated")
        check_cells(top * filled, width, "keep fewer columns or rows")
