"""Accept data in every form that users hold it in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from retimecausal._errors import InputError
from retimecausal.data._limits import check_cells
from retimecausal.data._options import Options
from retimecausal.data._series import TimeSeries


def coerce(data: Any, options: Options, notes: list[str]) -> TimeSeries:
    """Convert frames, arrays, collections of either, and tigramite's ``DataFrame``."""
    if _is_tigramite(data):
        data = _from_tigramite(data, notes)
    elif hasattr(data, "to_pandas") and hasattr(data, "columns"):  # polars, Arrow
        data = data.to_pandas()
    if isinstance(data, TimeSeries):
        return _adjust(data, options)
    if _holds_tables(data):
        return _from_tables(data, options, notes)
    if isinstance(data, Mapping):
        data = list(data.values())
    if not isinstance(data, Sequence) and not np.ndim(data):
        raise InputError(
            f"cannot use a {type(data).__name__} as data; give an array, a frame or a list of them"
        )
    if shape := getattr(data, "shape", None):
        check_cells(np.prod(shape[:-1]), shape[-1], "keep fewer variables or steps")
    several = len(data) > 0 and np.ndim(data[0]) == 2
    series = TimeSeries.from_arrays(list(data)) if several else TimeSeries(_keep_masks(data))
    if options.time or options.id or options.variable or options.value:
        if several:
            raise InputError("a stack of series has no time or id column; give a table instead")
        return _from_tables(series.to_frame(), options, notes)
    return _adjust(series, options)


def _keep_masks(rows: Any) -> Any:
    """A list of masked rows would lose its masks as a plain array."""
    masked = isinstance(rows, Sequence) and any(np.ma.isMaskedArray(row) for row in rows)
    return np.ma.array(rows) if masked else rows


def _adjust(data: TimeSeries, options: Options) -> TimeSeries:
    """Apply the options that have a meaning for data that is already on a grid."""
    if options.columns or options.ignore:
        names = list(data.names)
        data = data.select([names.index(name) for name in options.choose(names, "variable")])
    if options.na:
        try:
            codes = np.array(options.na, dtype=float)
        except ValueError:
            raise InputError(f"an array's codes for gaps are numbers, not {options.na}") from None
        flagged = np.isin(data.values, [*codes, *codes.astype(np.float32)])
        data = data.with_values(np.where(flagged, np.nan, data.values))
    if options.step and data.step and options.step != data.step:
        raise InputError(f"the data is on a grid of {data.step}; read its table again to change it")
    return replace(data, step=options.step) if options.step else data


def _is_tigramite(data: Any) -> bool:
    return any(kind.__module__ == "tigramite.data_processing" for kind in type(data).__mro__)


def _from_tigramite(frame: Any, notes: list[str]) -> TimeSeries:
    if frame.has_vector_data:
        raise InputError("tigramite's vector_vars are not supported; pass the plain variables")
    if not frame.reference_points_is_none:
        notes.append("tigramite's reference_points are not used; mask what must be left out.")
    arrays = []
    for key, values in frame.values.items():
        # tigramite has already put NaN for the missing flag. In its mask, true means excluded.
        mask = False if frame.mask is None else np.asarray(frame.mask[key], dtype=bool)
        arrays.append(np.ma.masked_array(values, mask, copy=True))
    names = frame.var_names
    return TimeSeries.from_arrays(
        arrays, names=names.values() if isinstance(names, dict) else names
    )


def _is_frame(data: Any) -> bool:
    return hasattr(data, "iloc")


def _holds_tables(data: Any) -> bool:
    """Whether the data has named columns: frames, a dict of columns or a structured array."""
    if isinstance(data, Mapping):
        return any(_is_frame(part) or np.ndim(part) == 1 for part in data.values())
    if isinstance(data, Sequence):
        return len(data) > 0 and _is_frame(data[0])
    return _is_frame(data) or bool(getattr(getattr(data, "dtype", None), "names", None))


def _from_tables(data: Any, options: Options, notes: list[str]) -> TimeSeries:
    import pandas as pd

    from retimecausal.data._cells.table import from_frame, stack
    from retimecausal.data._tables.assemble import to_series

    parts = dict(enumerate(data)) if isinstance(data, Sequence) else data
    if isinstance(parts, Mapping) and all(isinstance(p, pd.DataFrame) for p in parts.values()):
        table = stack(parts)
        return to_series(table, replace(options, id=table.columns[0]), notes)
    if isinstance(data, Sequence):
        raise InputError("a list of series holds frames or (steps, variables) arrays, all alike")
    try:
        frame = pd.DataFrame(data)
    except ValueError as error:
        raise InputError(f"the columns do not make a table: {error}") from error
    return to_series(from_frame(frame), options, notes)
