"""NetCDF files mean what the CF conventions say."""

import numpy as np
import pandas as pd
import pytest

import retimecausal as rc

xr = pytest.importorskip("xarray")
pytest.importorskip("h5netcdf")

VALUES = np.random.default_rng(100).normal(5, 1, (2, 30)).round(2)
DAYS = pd.date_range("2021-03-01", periods=30)
SINCE = {"units": "days since 2021-03-01"}


@pytest.fixture
def stored(tmp_path):
    """A function that saves variables exactly as they are given, and returns the path."""

    def store(name="data.nc", group=None, **variables):
        dataset = xr.Dataset(variables)
        encoding = {each: {"_FillValue": None} for each in dataset.variables}
        mode = "a" if group else "w"
        dataset.to_netcdf(tmp_path / name, mode, group=group, engine="h5netcdf", encoding=encoding)
        return tmp_path / name

    return store


TIME = ("time", np.arange(30), SINCE)


@pytest.mark.parametrize(
    ("dtype", "cell", "attributes"),
    [
        ("f4", 9.969209968386869e36, {}),
        ("i2", -32_767, {"scale_factor": 0.01}),
        ("f8", 11, {"valid_range": [0.0, 10.0]}),
        ("f4", -1, {"valid_min": np.float32(VALUES[0].min())}),
        ("i2", 1100, {"scale_factor": 0.01, "valid_max": np.int16(1000)}),
        ("i2", 1100, {"scale_factor": 0.01, "valid_range": [0.0, 10.0]}),
    ],
)
def test_cells_that_are_gaps(dtype, cell, attributes, stored):
    raw = (VALUES[0] / attributes.get("scale_factor", 1)).round(2).astype(dtype)
    raw[4] = cell
    path = stored(time=TIME, a=("time", raw, attributes))
    for form in (path, xr.load_dataset(path, engine="h5netcdf")):
        expected = np.where(np.arange(30) == 4, np.nan, VALUES[0])
        np.testing.assert_allclose(rc.read(form).values[:, 0], expected, rtol=1e-6)


def test_flags_and_coordinates_are_named_and_can_be_asked_for(stored):
    path = stored(
        time=TIME,
        a=("time", VALUES[0], {"ancillary_variables": "error", "coordinates": "depth"}),
        error=("time", VALUES[1]),
        state=("time", np.arange(30) % 2, {"flag_values": [0, 1]}),
        depth=("time", VALUES[1] ** 2),
    )
    data = rc.read(path)
    assert data.names == ("a",)
    assert "flag other variables: 'error' and 'state'" in str(data.notes)
    assert "coordinates: 'depth'" in str(data.notes)
    assert rc.read(path, columns=["depth", "state"]).names == ("depth", "state")


NAME = ("station", ["north", "south"], {"cf_role": "timeseries_id"})
OWN_DAYS = np.arange(30) + np.c_[[0, 3]]
STATIONS = {
    "contiguous": {
        "row_size": ("station", [30, 30], {"sample_dimension": "obs"}),
        "time": ("obs", OWN_DAYS.ravel(), SINCE),
        "a": ("obs", VALUES.ravel()),
    },
    "indexed": {
        "which": ("obs", [0, 1] * 30, {"instance_dimension": "station"}),
        "time": ("obs", OWN_DAYS.T.ravel(), SINCE),
        "a": ("obs", VALUES.T.ravel()),
    },
    "incomplete": {
        "time": (("station", "obs"), OWN_DAYS, SINCE),
        "a": (("obs", "station"), VALUES.T),
    },
}


@pytest.mark.parametrize("kind", STATIONS)
def test_stations_with_times_of_their_own(kind, stored):
    path = stored(site=NAME, **STATIONS[kind])
    for options in ({}, {"id": "site"}, {"id": "station", "time": "time", "columns": ["a"]}):
        data = rc.read(path, **options)
        np.testing.assert_array_equal(data.series, VALUES[..., None])
        assert list(data.index[[0, 30]]) == [("north", DAYS[0]), ("south", DAYS[3])]


def test_files_of_an_unusual_calendar_are_joined_by_their_epochs(stored):
    pytest.importorskip("cftime")
    first = ("time", 365 + np.arange(30), {"units": "days since 2000-01-01", "calendar": "noleap"})
    second = ("time", 24 * np.arange(30), {"units": "hours since 2001-01-01", "calendar": "noleap"})
    paths = [
        stored("a.nc", time=first, a=("time", VALUES[0])),
        stored("b.nc", time=second, b=("time", VALUES[1])),
    ]
    np.testing.assert_array_equal(rc.read(paths).values, VALUES.T)


def test_days_as_digits(stored):
    time = (
        "time",
        DAYS.shift(15).strftime("%Y%m%d.5").astype(float),
        {"units": "day as %Y%m%d.%f"},
    )
    data = rc.read(stored(time=time, a=("time", VALUES[0])))
    assert list(data.index) == list(DAYS + pd.Timedelta(days=15.5))


def test_groups_share_the_time_of_their_parent(stored):
    stored(time=TIME)
    stored(group="air", c=("time", VALUES[0]))
    path = stored(group="river", a=("time", VALUES[0]), b=("time", VALUES[1]))
    data = rc.read(path)
    assert (data.names, list(data.index)) == (("a", "b"), list(DAYS))
    assert "'/air' and '/river'; see --sheet" in str(data.notes)
    assert rc.read(path, sheet="air").names == ("c",)


def test_cdf_5_is_named(saved):
    with pytest.raises(rc.InputError, match=r"CDF-5.*nccopy"):
        rc.read(saved(b"CDF\x05" + bytes(100)))
