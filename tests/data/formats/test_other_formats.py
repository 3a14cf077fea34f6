"""JSON, Stata, SPSS, MATLAB, EPW and Zstandard, as their own writers save them."""

import gzip
import json
import struct
import sys
import zlib

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.io import savemat

import retimecausal as rc

DAYS = pd.date_range("2021-03-01", periods=40, name="date")
FRAME = pd.DataFrame(np.random.default_rng(100).normal(5, 2, (40, 2)).round(3), DAYS, ["a", "b"])
FRAME.iloc[7, 1] = np.nan
TABLE = FRAME.reset_index()
RECORDS = json.loads(TABLE.to_json(orient="records", date_format="iso"))


def assert_is_the_frame(path, names=("a", "b")):
    data = rc.read(path)
    assert data.names == names
    np.testing.assert_allclose(data.values, FRAME, rtol=1e-6)
    assert list(data.index.date) == list(DAYS.date)


def points(name):
    return [{"date": record["date"], "value": record[name]} for record in RECORDS]


DOCUMENTS = {
    **{
        orient: FRAME.to_json(orient=orient, date_format="iso")
        for orient in ("columns", "index", "split", "table")
    },
    "lines": TABLE.to_json(orient="records", lines=True, date_format="iso"),
    "rows": json.dumps([list(TABLE), *(list(record.values()) for record in RECORDS)], indent=1),
    "an envelope": json.dumps(
        {"meta": {"page": 1, "tags": ["x", "y"]}, "result": {"items": RECORDS}}
    ),
    "a page and its records": json.dumps([{"page": 1}, RECORDS]),
    "numbers as text": json.dumps([{k: v and str(v) for k, v in r.items()} for r in RECORDS]),
    "columns": json.dumps(
        {"units": {"a": "mm", "b": "K"}, "daily": {n: [r[n] for r in RECORDS] for n in TABLE}}
    ),
    "named series": json.dumps({name: points(name) for name in "ab"}),
    "labelled series": json.dumps([{"name": name, "points": points(name)} for name in "ab"]),
}


@pytest.mark.parametrize("kind", DOCUMENTS)
def test_json(kind, saved):
    assert_is_the_frame(saved(DOCUMENTS[kind]))


def test_nested_json_in_another_encoding_and_packed(saved):
    nested = [{"date": r["date"], "air": {"a": r["a"], "b": r["b"]}, "tags": []} for r in RECORDS]
    assert_is_the_frame(
        saved(gzip.compress(json.dumps(nested).encode("utf-16"))), ("air.a", "air.b")
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[{"a": 1},\n{"a": }]', "faulty in line 2"),
        ('{"error": "no such station"}', "holds no table"),
        ("[" * 5000, "cannot read"),
        ("[" + "{}," * 2_600_000 + "{}]", "past the limit"),
        (json.dumps([{f"k{k}": k} for k in range(3000)]), "past the limit"),
    ],
    ids=lambda each: each[:12],
)
def test_json_that_cannot_be_used(content, message, saved):
    with pytest.raises(rc.InputError, match=message):
        rc.read(saved(content))


def test_json_above_a_table_is_a_title(saved):
    assert_is_the_frame(saved('{"station": 7}\n' + FRAME.to_csv()))


def test_zstandard(saved):
    assert_is_the_frame(saved(pa.compress(FRAME.to_csv().encode(), "zstd", asbytes=True)))
    with pytest.raises(rc.InputError, match="not a table"):
        rc.read(saved(pa.compress(np.random.default_rng(0).bytes(300), "lz4", asbytes=True)))


LONG = TABLE.melt("date").replace({"variable": {"a": 1, "b": 2}}).astype({"variable": int})


@pytest.mark.parametrize("version", [114, 118])
def test_stata(version, tmp_path):
    settings = {"version": version, "write_index": False, "convert_dates": {"date": "td"}}
    TABLE.to_stata(path := tmp_path / "table.dta", **settings)
    assert_is_the_frame(path)
    LONG.to_stata(path, value_labels={"variable": {1: "a", 2: "b"}}, **settings)
    assert_is_the_frame(path)


