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
    """Convert frames, arrays, collections of either, xarray's objects and tigramite's."""
    if _is_tigramite(data):
        data = _from_tigramite(data, notes)
    elif is_labelled(data):
        from retimecausal.data._tables.labelled import from_xarray

        return from_table(*from_xarray(data, options, notes), notes)
    elif parts := _labelled_parts(data):
        from retimecausal.data._tables.labelled import from_several

        return from_table(*from_several(parts, options, notes), notes)
    elif isinstance(data, list | tuple) and data and _is_foreign(data[0]):
        data = [_in_pandas(part) for part in data]
    elif isinstance(data, Mapping):
        data = {key: _in_pandas(part) for key, part in data.items()}
    else:
        data = _in_pandas(data)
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


def from_table(table: Any, options: Options, notes: list[str]) -> TimeSeries:
    from retimecausal.data._tables.assemble import to_series
    from retimecausal.data._tables.observe import observe

    return to_series(observe(table, options, notes), options, notes)


def is_labelled(data: Any) -> bool:
    """Whether it is xarray's, and more than a bare array whose dimensions have no names."""
    if not (hasattr(data, "dims") and hasattr(data, "coords") and hasattr(data, "attrs")):
        return False
    return bool(data.coords) or not all(str(dim).startswith("dim_") for dim in data.dims)


def _labelled_parts(data: Any) -> dict[Any, Any]:
    """The members of a list or a dict of xarray's objects, by their keys."""
    parts = dict(enumerate(data)) if isinstance(data, list | tuple) else data
    return parts if isinstance(parts, dict) and all(map(is_labelled, parts.values())) else {}


def _is_foreign(data: Any) -> bool:
    """Whether it is a table of polars or of Arrow."""
    library = type(data).__module__.partition(".")[0]
    lazy = library == "polars" and hasattr(data, "collect")
    return lazy or (hasattr(data, "to_pandas") and hasattr(data, "columns"))


def _in_pandas(data: Any) -> Any:
    if not _is_foreign(data):
        return data
    table = data if hasattr(data, "to_pandas") else data.collect()
    if hasattr(
        table, "with_columns"
    ):  # Arrow, through which polars converts, has no such integers.
        huge = [name for name, kind in table.schema.items() if str(kind).endswith("Int128")]
        table = table.with_columns([("#" + table[name].cast(str)).alias(name) for name in huge])
    return table.to_pandas()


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


def _native(column: Any) -> Any:
    """pandas takes only the machine's own byte order."""
    foreign = isinstance(column, np.ndarray) and not column.dtype.isnative
    return column.astype(column.dtype.newbyteorder("=")) if foreign else column


def _from_tables(data: Any, options: Options, notes: list[str]) -> TimeSeries:
    import pandas as pd

    from retimecausal.data._cells.table import from_frame, stack

    parts = dict(enumerate(data)) if isinstance(data, Sequence) else data
    if isinstance(parts, Mapping) and all(isinstance(p, pd.DataFrame) for p in parts.values()):
        table = stack(parts)
        return from_table(table, replace(options, id=[table.columns[0]]), notes)
    if isinstance(data, Sequence):
        raise InputError("a list of series holds frames or (steps, variables) arrays, all alike")
    if names := getattr(getattr(data, "dtype", None), "names", None):
        data = {name: data[name] for name in names if data[name].ndim == 1}
    if isinstance(data, Mapping):
        data = {name: _native(column) for name, column in data.items()}
    try:
        frame = pd.DataFrame(data)
    except ValueError as error:
        raise InputError(f"the columns do not make a table: {error}") from error
    return from_table(from_frame(frame), options, notes)
