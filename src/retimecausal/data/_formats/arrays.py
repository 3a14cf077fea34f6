"""NumPy's files."""

import zipfile
from typing import IO, Any

import numpy as np
import pandas as pd

from retimecausal._errors import InputError, unknown
from retimecausal.data._cells.table import from_frame
from retimecausal.data._formats.size import check_array
from retimecausal.data._wording import listed


def read_array_file(stream: IO[bytes]) -> Any:
    check_array(stream)
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def read_arrays(
    archive: zipfile.ZipFile, members: list[zipfile.ZipInfo], name: str | None, notes: list[str]
) -> Any:
    """The named array of an .npz file, its only table, or its unnamed arrays as series."""
    stored = {member.filename.removesuffix(".npy"): member for member in members}
    if name is not None and name not in stored:
        raise InputError(unknown("array", name, stored))
    arrays = {}
    for key in stored if name is None else [name]:
        with archive.open(stored[key]) as stream:
            arrays[key] = read_array_file(stream)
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
