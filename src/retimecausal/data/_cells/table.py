"""Tables: frames with distinct names, whose index numbers the rows as a user would."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from retimecausal._errors import InputError
from retimecausal.data._cells.flags import is_flag, repeated_flags
from retimecausal.data._cells.kinds import CLOCK, DATE, GAPS, tidy
from retimecausal.data._limits import check_cells

TEXT = "string[pyarrow]"
INDEX = "index columns"
"""In a table's ``attrs``: how many of its first columns were a frame's index."""
FLAGS = "flag columns"
"""In a table's ``attrs``: the columns whose headers show that they only qualify another."""
EPOCH = "epoch"
"""In a table's ``attrs``: the day from which its workbook counts, if not the usual one."""


def is_text(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.StringDtype)


def is_blank(column: pd.Series) -> NDArray[np.bool_]:
    return np.asarray(column == "" if is_text(column) else column.isna(), dtype=bool)


def has_comma(text: pd.Series) -> bool:
    """Whether any cell has one. A search of Arrow's bytes is far quicker than one of each cell."""
    cells = pa.array(text)
    chunks = cells.chunks if isinstance(cells, pa.ChunkedArray) else [cells]
    found = any(b"," in bytes(chunk.buffers()[-1] or b"") for chunk in chunks)
    return found and bool(text.str.contains(",", regex=False).any())


def holds_dates(column: pd.Series) -> bool:
    return column.dtype.kind == "M" or (_mostly(column, DATE) and not _is_dotted_clock(column))


def holds_clock_times(column: pd.Series) -> bool:
    return column.dtype.kind == "m" or _mostly(column, CLOCK) or _is_dotted_clock(column)


def _is_dotted_clock(column: pd.Series) -> bool:
    """Whether it has times such as 18.00.00, of which some can be no date."""
    if not _mostly(column, r"(?:[01]?\d|2[0-4])\.[0-5]\d\.[0-5]\d"):
        return False
    return bool(column.str.match(r"\d+\.00|(?:00?|1[3-9]|2\d)\.(?:1[3-9]|[2-5])").mean() > 0.1)


def labelled_counts(column: pd.Series) -> pd.Series | None:
    """The numbers in "Day 1", "Day 2" and so on, if all cells have the same word before them."""
    if not _mostly(column, pattern := r"([A-Za-z]+)[ _.-]?(\d{1,9})") or holds_dates(column):
        return None
    parts = filled(column).str.extract(f"^{pattern}$")
    same = parts[0].str.lower().nunique() == 1 and parts[1].count() == filled(column).count()
    return parts[1].astype("Float64").astype(float).rename(column.name) if same else None


def _mostly(column: pd.Series, pattern: str) -> bool:
    if not is_text(column):
        return False
    sample = [c for c in column.iloc[:: len(column) // 100 + 1].tolist() if c.lower() not in GAPS]
    return sum(bool(re.fullmatch(pattern, cell)) for cell in sample) > len(sample) / 2


def filled(cells: pd.Series) -> pd.Series:
    """Text, with every spelling of a gap made missing."""
    return cells.mask(cells.str.lower().isin(GAPS))


def has_content(table: pd.DataFrame) -> NDArray[np.bool_]:
    """Which rows hold anything but gaps."""
    floats = table.select_dtypes("float64")
    block = floats.to_numpy(dtype=float)
    empty = np.flatnonzero(np.isnan(block[:, :1]).all(axis=1))
    empty = empty[np.isnan(block[empty]).all(axis=1)]
    for name in table.columns.difference(floats.columns, sort=False):
        cells = table[name].iloc[empty]
        gaps = cells.str.lower().isin(GAPS) if is_text(cells) else cells.isna()
        empty = empty[gaps.to_numpy(dtype=bool)]
    content = np.ones(len(table), dtype=bool)
    content[empty] = False
    return content


def with_names(table: pd.DataFrame, flags: Collection[int] = ()) -> pd.DataFrame:
    """Name the unnamed columns as pandas does, and drop those that are empty too.

    The columns at ``flags`` that prove to be flags, and those that repeat a name, are marked.
    """
    names = [name or f"Unnamed: {j}" for j, name in enumerate(table.columns.tolist())]
    flags = [j for j in flags if is_flag(table.iloc[:, j])]
    if len(set(names)) < len(names):
        flags = sorted({*flags, *repeated_flags(table)})
        counts = Counter(names)
        for j in flags:
            names[j] += f" (column {j + 1})" * (counts[names[j]] > 1)
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"more than one column is named {repeated[0]!r}; rename one")
    table = table.set_axis(names, axis="columns")
    unnamed = [name for name in names if name.startswith("Unnamed: ")]
    blank = [name for name in unnamed if is_blank(table[name]).all()]
    table = table.drop(columns=blank) if blank else table
    if flags:
        table.attrs[FLAGS] = [names[j] for j in flags]
    return table


def from_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """A user's frame as a table: its index among the columns, and its rows numbered from 0."""
    check_cells(len(frame), frame.shape[1], "keep fewer columns or rows")
    names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
    columns = [frame.iloc[:, j] for j in range(len(names))]
    index = frame.index
    if index.name is not None or not index.equals(pd.RangeIndex(len(index))):
        levels = [(str(n or ""), index.get_level_values(j)) for j, n in enumerate(index.names)]
        if len(levels) == 2 and not levels[0][0] and levels[0][1].dtype.kind != "M":
            levels[0] = ("series", levels[0][1])  # as pandas.concat makes with keys
        levels = [(name, level) for name, level in levels if not name or name not in names]
        names = [name for name, _ in levels] + names
        columns = [pd.Series(level) for _, level in levels] + columns
    plain = {j: _plain(column.reset_index(drop=True)) for j, column in enumerate(columns)}
    table = with_names(pd.DataFrame(plain).set_axis([tidy(n) for n in names], axis="columns"))
    table.attrs[INDEX] = len(names) - frame.shape[1]
    return table


def stack(frames: Mapping[Any, pd.DataFrame]) -> pd.DataFrame:
    """Several frames as one table, matched by name, whose first column holds their keys."""
    if any(frame.index.dtype.kind in "iu" and not frame.index.name for frame in frames.values()):
        # Slices of one frame keep its row numbers, which only order each slice.
        frames = {key: frame.reset_index(drop=True) for key, frame in frames.items()}
    joined = pd.concat(frames)
    name = "series" if "series" not in joined else "series (key)"
    return from_frame(joined.rename_axis([name, *joined.index.names[1:]]))


def _plain(column: pd.Series) -> pd.Series:
    """Numbers, timestamps and durations as they are, and all else as text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    if isinstance(column.dtype, np.dtype) and not column.dtype.isnative:
        column = column.astype(column.dtype.newbyteorder("="))
    column = column.infer_objects()
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    if column.dtype.kind == "c":
        raise InputError(f"column {column.name!r} is complex; the values must be real numbers")
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind in "mM":
        column = pa.array(column).to_pandas(date_as_object=False).rename(column.name)
    if column.dtype.kind in "biufmM":
        return column
    try:
        return column.astype(TEXT).fillna("").str.strip()
    except (ValueError, TypeError, NotImplementedError, pa.ArrowException):  # Bytes, or a UUID.
        return pd.Series([repr(cell) for cell in column.tolist()], dtype=TEXT, name=column.name)
