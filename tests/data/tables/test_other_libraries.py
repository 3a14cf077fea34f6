"""xarray, NetCDF, polars and Arrow."""

import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

import retimecausal as rc
from retimecausal.data import Step

xr = pytest.importorskip("xarray")

VALUES = np.random.default_rng(100).standard_normal((3, 40, 2)).round(2)
DAYS = pd.date_range("2021-03-01", periods=40)


def dataset(**time):
    arrays = {name: (("site", "time"), VALUES[..., j]) for j, name in enumerate(["rain", "flow"])}
    return xr.Dataset(arrays, {"site": [*"abc"], "time": DAYS} | time)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_a_packed_file_keeps_its_names_times_units_and_gaps(engine, tmp_path):
    pytest.importorskip(engine)
    stored = dataset().where(lambda each: each < 1).assign(height=("site", [1.0, 2.0, 3.0]))
    stored["rain"].attrs["units"] = "mm"
    stored["rain"].encoding = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": 150}
    stored.to_netcdf(tmp_path / "sites.dat", engine=engine)
    data = rc.read(tmp_path / "sites.dat")
    assert (data.names, data.step) == (("rain", "flow"), Step(1, "day"))
    assert list(data.index) == [(site, day) for site in "abc" for day in DAYS]
    np.testing.assert_allclose(data.series, np.where(VALUES < 1, VALUES, np.nan))
    assert "'rain' in mm" in str(data.notes)
    assert "no numbers over time: 'height'" in str(data.notes)


def test_an_array_keeps_its_names_in_any_order_of_dimensions():
    array = dataset().to_dataarray("variable")
    for form in (array, array.T, array.rename(variable="k").transpose("site", "time", "k")):
        data = rc.read(form)
        assert data.names == ("rain", "flow")
        np.testing.assert_array_equal(data.series, VALUES)


def test_the_sites_of_a_sole_variable_are_its_variables():
    for form in (dataset()["rain"], dataset()[["rain"]].expand_dims(level=[2])):
        data = rc.read(form)
        assert (data.names, list(data.index)) == (("a", "b", "c"), list(DAYS))
    assert rc.read(dataset(), id="none").names[2:4] == ("rain c", "flow a")


def test_a_bare_array_is_read_as_numpys():
    assert rc.read(xr.DataArray(VALUES)).names == ("x0", "x1")


@pytest.mark.parametrize(
    ("attributes", "step"),
    [
        ({"units": "hours since 2000-01-01"}, Step(1, "h")),
        ({"units": "days since 2000-01-01", "calendar": "360_day"}, Step(1, "day")),
        ({"units": "months since 1960-01-01"}, Step(1, "month")),
    ],
)
def test_times_that_are_not_yet_decoded(attributes, step):
    assert rc.read(dataset(time=("time", np.arange(40), attributes))).step == step


def test_without_xarray_the_extra_is_named(tmp_path, monkeypatch):
    dataset().to_netcdf(tmp_path / "sites.nc", engine="scipy")
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(rc.InputError, match=r"retimecausal\[netcdf\]"):
        rc.read(tmp_path / "sites.nc")


def test_columns_that_hold_no_numbers_are_left_out(clean, tmp_path):
    polars = pytest.importorskip("polars")
    raw = [bytes([255 - k] * 16) for k in range(80)]
    table = pa.Table.from_pandas(clean.reset_index()).append_column("blob", pa.array(raw))
    huge = polars.from_arrow(table).with_columns(key=polars.Series(range(80), dtype=polars.Int128))
    table = table.append_column("uuid", pa.array(raw, pa.uuid())) if hasattr(pa, "uuid") else table
    pyarrow.parquet.write_table(table, tmp_path / "table.parquet")
    for form in (
        table,
        huge,
        table.to_pandas(types_mapper=pd.ArrowDtype),
        tmp_path / "table.parquet",
    ):
        np.testing.assert_array_equal(rc.read(form).values, clean)


def test_structured_arrays_with_masks_and_another_byte_order():
    rows = np.array(
        [(k, k**2 % 7, k % 5 / 2) for k in range(30)], [("t", ">i2"), ("a", ">i8"), ("b", ">f4")]
    )
    expected = np.c_[rows["a"], rows["b"]].astype(float)
    np.testing.assert_array_equal(rc.read(rows).values, expected)
    masked = np.ma.masked_array(rows)
    masked["a"][4], expected[4, 0] = np.ma.masked, np.nan
    np.testing.assert_array_equal(rc.read(masked).values, expected)


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float32[pyarrow]"])
def test_a_code_is_matched_in_single_precision(dtype):
    frame = pd.DataFrame({"a": [1.5, 17.77, 3.25], "b": [2, 4, 1]}).astype(dtype)
    assert rc.read(frame, na=17.77).observed[:, 0].tolist() == [True, False, True]


def test_polars_and_arrow(clean):
    polars = pytest.importorskip("polars")
    table = pa.Table.from_pandas(clean.reset_index())
    frame = polars.from_arrow(table)
    for form in (table, table.to_batches()[0], frame, frame.lazy()):
        pd.testing.assert_frame_equal(rc.read(form).to_frame(), rc.read(clean).to_frame())
    assert (
        rc.read([frame, frame[:30]]).lengths
        == rc.read({1: table, 2: table[:30]}).lengths
        == (80, 30)
    )
