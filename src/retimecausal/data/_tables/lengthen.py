"""Turn a table with the time across the top into one with the time down the side."""

from dataclasses import replace

import numpy as np
import pandas as pd

from retimecausal._errors import InputError
from retimecausal.data._cells.names import (
    ID,
    MAYBE_TIME,
    PARTS,
    QUANTITY,
    REMARK,
    TIME,
    VARIABLE,
    WHERE,
    is_named,
)
from retimecausal.data._cells.numbers import NumberReader, Sides
from retimecausal.data._cells.table import TEXT
from retimecausal.data._limits import check_cells
from retimecausal.data._options import Options, matching
from retimecausal.data._tables.across import Across
from retimecausal.data._tables.switches import two_words, zeros_and_ones
from retimecausal.data._wording import counted, listed

_FLAG = r"^(.*\d|:)(?:\s*[*†]+|\s+[A-Za-z]{1,4}|[a-z]{1,3}|\s*[(\[][A-Za-z]{1,3}[)\]])$"


def lengthened(
    table: pd.DataFrame, across: Across, options: Options, notes: list[str]
) -> tuple[pd.DataFrame, Sides, Options]:
    """A row for each time of each row, the sides of its censored cells, and its known roles."""
    first, *_, last = next(iter(across.headings.stubs.values())).values()
    notes.append(
        f"The time runs across the top, from {first!r} to {last!r}. If it does not, give "
        "--time COLUMN or --time none."
    )
    blocks, others = _blocks(table, across, options, notes)
    read = np.any([~np.isnan(values) | (sides != 0) for values, sides in blocks.values()], axis=0)
    if across.times.dtype.kind in "mM":
        # A table may have a code, or a zero, for 30 February.
        unreal = np.broadcast_to(np.isnat(np.asarray(across.times)), read.shape) & read
        if unreal.any():
            notes.append(f"Left out {counted(unreal.sum(), 'cell')} without a time of their own.")
        read &= ~unreal
    # The years before and after all readings, and the rows without any, are no part of the data.
    rows, at = np.nonzero(read)

    labels = _labels(across, options)
    if others := others + [name for name in across.labels if name not in labels]:
        notes.append(f"Left out, as flags, summaries or traits of a whole row: {listed(others)}.")
    long = labels.iloc[rows].reset_index(drop=True)
    time = _unused(across.name, [*long, *blocks])
    long[time] = across.times[rows, at] if across.times.ndim == 2 else across.times[at]
    censored = {}
    for stub, (values, sides) in blocks.items():
        name = _unused(stub or "value", list(long))
        long[name], censored[name] = values[rows, at], sides[rows, at]
    if across.times.ndim == 2 or across.name == "wave" or across.id:
        options = replace(options, time=[time], id=[across.id] if across.id else options.id)
    return long, censored, options


def _blocks(
    table: pd.DataFrame, across: Across, options: Options, notes: list[str]
) -> tuple[dict[str, tuple[np.ndarray, np.ndarray]], list[str]]:
    """Each quantity's readings and sides, as [row, time]; and the stubs that hold no readings."""
    stubs = across.headings.stubs
    places = {time: at for at, time in enumerate(across.headings.times)}
    check_cells(len(table) * len(places), len(stubs), "keep fewer columns or rows")
    wanted = [
        n for n in across.headings.columns if not any(matching(i, [n]) for i in options.ignore)
    ]
    cells, flagged = table[wanted], 0
    for name in cells.select_dtypes(TEXT):
        flagged += cells[name].str.fullmatch(_FLAG).sum()
        cells[name] = cells[name].str.replace(_FLAG, r"\1", regex=True)
    if flagged:
        notes.append(f"The flags of {counted(flagged, 'number')} were dropped.")
    numbers = NumberReader(cells, options.decimal, options.na, not_na=options.not_na)
    blocks = {}
    for stub, columns in stubs.items():
        names = [name for name in columns.values() if name in cells]
        at = [places[time] for time, name in columns.items() if name in cells]
        values = np.full((len(table), len(places)), np.nan)
        sides = np.zeros(values.shape, dtype=np.int8)
        if not names or (len(stubs) > 1 and across.id is None and is_named(stub, REMARK)):
            continue
        filled = [
            n for n in names if numbers.is_numeric(n) and not np.isnan(numbers.lenient(n)).all()
        ]
        if filled or len(stubs) == 1:
            for j, name in zip(at, names, strict=True):
                values[:, j], sides[:, j] = numbers.strict(name), numbers.sides(name)
        elif across.id and (pair := two_words(stacked := _stacked(cells[names], stub))):
            values[:, at] = zeros_and_ones(stacked, pair, notes).reshape(len(names), -1).T
        else:
            continue
        blocks[stub] = values, sides
    if not blocks:
        raise InputError(f"found no numbers in {listed(across.headings.columns)}")
    notes += numbers.describe()
    return blocks, [stub for stub in stubs if stub not in blocks]


def _stacked(cells: pd.DataFrame, name: str) -> pd.Series:
    return pd.concat([column.astype(TEXT).fillna("") for _, column in cells.items()]).rename(name)


def _labels(across: Across, options: Options) -> pd.DataFrame:
    """Beside the periods, a number is a summary or a coordinate, unless it tells rows apart."""
    labels = across.labels
    if across.id:
        return labels[[across.id]]
    numbers = NumberReader(labels, options.decimal, options.na)
    keys = pd.DataFrame({name: numbers.distinct(name)[0] for name in labels}, labels.index)
    keys[""] = pd.factorize(across.times[:, 0])[0] if across.times.ndim == 2 else 0
    given = [*options.id, *options.variable]
    for name in reversed(list(filter(numbers.is_numeric, labels))):
        named = is_named(name, ID, WHERE, VARIABLE, QUANTITY, TIME, MAYBE_TIME, *PARTS["year"])
        if any(matching(each, [name]) for each in given):
            continue
        whole = not np.nan_to_num(numbers.lenient(name) % 1).any()
        needed = named or keys.drop(columns=name).duplicated().sum() > keys.duplicated().sum()
        if not (whole and needed):
            keys = keys.drop(columns=name)
    return labels[keys.columns[:-1]]


def _unused(name: str, names: list[str]) -> str:
    return name if name not in names else _unused(f"{name}_", names)