@pytest.mark.parametrize("compress", [False, True])
def test_spss(compress, tmp_path):
    write = pytest.importorskip("pyreadstat").write_sav
    path, labels = tmp_path / "table.sav", {"variable": {1: "a", 2: "b"}, "b": {5: "middle"}}
    write(TABLE.fillna({"b": 5.5}), path, compress=compress, missing_ranges={"b": [5.5]})
    assert_is_the_frame(path)
    write(LONG, path, variable_value_labels={"variable": labels["variable"]})
    assert_is_the_frame(path)


def test_spss_names_its_extra(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(rc.InputError, match=r"retimecausal\[spss\]"):
        rc.read(saved(b"$FL2" + bytes(200)))


DATENUMS = np.array([day.toordinal() + 366.0 for day in DAYS])
COLUMNS = {"time": DATENUMS, **{name: FRAME[name].to_numpy() for name in FRAME}}
CHANNELS = np.array(["a", "b"], dtype=object)


@pytest.mark.parametrize(
    "variables",
    [
        COLUMNS | {"rate": 1.0},
        {"record": COLUMNS | {"site": "weir"}},
        {"X": FRAME.to_numpy(), "t": DATENUMS, "labels": CHANNELS, "truth": np.eye(2)},
        {"X": FRAME.to_numpy().T, "t": DATENUMS, "labels": CHANNELS},
        {"rows": pd.DataFrame(COLUMNS).to_records(index=False)},
    ],
)
def test_matlab(variables, tmp_path):
    savemat(tmp_path / "data.mat", variables, do_compression=True)
    assert_is_the_frame(tmp_path / "data.mat")


def test_matlabs_hdf5(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path := tmp_path / "data.mat", "w", userblock_size=512) as file:
        file["X"], file["t"] = FRAME.to_numpy().T, DATENUMS[None]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_is_the_frame(path, ("x0", "x1"))
    assert rc.read(path, sheet="X").index is None


def test_a_damaged_tag_never_reaches_scipy(tmp_path):
    savemat(path := tmp_path / "data.mat", {"x": np.eye(3)})
    tag = struct.pack("<II", 9, 72)
    path.write_bytes(path.read_bytes().replace(tag, struct.pack("<II", 99, 72)))
    with pytest.raises(rc.InputError, match="damaged"):
        rc.read(path)


def test_a_size_that_a_header_declares_is_refused_unread(tmp_path):
    TABLE.to_stata(path := tmp_path / "huge", version=114)
    content = path.read_bytes()
    path.write_bytes(content[:6] + struct.pack("<I", 10**9) + content[10:])
    with pytest.raises(rc.InputError, match="past the limit"):
        rc.read(path)
    savemat(path, {"record": COLUMNS}, appendmat=False)
    content = path.read_bytes()
    packed = zlib.compress(struct.pack("<II", 14, 4 * 10**9) + content[136:])
    path.write_bytes(content[:128] + struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(rc.InputError, match="past the limit"):
        rc.read(path)


def test_a_typical_year_of_weather(saved):
    hours = pd.date_range("2001-01-30", periods=96, freq="h")
    values = np.random.default_rng(100).uniform(0, 0.9, (96, 29)).round(3)
    values[5, 0], values[:, 26] = 99.9, 999
    rows = [
        f"{1980 + 7 * t.month},{t.month},{t.day},{t.hour + 1},60,?9?9E0," + ",".join(map(str, row))
        for t, row in zip(hours, values, strict=True)
    ]
    above = "LOCATION,Town,,XX,,1,2.5,3.5,0,12\nDATA PERIODS,1,1,Data,Sunday,1/30,2/2\n"
    frame = rc.read(saved(above + "\n".join(rows))).to_frame()
    assert (list(frame.index), frame.shape[1]) == (list(hours), 26)
    np.testing.assert_array_equal(frame["wind_speed"], values[:, 15])
    assert np.flatnonzero(frame["dry_bulb_temperature"].isna()).tolist() == [5]
