"""Parse the body of a regular text file with Arrow, which is many times faster than Python."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from retimecausal.data._cells.kinds import GAPS

_NULLS = sorted({s for gap in GAPS for s in (gap, gap.upper(), gap.title())} | {"NaN"})
_NULL_SET = pa.array(_NULLS)
_BLOCK_BYTES = 1 << 26


def parse(
    text: str, separator: str, width: int, numeric: Collection[int], decimal: str
) -> list[pa.ChunkedArray] | None:
    """The columns, with floats in the ``numeric`` ones.

    None if the lines are not one row each, of ``width`` cells, or if a number is not plain.
    """
    content = text.rstrip(" \r\n").encode(errors="replace")
    # Arrow would keep the quotation marks of a cell that starts with a space.
    if not separator.isascii() or b' "' in content:
        return None
    if separator == " ":
        content = _single_spaced(content)
    types = {str(j): pa.float64() if j in numeric else pa.string() for j in range(width)}
    try:
        table = csv.read_csv(
            pa.BufferReader(content),
            csv.ReadOptions(column_names=list(types), use_threads=False, block_size=_BLOCK_BYTES),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(column_types=types, null_values=_NULLS, decimal_point=decimal),
        )
    except (pa.ArrowException, ValueError):
        return None
    if table.num_rows != (content.count(b"\n") or content.count(b"\r")) + 1:
        return None
    return [c if j in numeric else pc.utf8_trim_whitespace(c) for j, c in enumerate(table.columns)]


def to_floats(cells: pa.ChunkedArray, decimal: str) -> pa.ChunkedArray:
    """A column of text as floats if all its cells are plain numbers or gaps, and else unchanged."""
    numbers = pc.if_else(pc.is_in(cells, _NULL_SET), None, cells)
    if decimal == ",":
        if pc.any(pc.match_substring(numbers, ".")).as_py():
            return cells
        numbers = pc.replace_substring(numbers, ",", ".")
    try:
        return numbers.cast(pa.float64())
    except pa.ArrowInvalid:
        return cells


def _single_spaced(content: bytes) -> bytes:
    """Aligned columns with one space between cells, and none around a line."""
    content = content.replace(b"\t", b" ").replace(b"\r\n", b"\n").lstrip(b" ")
    if b"  " in content or b"\n " in content:
        codes = np.frombuffer(content, np.uint8)
        content = codes[np.r_[True, (codes[1:] != 32) | (codes[:-1] > 32)]].tobytes()
    return content.replace(b" \n", b"\n")
