"""xarray's datasets and arrays, and so NetCDF files, as tables."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from retimecausal._errors import InputError
from retimecausal.data._cells.names import MAYBE_TIME, QUANTITY, TIME, VARIABLE, WHERE, is_named
from retimecausal.data._cells.table import from_frame, stack
from retimecausal.data._limits import check_cells
from retimecausal.data._options import NONE, Options, resolve
from retimecausal.data._tables.conventions import decoded, station_rows
from retimecausal.data._wording import joined, listed

_GRID = r"lat|lon|latitude|longitude|x|y|level|lev|depth|height"


def from_xarray(data: Any, options: Options, notes: list[str]) -> tuple[pd.DataFrame, Options]:
    """A wide table, and the options that say which of its columns are the time and the id."""
    is_array = not hasattr(data, "data_vars")
    dataset = data.to_dataset(name=data.name or "value") if is_array else data
    asked = [
        name for name in options.columns if name in dataset.coords and name not in dataset.dims
    ]
    dataset = decoded(dataset.reset_coords(asked), options, notes)
    if stations := station_rows(dataset, options):
        return _by_station(dataset, *stations, options)
    time = _time_dimension(dataset, options)
    along = [
        n
        for n, a in dataset.coords.items()
        if time in a.dims and n != time and a.dtype.kind in "iuf"
    ]
    if along:
        notes.append(f"Left out, because they are coordinates: {listed(along)}; see --columns.")
    bounds = {array.attrs.get("bounds") for array in dataset.variables.values()}
    arrays = {
        str(name): array.squeeze([d for d in array.dims if d != time and array.sizes[d] == 1])
        for name, array in dataset.data_vars.items()
        if time in array.dims and name not in bounds and array.dtype.kind in "biuf"
    }
    if not arrays:
        raise InputError(f"no numbers lie along the dimension {time!r}; name another with --time")
    if others := [name for name in dataset.data_vars if str(name) not in arrays]:
        notes.append(f"Left out, because they are no numbers over time: {listed(others)}.")
    if units := [f"{n!r} in {a.attrs['units']}" for n, a in arrays.items() if "units" in a.attrs]:
        notes.append(f"The units are: {joined(units)}.")

    ids = _series_dimensions(list(arrays.values()), time, options)
    rows = np.prod([dataset.sizes[dim] for dim in (*ids, time)], dtype=float)
    check_cells(sum(array.size for array in arrays.values()), 1, "select a part of the data")
    index = pd.MultiIndex.from_product([_labels(dataset, dim) for dim in (*ids, time)])
    blocks = []
    for name, array in arrays.items():
        rest = [dim for dim in array.dims if dim != time and dim not in ids]
        prefix = [[name]] * (len(arrays) > 1 or not rest)
        names = pd.MultiIndex.from_product([*prefix, *(_labels(dataset, dim) for dim in rest)])
        values = array.transpose(*ids, time, *rest).to_numpy().reshape(int(rows), len(names))
        blocks.append(pd.DataFrame(values, index, [" ".join(map(str, each)) for each in names]))
    table = from_frame(pd.concat(blocks, axis="columns"))
    *keys, when = table.columns[: len(ids) + 1]
    return table, replace(options, time=[when], id=keys or [NONE])


def from_several(
    parts: dict[Any, Any], options: Options, notes: list[str]
) -> tuple[pd.DataFrame, Options]:
    """Parts with the same variables are separate series, and others are joined on time."""
    import xarray

    datasets = {
        key: part if hasattr(part, "data_vars") else part.to_dataset(name=_name(key, part))
        for key, part in parts.items()
    }
    if len({frozenset(dataset.data_vars) for dataset in datasets.values()}) > 1:
        among = replace(options, among_others=True)
        try:
            each = [decoded(dataset, among, notes) for dataset in datasets.values()]
            joined = xarray.merge(each, join="outer", compat="no_conflicts")
        except ValueError as error:
            raise InputError(f"the parts of the data cannot be joined: {error}") from None
        return from_xarray(joined, options, notes)
    tables = {}
    for key, dataset in datasets.items():
        tables[key], roles = from_xarray(dataset, options, notes)
    table = stack(tables)
    return table, replace(roles, id=[table.columns[0], *(n for n in roles.id if n != NONE)])


def _name(key: Any, array: Any) -> str:
    """In a dict of single variables, the keys name them."""
    return key if isinstance(key, str) and array.ndim == 1 else array.name or "value"


def _by_station(
    dataset: Any, station: Any, rows: pd.DataFrame, options: Options
) -> tuple[pd.DataFrame, Options]:
    names = [str(n) for n, a in dataset.variables.items() if a.dims == (station,)]
    if list(options.id) not in ([], [NONE]):
        resolve(options.id[0], list(dict.fromkeys([str(station), *names])), "dimension")
    labels, time = _labels(dataset, station), rows.columns[1]
    rows = rows.assign(**{"": labels[rows[""].astype(int)]}).reset_index(drop=True)
    table = from_frame(rows.rename(columns={"": station, time: _with_unit(dataset[time], time)}))
    key, when = table.columns[:2]
    return table, replace(options, time=[when], id=[key] * (not options.variable))


def _time_dimension(dataset: Any, options: Options) -> Any:
    dims = {str(dim): dim for dim in dataset.dims}
    along = {str(n): a.dims[0] for n, a in dataset.variables.items() if a.ndim == 1} | dims
    if options.time and list(options.time) != [NONE]:
        return along[resolve(options.time[0], list(along), "dimension")]
    dated = [
        name for name in along if dataset[along[name] if name in dims else name].dtype.kind == "M"
    ]
    named = [name for name in dims if is_named(name, TIME, MAYBE_TIME)]
    if found := [along[n] for n in dated + named if dataset.sizes[along[n]] > 1]:
        return found[0]
    shapes = {array.dims for array in dataset.data_vars.values()}
    if len(shapes) != 1 or not 1 <= len(shape := shapes.pop()) <= 3:
        raise InputError(f"cannot tell which of {listed(dims)} is the time; name it with --time")
    return shape[len(shape) == 3]  # As in an array of shape (T, d) or (n, T, d).


def _series_dimensions(arrays: list[Any], time: Any, options: Options) -> list[Any]:
    """Those that all variables share. A sole variable's last one makes variables of it."""
    shared = [d for d in arrays[0].dims if d != time and all(d in a.dims for a in arrays)]
    by_name = {str(dim): dim for dim in shared}
    if options.id:
        asked = [] if list(options.id) == [NONE] else ",".join(options.id).split(",")
        return [by_name[resolve(name, list(by_name), "dimension")] for name in asked]
    if len(arrays) > 1:
        return shared
    for kind in (f"{QUANTITY}|{VARIABLE}", _GRID):
        if any(is_named(name, kind) for name in by_name):
            return [dim for name, dim in by_name.items() if not is_named(name, kind)]
    return sorted(shared, key=lambda dim: not is_named(str(dim), WHERE))[:-1]


def _labels(dataset: Any, dim: Any) -> pd.Index:
    """A dimension's coordinate, or else the dates or the names that lie along it."""
    along = [a for a in dataset.variables.values() if a.dims == (dim,)]
    along = [a for a in along if "cf_role" in a.attrs] + [
        a for a in along if a.dtype.kind in "MSUO"
    ]
    values = (along[0] if along and dim not in dataset.variables else dataset[dim]).to_numpy()
    if len(values) and hasattr(values[0], "calendar"):  # cftime's dates, which pandas lacks
        return pd.Index([date - values[0] for date in values], name=str(dim))
    if values.dtype.kind == "S":
        values = np.char.decode(values, errors="replace")
    return pd.Index(values, name=_with_unit(dataset[dim], dim))


def _with_unit(array: Any, name: Any) -> str:
    unit, since, _ = str(array.attrs.get("units", "")).partition(" since ")
    return f"{name} [{unit}]" if since else str(name)
