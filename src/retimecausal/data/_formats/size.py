"""Refuse a file that is past a limit from its first part, before it is held in memory."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from retimecausal._errors import InputError
from retimecausal.data._cells.kinds import is_comment
from retimecausal.data._cells.periods import runs_across
from retimecausal.data._formats.bulk import count_lines
from retimecausal.data._formats.decode import as_utf8
from retimecausal.data._formats.delimited import Delimited, Row
from retimecausal.data._formats.records import check_json, is_json
from retimecausal.data._limits import MAX_CELLS, MAX_FILE_BYTES, check_cells, check_variables
from retimecausal.data._options import Options

_HEAD_ROWS = 300
_HEAD_CELLS = 30_000
_FEWEST_ROWS = 16
_BLOCK_BYTES = 1 << 23
_OTHER_COLUMNS = 8  # Room for the time in parts, and for labels.
_MARGIN = 1.05


def first_rows(rows: Iterator[Row]) -> list[Row]:
    """Enough rows to find the table in, with their cells stripped. Comments do not count."""
    head: list[Row] = []
    plain = cells = 0
    for number, row in rows:
        head.append((number, list(map(str.strip, row))))
        plain, cells = plain + (not is_comment(row[0])), cells + len(row)
        wide = cells > _HEAD_CELLS and (plain >= _FEWEST_ROWS or cells > 30 * _HEAD_CELLS)
        if wide or plain >= _HEAD_ROWS or len(head) >= 10 * _HEAD_ROWS:
            break
    return head


def check_width(head: list[Row], options: Options) -> None:
    """Refuse a table whose first rows show more variables than the caller can use."""
    if options.max_variables and not options.columns:
        width = max((sum(map(bool, cells)) for _, cells in head), default=0)
        if width - len(options.ignore) - _OTHER_COLUMNS > options.max_variables and not any(
            runs_across(cells) for _, cells in head
        ):
            check_variables(width, options.max_variables, "column")


def check_shape(rows: float, names: list[str], options: Options) -> None:
    """Refuse a table by what its header declares."""
    check_cells(rows, len(names), "keep fewer columns or rows")
    check_width([(1, names)], options)


def check_bytes(path: Path, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{path} holds more than the limit of {MAX_FILE_BYTES / 1e9:g} GB; "
            "keep fewer columns or rows"
        )


def check_stream(
    path: Path, stream: IO[bytes], options: Options, share: Callable[[], float] | None = None
) -> None:
    """Count a large file's bytes and lines, a block at a time.

    Unpacking is slow, so a packed file is judged by the ``share`` of it that has been read.
    """
    block = stream.read(_BLOCK_BYTES)
    if len(block) < _BLOCK_BYTES:
        return
    if is_json(block):
        size = len(block)
        while block := stream.read(_BLOCK_BYTES):
            check_json(size := size + len(block))
        return
    try:
        head = first_rows(iter(Delimited(as_utf8(block, options.encoding, []), options.separator)))
    except InputError:
        head = []  # It is no text, or has a fault that the reading proper will report.
    check_width(head, options)
    width = int(np.median([len(cells) for _, cells in head])) if head else 0
    size = lines = 0
    while block:
        size += len(block)
        lines += count_lines(np.frombuffer(block, np.uint8))
        check_bytes(path, size)
        check_cells(lines - len(head), width, "split the file")
        fullness = max(size / MAX_FILE_BYTES, lines * width / MAX_CELLS)
        if share and size > 4 * _BLOCK_BYTES and fullness > _MARGIN * share():
            raise InputError(
                f"going by its first part, {path} unpacks to more than the limit of "
                f"{MAX_FILE_BYTES / 1e9:g} GB or {MAX_CELLS:,} cells; unpack it, or split it"
            )
        block = stream.read(_BLOCK_BYTES)


def check_array(stream: IO[bytes]) -> None:
    """Refuse an array in NumPy's format by the shape that it declares."""
    formats = np.lib.format
    old = formats.read_magic(stream) == (1, 0)
    shape = (formats.read_array_header_1_0 if old else formats.read_array_header_2_0)(stream)[0]
    check_cells(np.prod(shape[:-1], dtype=float), (1, *shape)[-1], "keep fewer variables or steps")
