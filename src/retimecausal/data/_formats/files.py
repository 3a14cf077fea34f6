"""Open a file of any supported format, going by its content and not by its name."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from retimecausal._errors import InputError, unknown
from retimecausal.data._cells.kinds import tidy
from retimecausal.data._cells.table import from_frame, has_content
from retimecausal.data._formats.decode import decode
from retimecausal.data._formats.delimited import Row, split_rows
from retimecausal.data._formats.header import to_table, to_table_below
from retimecausal.data._limits import MAX_FILE_BYTES, check_cells
from retimecausal.data._text import undefuse
from retimecausal.data._wording import listed

_COMPRESSED: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh[1-9]1AY&SY": bz2, rb"\xfd7zXZ": lzma}
_WORKBOOK_PARTS = ("workbook.xml", "workbook.bin", "content.xml")  # .xlsx, .xlsb and .ods


def open_file(
    path: Path, notes: list[str], encoding: str | None, separator: str | None, sheet: str | None
) -> Any:
    """The file's table, or the arrays of a NumPy file."""
    content = _open(path, notes, encoding, separator, sheet)
    return to_table(content, notes) if isinstance(content, Iterator) else content


def open_table(path: Path, headings: Collection[str]) -> pd.DataFrame:
    """The text of the rows that are not empty, below a header that has one of ``headings``."""
    content = _open(path, [], None, None, None)
    if isinstance(content, Iterator):
        content = to_table_below(content, headings)
    if not isinstance(content, pd.DataFrame):
        raise InputError(f"{path} holds arrays, and not a table with a header")
    table = content[has_content(content)]
    return table.astype("string").fillna("").map(lambda cell: tidy(undefuse(cell)))


def _open(
    path: Path, notes: list[str], encoding: str | None, separator: str | None, sheet: str | None
) -> Any:
    """An iterator of rows for text and workbooks, a table for Parquet, and else arrays."""
    content = _content(path.expanduser())
    if content.startswith(b"PK\x03\x04"):
        with _reading(path, "ZIP, Excel or NumPy"), zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [m for m in archive.infolist() if not m.filename.startswith("__MACOSX")]
            members = [member for member in members if not member.is_dir()]
            _check_size(path, sum(member.file_size for member in members))
            if not members:
                raise InputError("the file is empty")
            if all(member.filename.endswith(".npy") for member in members):
                return _arrays(content, sheet, notes)
            if any(member.filename.lower().endswith(_WORKBOOK_PARTS) for member in members):
                return _sheet_rows(content, sheet, notes)
            if len(members) > 1:
                names = listed(member.filename for member in members)
                raise InputError(f"{path} holds the files {names}; unpack it, and give one")
            content = archive.read(members[0])
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        with _reading(path, "legacy Excel"):
            return _sheet_rows(content, sheet, notes)
    if sheet is not None:
        raise InputError(f"{path} is not a workbook or an .npz file, so it has no sheet {sheet!r}")
    if content.startswith(b"\x93NUMPY"):
        with _reading(path, "NumPy"):
            return np.load(io.BytesIO(content), allow_pickle=False)
    if content.startswith(b"PAR1") and b"\0" in content:
        with _reading(path, "Parquet"):
            return _parquet(content)
    return split_rows(decode(content, encoding, notes), separator)


def _content(path: Path) -> bytes:
    try:
        _check_size(path, path.stat().st_size)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {(error.strerror or str(error)).lower()}") from None
    for mark, module in _COMPRESSED.items():
        if re.match(mark, content):
            with _reading(path, "compressed"), module.open(io.BytesIO(content)) as stream:
                unpacked = bytearray()
                while block := stream.read(1 << 24):
                    unpacked += block
                    _check_size(path, len(unpacked))
                return bytes(unpacked)
    return content


def _check_size(path: Path, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{path} holds more than the limit of {MAX_FILE_BYTES / 1e9:g} GB; "
            "keep fewer columns or rows"
        )


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[None]:
    """Each format's library has errors of its own for a damaged or foreign file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"cannot read {path} as a {kind} file: {error}") from error


def _parquet(content: bytes) -> pd.DataFrame:
    from pyarrow.parquet import read_metadata

    size = read_metadata(io.BytesIO(content))
    check_cells(size.num_rows, size.num_columns, "keep fewer columns or rows")
    return from_frame(pd.read_parquet(io.BytesIO(content)))


def _arrays(content: bytes, name: str | None, notes: list[str]) -> Any:
    """The named array of an .npz file, its only table, or its unnamed arrays as series."""
    with np.load(io.BytesIO(content), allow_pickle=False) as stored:
        arrays = dict(stored)
    if name is not None:
        if name not in arrays:
            raise InputError(unknown("array", name, arrays))
        return arrays[name]
    if arrays.keys() == {"data", "mask"}:
        notes.append("The cells where the array 'mask' is true are gaps.")
        return np.ma.masked_array(arrays["data"], arrays["mask"])
    if len(arrays) == 1:
        return next(iter(arrays.values()))
    if all(array.ndim == 1 for array in arrays.values()):
        return from_frame(pd.DataFrame(arrays))
    if all(key.startswith("arr_") for key in arrays):
        return list(arrays.values())
    raise InputError(f"the file holds the arrays {listed(arrays)}; choose one with --sheet NAME")


def _sheet_rows(content: bytes, name: str | None, notes: list[str]) -> Iterator[Row]:
    """The named sheet, or else the largest, as the text that a CSV file would hold."""
    with pd.ExcelFile(io.BytesIO(content)) as book:
        if name is not None and name not in book.sheet_names:
            raise InputError(unknown("sheet", name, book.sheet_names))
        names = book.sheet_names if name is None else [name]
        sheets = pd.read_excel(book, names, header=None, dtype=object, keep_default_na=False)
    largest = max(sheets, key=lambda key: sheets[key].size)
    if sum(sheet.size > 0 for sheet in sheets.values()) > 1:
        notes.append(f"Read {largest!r}, the largest of the sheets {listed(sheets)}; see --sheet.")
    return enumerate(([_cell_text(cell) for cell in row] for row in sheets[largest].to_numpy()), 1)


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and np.isfinite(cell):
        # With an exponent, 1.234 cannot be taken for a thousand and more.
        return np.format_float_scientific(cell, trim="0")
    return "" if pd.isna(cell) else str(cell)
