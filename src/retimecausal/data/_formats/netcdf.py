"""A NetCDF file, as the xarray dataset of one of its groups."""

from typing import IO, Any

from retimecausal._errors import InputError, unknown
from retimecausal.data._limits import check_cells
from retimecausal.data._options import Options
from retimecausal.data._wording import listed

_ADVICE = "choose variables with --columns, or cut out a part with xarray"


def netcdf_dataset(stream: IO[bytes], options: Options, notes: list[str]) -> Any:
    """The dataset with its fill values masked. Its times are decoded with the table."""
    import xarray

    start = stream.read(4)
    stream.seek(0)
    if start == b"CDF\x05":
        raise InputError(
            "the file is NetCDF in the CDF-5 format; convert it with 'nccopy -k nc4 in.nc out.nc'"
        )
    if start.startswith(b"CDF"):
        groups = {"/": xarray.open_dataset(stream, engine="scipy", decode_times=False)}
    else:
        import h5netcdf  # noqa: F401

        groups = xarray.open_groups(stream, engine="h5netcdf", decode_times=False)
    try:
        dataset = _chosen(groups, options.sheet, notes)
        if options.columns and all(name in dataset.variables for name in options.columns):
            # The others may say which station a reading is from, and when.
            unasked = [
                name
                for name, array in dataset.data_vars.items()
                if name not in options.columns and not _locates(array)
            ]
            dataset = dataset.drop_vars(unasked)
        check_cells(_cells(dataset), 1, _ADVICE)
        return dataset.load()
    finally:
        for group in groups.values():
            group.close()


def _locates(array: Any) -> bool:
    timed = " since " in str(array.attrs.get("units")) or array.dtype.kind in "SUO"
    return timed or not {"sample_dimension", "instance_dimension", "cf_role"}.isdisjoint(
        array.attrs
    )


def _cells(dataset: Any) -> int:
    return sum(array.size for array in dataset.data_vars.values())


def _chosen(groups: dict[str, Any], name: str | None, notes: list[str]) -> Any:
    """The named group or the largest, with the coordinates of the groups that it lies in."""
    filled = [path for path, group in groups.items() if _cells(group)]
    path = (
        max(groups, key=lambda each: _cells(groups[each]))
        if name is None
        else f"/{name.strip('/')}"
    )
    if path not in groups:
        raise InputError(unknown("group", name, groups))
    if name is None and len(filled) > 1:
        notes.append(f"Read {path!r}, the largest of the groups {listed(filled)}; see --sheet.")
    dataset = groups[path]
    while path != "/":
        path = path.rpartition("/")[0] or "/"
        coordinates = groups[path].coords.items()
        dataset = dataset.assign_coords(
            {
                n: c
                for n, c in coordinates
                if n not in dataset.variables and set(c.dims) <= set(dataset.dims)
            }
        )
    return dataset
