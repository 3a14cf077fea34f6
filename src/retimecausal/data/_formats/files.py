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
from typing import IO, Any

import numpy as np
import pandas as pd

from retimecausal._errors import InputError, unknown
from retimecausal.data._cells.kinds import tidy
from retimecausal.data._cells.table import from_frame, has_content
from retimecausal.data._formats.body import to_table, to_table_below
from retimecausal.data._formats.decode import as_utf8
from retimecausal.data._formats.delimited import Delimited
from retimecausal.data._formats.sheets import sheet_rows
from retimecausal.data._formats.size import check_array, check_bytes, check_stream, check_width
from retimecausal.data._limits import MAX_CELLS, check_cells
from retimecausal.data._options import Options
from retimecausal.data._text import undefuse
from retimecausal.data._wording import listed

_COMPRESSED: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh[1-9]1AY&SY": bz2, rb"\xfd7zXZ": lzma}
_WORKBOOK_PARTS = ("workbook.xml", "workbook.bin", "content.xml")  # .xlsx, .xlsb and .ods
_NETCDF_ENGINES = {b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"\x89HDF": "h5netcdf"}
_INSTALL_NETCDF = "pip install 'retimecausal[netcdf]'"


def open_file(path: Path, options: Options, notes: list[str]) -> Any:
    """The file's table, the arrays of a NumPy file, or the dataset of a NetCDF file."""
    content = _open(path, options, notes)
    rows = isinstance(content, Delimited | Iterator)
    return to_table(content, options, notes) if rows else content


def open_table(path: Path, headings: Collection[str]) -> pd.DataFrame:
    """The text of the rows that are not empty, below a header that has one of ``headings``."""
    content = _open(path, Options(), [])
    if isinstance(content, Delimited | Iterator):
        content = to_table_below(content, headings)
    if not isinstance(content, pd.DataFrame):
        raise InputError(f"{path} holds arrays, and not a table with a header")
    table = content[has_content(content)]
    return table.astype("string").fillna("").map(lambda cell: tidy(undefuse(cell)))


def _open(path: Path, options: Options, notes: list[str]) -> Any:
    """Rows for text and workbooks, a table for Parquet, and else arrays or a dataset."""
    try:
        with path.expanduser().open("rb", buffering=0) as file:
            # A pipe can be read only once.
            stream = file if file.seekable() else io.BytesIO(file.read())
            return _by_format(path, _unpacked(path, stream, options), options, notes)
    except OSError as error:
        raise InputError(f"cannot read {path}: {(error.strerror or str(error)).lower()}") from None


def _start(stream: IO[bytes]) -> bytes:
    """The first bytes, with the stream left at its start."""
    stream.seek(0)
    start = stream.read(1 << 12)
    stream.seek(0)
    return start


def _unpacked(path: Path, stream: IO[bytes], options: Options) -> IO[bytes]:
    check_bytes(path, size := stream.seek(0, io.SEEK_END))
    for mark, module in _COMPRESSED.items():
        if re.match(mark, _start(stream)):
            with _reading(path, "compressed"), module.open(stream) as packed:
                check_stream(path, packed, options, lambda: stream.tell() / size)
                packed.seek(0)
                return io.BytesIO(packed.read())
    return stream


def _by_format(path: Path, stream: IO[bytes], options: Options, notes: list[str]) -> Any:
    if _start(stream).startswith(b"PK\x03\x04"):
        with _reading(path, "ZIP, Excel or NumPy"), zipfile.ZipFile(stream) as archive:
            members = [m for m in archive.infolist() if not m.filename.startswith("__MACOSX")]
            members = [member for member in members if not member.is_dir()]
            check_bytes(path, sum(member.file_size for member in members))
            if not members:
                raise InputError("the file is empty")
            if all(member.filename.endswith(".npy") for member in members):
                return _arrays(archive, members, options.sheet, notes)
            if any(member.filename.lower().endswith(_WORKBOOK_PARTS) for member in members):
                return sheet_rows(stream, options, notes)
            if len(members) > 1:
                names = listed(member.filename for member in members)
                raise InputError(f"{path} holds the files {names}; unpack it, and give one")
            with archive.open(members[0]) as packed:
                check_stream(path, packed, options, lambda: packed.tell() / members[0].file_size)
            stream = io.BytesIO(archive.read(members[0]))
    start = _start(stream)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        with _reading(path, "legacy Excel"):
            return sheet_rows(stream, options, notes)
    if options.sheet is not None:
        raise InputError(
            f"{path} is not a workbook or an .npz file, so it has no sheet {options.sheet!r}"
        )
    if start.startswith(b"\x93NUMPY"):
        with _reading(path, "NumPy"):
            return _array(stream)
    if start.startswith(b"PAR1") and b"\0" in start:
        with _reading(path, "Parquet"):
            return _parquet(stream, options)
    if engine := _NETCDF_ENGINES.get(start[:4]):
        with _reading(path, "NetCDF"):
            return _netcdf(path, stream, engine, options)
    if stream.seek(0, io.SEEK_END) > MAX_CELLS / 2:  # A smaller file is soon read and refused.
        stream.seek(0)
        check_stream(path, stream, options)
    stream.seek(0)
    return Delimited(as_utf8(stream.read(), options.encoding, notes), options.separator)


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[None]:
    """Each format's library has errors of its own for a damaged or foreign file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = "it asks for more memory than there is" if isinstance(error, MemoryError) else error
        raise InputError(f"cannot read {path} as a {kind} file: {cause}") from error


def _parquet(stream: IO[bytes], options: Options) -> pd.DataFrame:
    from pyarrow.parquet import read_metadata

    size = read_metadata(stream)
    check_cells(size.num_rows, size.num_columns, "keep fewer columns or rows")
    check_width([(1, size.schema.names)], options)
    return from_frame(pd.read_parquet(stream))


def _netcdf(path: Path, stream: IO[bytes], engine: str, options: Options) -> Any:
    """The dataset with its fill values masked. Its times are decoded with the table."""
    try:
        import xarray

        if engine == "h5netcdf":
            import h5netcdf  # noqa: F401
    except ImportError:
        raise InputError(f"{path} is a NetCDF file, which needs {_INSTALL_NETCDF}") from None
    with xarray.open_dataset(stream, engine=engine, decode_times=False) as dataset:
        if asked := [name for name in options.columns if name in dataset.data_vars]:
            dataset = dataset[asked] if len(asked) == len(options.columns) else dataset
        cells = sum(array.size for array in dataset.data_vars.values())
        check_cells(cells, 1, "choose variables with --columns, or cut out a part with xarray")
        return dataset.load()


def _array(stream: IO[bytes]) -> Any:
    check_array(stream)
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def _arrays(
    archive: zipfile.ZipFile, members: list[zipfile.ZipInfo], name: str | None, notes: list[str]
) -> Any:
    """The named array of an .npz file, its only table, or its unnamed arrays as series."""
    stored = {member.filename.removesuffix(".npy"): member for member in members}
    if name is not None and name not in stored:
        raise InputError(unknown("array", name, stored))
    arrays = {}
    for key in stored if name is None else [name]:
        with archive.open(stored[key]) as stream:
            arrays[key] = _array(stream)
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
