"""A sheet of a workbook, as the rows of text that a CSV file would hold."""

from collections.abc import Iterator
from typing import IO

import numpy as np
import pandas as pd

from retimecausal._errors import InputError, unknown
from retimecausal.data._formats.delimited import Row
from retimecausal.data._formats.size import check_width
from retimecausal.data._options import Options
from retimecausal.data._wording import listed


def sheet_rows(stream: IO[bytes], options: Options, notes: list[str]) -> Iterator[Row]:
    """The rows of the named sheet, or else of the largest."""
    with pd.ExcelFile(stream) as book:
        if options.sheet is not None and options.sheet not in book.sheet_names:
            raise InputError(unknown("sheet", options.sheet, book.sheet_names))
        names = book.sheet_names if options.sheet is None else [options.sheet]
        plainly = {"header": None, "dtype": object, "keep_default_na": False}
        if options.max_variables and len(names) == 1:
            check_width(list(_rows(pd.read_excel(book, names[0], nrows=10, **plainly))), options)
        sheets = pd.read_excel(book, names, **plainly)
    largest = max(sheets, key=lambda key: sheets[key].size)
    if sum(sheet.size > 0 for sheet in sheets.values()) > 1:
        notes.append(f"Read {largest!r}, the largest of the sheets {listed(sheets)}; see --sheet.")
    return _rows(sheets[largest])


def _rows(sheet: pd.DataFrame) -> Iterator[Row]:
    return enumerate(([_cell_text(cell) for cell in row] for row in sheet.to_numpy()), 1)


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and np.isfinite(cell):
        # With an exponent, 1.234 cannot be taken for a thousand and more.
        return np.format_float_scientific(cell, trim="0")
    return "" if pd.isna(cell) else str(cell)
