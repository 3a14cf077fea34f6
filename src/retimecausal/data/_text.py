"""CSV in which a user's text stays text when a spreadsheet opens it."""

import csv
import re
from typing import Any

import numpy as np

# A cell that already starts with apostrophes gets one more, so that `undefuse` is exact.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@＝＋－＠])")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")


def defuse(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run. Signed numbers are left alone."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def undefuse(text: str) -> str:
    """Recover the original of a cell that `csv_text` wrote."""
    return text[1:] if text.startswith("'") and defuse(text[1:]) == text else text


def csv_text(frame: Any, index: bool = False) -> str:
    """Write a pandas frame as CSV, with formulas defused in the cells, header and index."""
    table = frame.reset_index(allow_duplicates=True) if index else frame.copy(deep=False)
    header = [defuse(str(name)) for name in table.columns]
    texts = list(header)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind in "OSU":
            cells = [defuse(c) if isinstance(c, str) else c for c in table.iloc[:, position]]
            table.isetitem(position, np.fromiter(cells, dtype=object, count=len(cells)))
            texts += [cell for cell in cells if isinstance(cell, str)]
    # Before Python 3.13, `csv` leaves a bare carriage return unquoted, and it would start a row.
    quoting = csv.QUOTE_NONNUMERIC if any("\r" in text for text in texts) else csv.QUOTE_MINIMAL
    return str(table.to_csv(index=False, header=header, lineterminator="\n", quoting=quoting))
