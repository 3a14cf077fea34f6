"""Open a file of any supported format, going by its content and not by its name."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa

from retimecausal._errors import DataWarning, InputError
from retimecausal.data._cells.kinds import tidy
from retimecausal.data._cells.table import EPOCH, from_frame, has_content
from retimecausal.data._formats.arrays import read_array_file, read_arrays
from retimecausal.data._formats.body import to_table, to_table_below
from retimecausal.data._formats.decode import as_utf8
from retimecausal.data._formats.delimited import Delimited
from retimecausal.data._formats.matlab import matlab_data
from retimecausal.data._formats.netcdf import netcdf_dataset
from retimecausal.data._formats.records import is_json, json_table
from retimecausal.data._formats.sheets import Sheet, read_sheet
from retimecausal.data._formats.size import check_bytes, check_shape, check_stream
from retimecausal.data._formats.surveys import spss_table, stata_table
from retimecausal.data._formats.weather import is_weather, weather_table
from retimecausal.data._limits import MAX_CELLS
from retimecausal.data._options import Options
from retimecausal.data._text import undefuse
from retimecausal.data._wording import listed

_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(_Borrowed(stream), "zstd"),
}
_WORKBOOK_PARTS = ("workbook.xml", "workbook.bin", "content.xml")  # .xlsx, .xlsb and .ods
_STATA = rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01[\x00\x01]"
_EXTRAS = {"NetCDF": "netcdf", "MATLAB": "netcdf", "SPSS": "spss", "OpenDocument": "ods"}


class _Borrowed(io.RawIOBase):
    """A stream that stays open when Arrow closes it."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.read = stream.read  # type: ignore[method-assign]

    def readable(self) -> bool:
        return True


def open_file(path: Path, options: Options, notes: list[str]) -> Any:
    """The file's table, its arrays, or the dataset of a NetCDF file."""
    content = _open(path, options, notes)
    table = to_table(content, options, notes) if isinstance(content, Delimited | Sheet) else content
    if isinstance(content, Sheet):
        table.attrs[EPOCH] = content.epoch
    return table


def open_table(path: Path, headings: Collection[str]) -> pd.DataFrame:
    """The text of the rows that are not empty, below a header that has one of ``headings``."""
    content = _open(path, Options(), [])
    if isinstance(content, Delimited | Sheet):
        content = to_table_below(content, headings)
    if not isinstance(content, pd.DataFrame):
        raise InputError(f"{path} holds arrays, and not a table with a header")
    table = content[has_content(content)]
    return table.astype("string").fillna("").map(lambda cell: tidy(undefuse(cell)))


def _open(path: Path, options: Options, notes: list[str]) -> Any:
    """Rows for text and workbooks, and else a table, arrays or a dataset."""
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
    for mark, unpack in _COMPRESSED.items():
        if re.match(mark, _start(stream)):
            with _reading(path, "compressed"):
                with unpack(stream) as packed:
                    check_stream(path, packed, options, lambda: stream.tell() / size)
                stream.seek(0)
                with unpack(stream) as packed:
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
                return read_arrays(archive, members, options.sheet, notes)
            if any(member.filename.lower().endswith(_WORKBOOK_PARTS) for member in members):
                is_ods = "content.xml" in archive.namelist()
                with _reading(path, "OpenDocument" if is_ods else "Excel"):
                    return read_sheet(stream, options, notes)
            if len(members) > 1:
                names = listed(member.filename for member in members)
                raise InputError(f"{path} holds the files {names}; unpack it, and give one")
            with archive.open(members[0]) as packed:
                check_stream(path, packed, options, lambda: packed.tell() / members[0].file_size)
            stream = io.BytesIO(archive.read(members[0]))
    start = _start(stream)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        with _reading(path, "legacy Excel"):
            return read_sheet(stream, options, notes, legacy=True)
    if re.match(rb"CDF[\x01\x02\x05]|\x89HDF", start):
        with _reading(path, "NetCDF"):
            return netcdf_dataset(stream, options, notes)
    if re.match(rb"MATLAB \d\.\d MAT-file", start):
        with _reading(path, "MATLAB"):
            return matlab_data(stream, options, notes)
    if options.sheet is not None:
        raise InputError(f"{path} holds only one table, so it has no sheet {options.sheet!r}")
    if start.startswith(b"\x93NUMPY"):
        with _reading(path, "NumPy"):
            return read_array_file(stream)
    tables = {
        "Parquet": (rb"PAR1", _parquet),
        "Stata": (_STATA, stata_table),
        "SPSS": (rb"\$FL[23]", spss_table),
    }
    for kind, (mark, reader) in tables.items():
        if re.match(mark, start) and b"\0" in start:
            with _reading(path, kind):
                return reader(stream, options)
    return _text(path, stream, options, notes)


def _text(path: Path, stream: IO[bytes], options: Options, notes: list[str]) -> Any:
    if stream.seek(0, io.SEEK_END) > MAX_CELLS / 2:  # A smaller file is soon read and refused.
        stream.seek(0)
        check_stream(path, stream, options)
    stream.seek(0)
    content = as_utf8(stream.read(), options.encoding, notes)
    if options.separator is None and options.header is None:
        if is_json(content):
            with _reading(path, "JSON"):
                return json_table(content, options, notes)
        if is_weather(path.name, content):
            with _reading(path, "weather"):
                return weather_table(content, notes)
    return Delimited(content, options.separator)


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[None]:
    """Each format's library has errors of its own for a damaged or foreign file."""
    try:
        yield
    except (InputError, DataWarning):
        raise
    except Exception as error:
        if isinstance(error, ImportError) and kind in _EXTRAS:
            install = f"pip install 'retimecausal[{_EXTRAS[kind]}]'"
            raise InputError(f"{path} is in the {kind} format, which needs {install}") from None
        cause = "it asks for more memory than there is" if isinstance(error, MemoryError) else error
        raise InputError(f"cannot read {path} as a {kind} file: {cause}") from error


def _parquet(stream: IO[bytes], options: Options) -> pd.DataFrame:
    from pyarrow.parquet import read_metadata

    size = read_metadata(stream)
    check_shape(size.num_rows, size.schema.names, options)
    return from_frame(pd.read_parquet(stream))
