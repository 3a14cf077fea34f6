"""MATLAB's files: vectors as columns, or a matrix with its names and its times."""

from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import pandas as pd

from retimecausal._errors import InputError, unknown
from retimecausal.data._cells.names import MAYBE_TIME, TIME, is_named
from retimecausal.data._cells.table import from_frame
from retimecausal.data._formats.matlab_tags import checked_size
from retimecausal.data._limits import MAX_CELLS, check_cells
from retimecausal.data._options import Options
from retimecausal.data._wording import listed

Arrays = dict[str, np.ndarray]

_DATENUM_OF_1970 = 719_529
_DATENUMS = (657_438, 767_011)  # From 1800 to 2100.
_ADVICE = "keep fewer variables or steps"


def matlab_data(stream: IO[bytes], options: Options, notes: list[str]) -> Any:
    stream.seek(512)
    hdf5 = stream.read(4) == b"\x89HDF"
    arrays = dict(_from_hdf5(stream) if hdf5 else _from_level_5(stream))
    if options.sheet is not None:
        asked = {n: a for n, a in arrays.items() if options.sheet in (n, n.partition(".")[0])}
        if not asked:
            raise InputError(unknown("array", options.sheet, arrays))
        arrays = asked
    numbers = {name: a for name, a in arrays.items() if a.dtype.kind in "biuf" and a.size > 1}
    if not numbers:
        raise InputError(
            "the file holds no array of numbers; for a table or a timetable, use MATLAB's "
            "writetable, or save table2struct(T, 'ToScalar', true) with its dates as datenum"
        )
    largest = max(numbers, key=lambda name: numbers[name].size)
    main = arrays[largest]
    if main.ndim > 2:
        used, data = [largest], main
    else:
        used, data = _table(largest, arrays)
    if others := [name for name, array in arrays.items() if name not in used and array.size > 1]:
        notes.append(f"Read {listed(used)}, and not {listed(others)}; see --sheet.")
    return data


def _table(largest: str, arrays: Arrays) -> tuple[list[str], pd.DataFrame]:
    """The largest array, with the vectors that are as long as it."""
    main, vectors = arrays[largest], {name: a for name, a in arrays.items() if a.ndim == 1}
    if main.ndim == 2 and main.shape[1] > 5 * len(main):  # Signals are often stored as rows.
        main = main.T
    columns = {name: a for name, a in vectors.items() if len(a) == len(main)}
    used = list(dict.fromkeys([largest, *columns]))
    if len({name.rpartition(".")[0] for name in columns}) == 1:
        columns = {name.rpartition(".")[2]: a for name, a in columns.items()}
    frame = pd.DataFrame({name: _dated(name, column) for name, column in columns.items()})
    if main.ndim == 2:
        texts = [n for n, a in vectors.items() if a.dtype.kind in "UO" and len(a) == main.shape[1]]
        names = arrays[texts[0]].tolist() if texts else [f"x{j}" for j in range(main.shape[1])]
        block = pd.DataFrame(main, columns=[str(name).strip() for name in names])
        block.isetitem(0, _dated(block.columns[0] if texts else "time", main[:, 0]))
        used, frame = used + texts[:1], pd.concat([frame, block], axis="columns")
    return used, from_frame(frame)


def _dated(name: str, column: np.ndarray) -> Any:
    """MATLAB counts days from the year 0."""
    if column.dtype.kind not in "iuf" or not is_named(
        name, TIME, MAYBE_TIME, r"dates|times|dn|.*datenum"
    ):
        return column
    if not _DATENUMS[0] < np.fmin.reduce(column) <= np.fmax.reduce(column) < _DATENUMS[1]:
        return column
    return pd.to_datetime(
        np.round((column.astype(float) - _DATENUM_OF_1970) * 86_400_000), unit="ms"
    )


def _from_level_5(stream: IO[bytes]) -> Iterator[tuple[str, np.ndarray]]:
    from scipy.io import loadmat, whosmat

    unpacked = checked_size(stream)
    stream.seek(0)
    cells = sum(np.prod(shape, dtype=float) for _, shape, _ in whosmat(stream))
    check_cells(max(cells, unpacked / 8), 1, _ADVICE)
    stream.seek(0)
    for name, value in loadmat(stream, simplify_cells=True).items():
        if not name.startswith("__"):
            yield from _fields(name, value)


def _fields(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
        value = {
            key: np.array([each[key] for each in value])
            for key in value[0]
            if np.ndim(value[0][key]) == 0
        }
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _fields(f"{name}.{key}", inner)
    elif type(value) is np.ndarray and (
        value.dtype.kind in "biufU" or all(isinstance(cell, str) for cell in value.flat)
    ):
        yield name, value


def _from_hdf5(stream: IO[bytes]) -> Iterator[tuple[str, np.ndarray]]:
    """Version 7.3 stores each array transposed, and its text as 16-bit numbers."""
    import h5py

    with h5py.File(stream) as file:
        paths: list[str] = []
        file.visit(paths.append)
        stored = {p: file[p] for p in paths if p[0] != "#" and isinstance(file[p], h5py.Dataset)}
        check_cells(sum(np.prod(each.shape, dtype=float) for each in stored.values()), 1, _ADVICE)
        for path, each in stored.items():
            kind = bytes(each.attrs.get("MATLAB_class", b""))
            if each.is_virtual or each.external or "MATLAB_object_decode" in each.attrs:
                continue
            if kind == b"cell" and each.size < MAX_CELLS / 100:
                texts = [file[cell] for cell in each[()].ravel()]
                if all(
                    text.attrs.get("MATLAB_class") == b"char" and text.size < 999 for text in texts
                ):
                    yield (
                        path.replace("/", "."),
                        np.array(["".join(map(chr, t[()].ravel())) for t in texts]),
                    )
            elif kind != b"char" and each.dtype.kind in "biuf":
                yield path.replace("/", "."), each[()].T.squeeze()
