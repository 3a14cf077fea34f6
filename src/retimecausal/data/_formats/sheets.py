"""A sheet of a workbook, as the rows of text that a CSV file would hold."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import IO

import numpy as np
import pandas as pd

from retimecausal._errors import DataWarning, InputError, unknown
from retimecausal.data._formats.delimited import Row
from retimecausal.data._formats.size import check_width
from retimecausal.data._formats.workbooks import counts_from_1904, details_of, hidden_sheets
from retimecausal.data._options import Options
from retimecausal.data._wording import counted, listed


@dataclass(frozen=True)
class Sheet:
    """Iterating gives the rows. ``epoch`` is the day from which dates count, if not the usual."""

    cells: np.ndarray
    epoch: str | None = None

    def __iter__(self) -> Iterator[Row]:
        return enumerate(([_cell_text(cell) for cell in row] for row in self.cells), 1)


def read_sheet(
    stream: IO[bytes], options: Options, notes: list[str], *, legacy: bool = False
) -> Sheet:
    """The named sheet, or else the largest that is visible."""
    with pd.ExcelFile(stream, engine_kwargs={"formatting_info": True} if legacy else None) as book:
        if options.sheet is not None and options.sheet not in book.sheet_names:
            raise InputError(unknown("sheet", options.sheet, book.sheet_names))
        hidden = hidden_sheets(book) if options.sheet is None else []
        names = book.sheet_names if options.sheet is None else [options.sheet]
        names = [name for name in names if name not in hidden] or names
        details = {name: details_of(book, name) for name in names}
        plainly = {"header": None, "dtype": object, "keep_default_na": False}
        if options.max_variables and len(names) == 1:
            first = pd.read_excel(book, names[0], nrows=10, **plainly)
            check_width(list(Sheet(first.to_numpy())), options)
        sheets = pd.read_excel(book, names, **plainly)
        if hidden and max(len(sheet) for sheet in sheets.values()) < 3:
            sheets |= pd.read_excel(book, hidden, **plainly)
        largest = max(sheets, key=lambda key: sheets[key].size)
        found = details.get(largest) or details_of(book, largest)
        epoch = "1904-01-01" if counts_from_1904(book) else None
    if sum(sheet.size > 0 for sheet in sheets.values()) > 1:
        notes.append(f"Read {largest!r}, the largest of the sheets {listed(sheets)}; see --sheet.")
    if hidden:
        how = "is hidden" if largest in hidden else f"is visible, unlike {listed(hidden)}"
        notes.append(f"The sheet that was read, {largest!r}, {how}; see --sheet.")

    cells = sheets[largest].to_numpy(dtype=object, copy=True)
    for top, bottom, column in found.merged:
        if top < len(cells) and column < cells.shape[1]:
            cells[top : bottom + 1, column] = cells[top, column]
    _clear_uncalculated(cells, found.uncalculated)
    _mend_long_times(cells, datetime(1904, 1, 1) if epoch else datetime(1899, 12, 31))
    return Sheet(cells, epoch)


def _clear_uncalculated(cells: np.ndarray, places: list[tuple[int, int]]) -> None:
    """A program that writes formulas does not work them out."""
    from openpyxl.utils import get_column_letter

    if not places:
        return
    rows, columns = np.array(places).T
    finding = (
        f"The workbook has {counted(len(places), 'formula')}, from cell "
        f"{get_column_letter(columns[0] + 1)}{rows[0] + 1} on, that were never calculated"
    )
    advice = "open it in a spreadsheet program, and save it again"
    # Without its times, or without most of its numbers, the table would be another.
    lost = np.bincount(columns) > max(len(cells), rows.max() + 1) / 2
    if lost[0] or lost.sum() >= max(cells.shape[1], len(lost)) / 2:
        raise InputError(f"{finding[0].lower()}{finding[1:]}; {advice}")
    warnings.warn(f"{finding}. They are gaps, unless you {advice}.", DataWarning, stacklevel=2)
    inside = (rows < len(cells)) & (columns < cells.shape[1])
    cells[rows[inside], columns[inside]] = ""


def _mend_long_times(cells: np.ndarray, epoch: datetime) -> None:
    """Among times of day, 24:00 and more come as the first dates of the workbook's calendar."""
    for line in (*cells[:20], *cells.T[:20]):
        if any(isinstance(cell, time) for cell in line[:: len(line) // 2000 + 1]):
            for at, cell in enumerate(line):
                if isinstance(cell, datetime) and epoch <= cell < epoch + timedelta(days=1000):
                    # The calendar of 1900 has a 29 February.
                    line[at] = (
                        cell
                        - epoch
                        + timedelta(days=datetime(1900, 3, 1) <= cell < datetime(1904, 1, 1))
                    )


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and np.isfinite(cell):
        # With an exponent, 1.234 cannot be taken for a thousand and more.
        return np.format_float_scientific(cell, trim="0")
    if isinstance(cell, timedelta) and cell >= timedelta(0):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return "" if pd.isna(cell) else str(cell)
