"""What the CF conventions say of a dataset: its gaps, its flags, its dates and its stations."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from retimecausal._errors import InputError
from retimecausal.data._cells.names import MAYBE_TIME, TIME, is_named
from retimecausal.data._limits import check_cells
from retimecausal.data._options import Options
from retimecausal.data._time.order import civil
from retimecausal.data._time.steps import SECONDS, unit_named
from retimecausal.data._wording import listed

# What NetCDF leaves in the cells that were never written. Bytes have no such value.
_DEFAULT_FILLS = {
    "i2": -32_767,
    "u2": 65_535,
    "i4": -2_147_483_647,
    "u4": 4_294_967_295,
    "i8": -9_223_372_036_854_775_806,
    "u8": 18_446_744_073_709_551_614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
_PACKED_DAYS = "day as %Y%m%d.%f"


def decoded(dataset: Any, options: Options, notes: list[str]) -> Any:
    """With its gaps masked, without its flags, and with dates wherever the calendar is usual."""
    import xarray

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xarray.SerializationWarning)
        dataset = xarray.decode_cf(dataset, decode_times=False, decode_timedelta=False)
        masked = {n: _masked(v) for n, v in dataset.variables.items() if n not in dataset.dims}
        dataset = _without_flags(dataset.assign(masked), options, notes)
        for name, array in dataset.variables.items():
            if array.attrs.get("units") == _PACKED_DAYS:
                dataset = dataset.assign_coords({name: (array.dims, _unpacked(array.to_numpy()))})
        try:
            coder = xarray.coders.CFDatetimeCoder(use_cftime=False, time_unit="s")
            return xarray.decode_cf(dataset, decode_times=coder, decode_timedelta=False).load()
        except (ValueError, OverflowError):
            notes.append("The times follow no usual calendar, and are taken as plain numbers.")
    for name, array in dataset.variables.items() if options.among_others else ():
        if " since " in str(array.attrs.get("units")):
            dataset = dataset.assign_coords({name: _from_year_one(array)})
    return dataset


def _masked(array: Any) -> Any:
    """Without the default fill value, and what lies outside the valid range."""
    if array.dtype.kind not in "iuf":
        return array
    attrs, encoding = array.attrs, array.encoding
    stored = np.dtype(encoding.get("dtype", array.dtype))
    scale, offset = encoding.get("scale_factor", 1), encoding.get("add_offset", 0)
    values = array.to_numpy()
    raw = (values.astype(float) - offset) / scale if (scale, offset) != (1, 0) else values
    raw = raw.round() if stored.kind in "iu" else raw
    gaps = np.zeros(values.shape, dtype=bool)
    if encoding.get("_FillValue") is None and ("dtype" in encoding or stored.kind == "f"):
        gaps |= raw == _DEFAULT_FILLS.get(stored.str[1:], np.nan)
    both = list(np.ravel(attrs.get("valid_range", ())))
    ends = both if len(both) == 2 else [attrs.get("valid_min"), attrs.get("valid_max")]
    for end, beyond in zip(map(np.asarray, ends), (np.less, np.greater), strict=True):
        if end.size == 1 and end.dtype.kind in "iuf":
            # The range is of the packed numbers, unless its type says otherwise.
            unpacked = end.dtype.kind == "f" and stored.kind in "iu"
            end = end.astype(stored) if stored.kind == "f" else end
            gaps |= beyond(values if unpacked else raw, end)
    return array.copy(data=np.where(gaps, np.nan, values)) if gaps.any() else array


def _without_flags(dataset: Any, options: Options, notes: list[str]) -> Any:
    arrays = dataset.data_vars
    ancillary = " ".join(str(each.attrs.get("ancillary_variables", "")) for each in arrays.values())
    flags = [
        name
        for name, array in arrays.items()
        if name in ancillary.split() or not {"flag_values", "flag_masks"}.isdisjoint(array.attrs)
    ]
    flags = [name for name in flags if name not in options.columns]
    if not flags or len(flags) == len(arrays):
        return dataset
    notes.append(
        f"Left out, because they only flag other variables: {listed(flags)}; see --columns."
    )
    return dataset.drop_vars(flags)


def _unpacked(numbers: np.ndarray) -> np.ndarray:
    """The dates of numbers such as 20240131.25."""
    digits = np.nan_to_num(numbers).clip(0, 1e9).astype(np.int64)
    days = civil(digits // 10_000, digits // 100 % 100, digits % 100)
    if (faulty := np.isnat(days) & ~np.isnan(numbers)).any():
        raise InputError(f"the time {numbers[faulty][0]} is not a date, as its units say")
    return days + np.round(np.nan_to_num(numbers % 1) * 86_400).astype("timedelta64[s]")


def _from_year_one(times: Any) -> Any:
    """Times of an unusual calendar, counted from one epoch for all files."""
    import cftime

    word, _, epoch = str(times.attrs["units"]).partition(" since ")
    unit, numbers = unit_named(word.strip().lower()), times.to_numpy().astype(float)
    calendar = times.attrs.get("calendar", "standard")
    try:
        start = cftime.num2date(0, f"days since {epoch}", calendar, has_year_zero=True)
        if unit in ("month", "year"):
            counts = numbers * (12 if unit == "year" else 1) + 12 * start.year + start.month - 13
        else:
            days = cftime.date2num(start, "days since 0001-01-01", calendar)
            counts = numbers * SECONDS[unit] / SECONDS["day"] + days
    except (ValueError, TypeError, KeyError, OverflowError):
        raise InputError(f"cannot tell when times in {times.attrs['units']!r} are") from None
    since = f"{'months' if unit in ('month', 'year') else 'days'} since 0001-01-01"
    return times.dims, counts, {"units": since, "calendar": calendar}


def station_rows(dataset: Any, options: Options) -> tuple[Any, pd.DataFrame] | None:
    """Where each station has times of its own: its dimension, and a row for each reading.

    The first two columns are the station's position and the time.
    """
    arrays = dataset.variables
    dims: tuple[Any, ...]
    times = [name for name, array in arrays.items() if _is_time(str(name), array, options)]
    for array in arrays.values():
        if (sample := array.attrs.get("sample_dimension")) in dataset.dims and array.ndim == 1:
            counts = np.nan_to_num(array.to_numpy()).clip(0, dataset.sizes[sample]).astype(int)
            if counts.sum() > dataset.sizes[sample]:
                raise InputError(f"the stations' counts add up to more than the size of {sample!r}")
            station, dims, places = array.dims[0], (sample,), np.repeat(range(len(counts)), counts)
            break
        if (station := array.attrs.get("instance_dimension")) in dataset.dims and array.ndim == 1:
            dims, places = array.dims, array.to_numpy()
            break
    else:
        if not times or any(arrays[name].ndim == 1 and arrays[name].size > 1 for name in times):
            return None
        if len(dims := arrays[times[0]].dims) != 2:
            return None
        dims = tuple(sorted(dims, key=lambda dim: _is_along_time(dataset, times[0], dim)))
        station, places = dims[0], np.arange(arrays[times[0]].size) // dataset.sizes[dims[1]]
    if not (times := [name for name in times if set(arrays[name].dims) == set(dims)]):
        return None
    names = [
        n
        for n, a in dataset.data_vars.items()
        if set(a.dims) == set(dims) and a.dtype.kind in "biuf"
    ]
    names = [
        times[0],
        *(n for n in names if n != times[0] and "instance_dimension" not in arrays[n].attrs),
    ]
    check_cells(len(places), len(names), "select a part of the data")
    columns = {str(n): arrays[n].transpose(*dims).to_numpy().ravel()[: len(places)] for n in names}
    rows = pd.DataFrame({"": places} | columns).dropna(subset=["", str(times[0])])
    return station, rows[rows[""].between(0, dataset.sizes[station] - 1)]


def _is_time(name: str, array: Any, options: Options) -> bool:
    if options.time:
        return name in options.time
    timed = array.dtype.kind == "M" or " since " in str(array.attrs.get("units"))
    return (
        bool(array.ndim)
        and not re.search("bo?u?nds", name)
        and (timed or is_named(name, TIME, MAYBE_TIME))
    )


def _is_along_time(dataset: Any, time: Any, dim: Any) -> tuple[bool, bool]:
    """Stations have a name or a place, and else come first."""
    described = any(
        array.dims == (dim,) and name != dim for name, array in dataset.variables.items()
    )
    return not described, dim == dataset[time].dims[1]
