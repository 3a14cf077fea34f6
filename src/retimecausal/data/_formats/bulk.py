"""Parse the body of a regular text file with Arrow, which is many times faster than Python."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from retimecausal.data._cells.kinds import GAPS
from retimecausal.data._formats.delimited import Delimited

_NULLS = sorted({s for gap in GAPS for s in (gap, gap.upper(), gap.title())} | {"NaN"})
_NULL_SET = pa.array(_NULLS)
# A block should fit the processor's cache, yet hold many rows.
_BLOCK_BYTES, _BLOCK_BYTES_PER_COLUMN, _LARGEST_BLOCK = 1 << 20, 1 << 13, 1 << 28
_SPACE, _NEWLINE, _RETURN = b" \n\r"


def parse(
    source: Delimited, line: int, types: Sequence[pa.DataType], decimal: str
) -> list[pa.ChunkedArray] | None:
    """The columns from that line on.

    None if the lines are not one row each, with a cell of each of the ``types``.
    """
    content, start, end = source.content, source.offset(line), len(source.content)
    while end > start and content[end - 1] in b" \r\n":
        end -= 1
    # Arrow would keep the quotation marks of a cell that starts with a space.
    if content.find(b'"', start) >= 0 and _quotes_after_space(content, start, source.separator):
        return None
    body = np.frombuffer(content, np.uint8)[start:end]
    if source.separator == " ":
        body = _single_spaced(body)
    names = list(map(str, range(len(types))))
    block = min(max(_BLOCK_BYTES, _BLOCK_BYTES_PER_COLUMN * len(types)), _LARGEST_BLOCK)
    try:
        table = csv.read_csv(
            pa.BufferReader(pa.py_buffer(body)),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=block),
            csv.ParseOptions(delimiter=source.separator),
            csv.ConvertOptions(
                column_types=dict(zip(names, types, strict=True)),
                null_values=_NULLS,
                decimal_point=decimal,
            ),
        )
    except (pa.ArrowException, ValueError):
        return None
    if table.num_rows != count_lines(body) + 1:
        return None
    return [_trimmed(c) if c.type == pa.string() else c for c in table.columns]


def _trimmed(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Most labels have no space at all, which their bytes show at a glance."""
    texts = (np.frombuffer(chunk.buffers()[-1] or b"", np.int8) for chunk in cells.chunks)
    plain = all(text.min(initial=_SPACE + 1) > _SPACE for text in texts)
    return cells if plain else pc.utf8_trim_whitespace(cells)


def count_lines(text: NDArray[np.uint8]) -> int:
    """How many lines end within these bytes."""
    blocks = [text[at : at + _BLOCK_BYTES] for at in range(0, len(text), _BLOCK_BYTES)]
    counts = (sum(np.count_nonzero(b == end) for b in blocks) for end in (_NEWLINE, _RETURN))
    return int(next(filter(None, counts), 0))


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


def _quotes_after_space(content: bytes, start: int, separator: str) -> bool:
    return separator == " " or content.find(b' "', start) >= 0


def _single_spaced(text: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Aligned columns with one space between cells, and none around a line."""
    first = text[:10_000].tobytes()
    if not any(padding in b"\n" + first for padding in (b"  ", b"\t", b"\n ", b" \n", b" \r")):
        return text  # If a later line is padded, it has too many cells, and is read row by row.
    text = np.where(text == ord("\t"), np.uint8(_SPACE), text)
    text = text[(text != _SPACE) | np.r_[False, text[:-1] > _SPACE]]
    return text[(text != _SPACE) | np.r_[text[1:] > _SPACE, False]]
