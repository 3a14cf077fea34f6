"""Which column is what, and data that is already in memory."""

import numpy as np
import pandas as pd
import pytest

import retimecausal as rc
from retimecausal.data import as_series

VALUES = np.random.default_rng(0).standard_normal((3, 20, 2))


def panel(id="id", labels=("a", "b", "c"), time="date"):
    days = pd.date_range("2024-01-01", periods=20) if time == "date" else np.arange(20)
    frame = pd.DataFrame(VALUES.reshape(60, 2), columns=["x", "y"])
    return frame.assign(**{id: np.repeat(labels, 20), time: np.tile(days, 3)})


def assert_is_the_panel(data):
    assert (data.names, data.lengths) == (("x", "y"), (20, 20, 20))
    np.testing.assert_allclose(data.values, VALUES.reshape(60, 2))


@pytest.mark.parametrize("time", ["date", "t", "week"])
@pytest.mark.parametrize(
    ("id", "labels"),
    [("PatientID", (2, 10, 31)), ("Land", ("DE", "NA", "ZA")), ("plot", (4, 7, 9))],
)
def test_the_id_of_a_shuffled_panel_is_found(id, labels, time, saved):
    frame = panel(id, labels, time).sample(frac=1, random_state=0)
    assert_is_the_panel(rc.read(saved(frame.to_csv(index=False))))


@pytest.mark.parametrize(
    "form",
    [
        lambda: VALUES,
        lambda: list(VALUES),
        lambda: dict(enumerate(VALUES)),
        lambda: VALUES.tolist(),
    ],
)
def test_stacks_of_arrays(form):
    assert_is_the_panel(rc.TimeSeries(as_series(form()).values, (20,) * 3, ["x", "y"]))
    assert as_series(form()).lengths == (20, 20, 20)


@pytest.mark.parametrize(
    "form",
    [
        lambda: panel().set_index(["id", "date"]),
        lambda: panel().set_index(["date", "id"]),
        lambda: panel("plot", (1, 2, 3), "k").set_index(["plot", "k"]),
        lambda: panel().drop(columns="date"),
        lambda: panel().astype({"id": "category"}).convert_dtypes(dtype_backend="pyarrow"),
        lambda: panel().melt(["id", "date"]).sample(frac=1, random_state=0),
        lambda: panel().melt(["id", "date"]).assign(unit=lambda f: f["variable"] + "/s"),
        lambda: [pd.DataFrame(series, columns=["x", "y"]) for series in VALUES],
        lambda: pd.concat({k: pd.DataFrame(v, columns=["x", "y"]) for k, v in enumerate(VALUES)}),
        lambda: {key: part.set_index("date")[["x", "y"]] for key, part in panel().groupby("id")},
    ],
)
def test_forms_of_a_panel_in_pandas(form):
    assert_is_the_panel(as_series(form()))


def test_frames_in_a_list_are_matched_by_name():
    frames = [pd.DataFrame(series, columns=["x", "y"]) for series in VALUES]
    assert_is_the_panel(as_series([frames[0], frames[1][["y", "x"]], frames[2]]))


def test_roles_can_be_named_and_denied():
    frame = panel("k", (1, 2, 3), "n").melt(["k", "n"], var_name="what", value_name="amount")
    assert_is_the_panel(rc.read(frame, time="N", id="k", variable="what", value="amount"))
    assert rc.read(panel(time="t"), time="none", id="none").names == ("x", "y", "t")
    with pytest.raises(rc.InputError, match="did you mean 'date'"):
        rc.read(panel(), time="dat")


def test_repeats_that_no_column_explains_are_warned_of():
    with pytest.warns(rc.DataWarning, match="--id"):
        data = rc.read(panel().drop(columns="id"))
    np.testing.assert_allclose(data.values, VALUES.mean(axis=0))


def test_measurements_with_the_names_of_roles_stay_measurements():
    rng = np.random.default_rng(0)
    names = ["T", "t", "value", "signal", "time spent", "index", "run"]
    frame = pd.DataFrame(rng.standard_normal((48, 7)), columns=names)
    frame["hour"] = np.arange(48) % 24
    data = as_series(frame)
    assert data.names == tuple(frame.columns)
    np.testing.assert_array_equal(data.values, frame.to_numpy())


def test_an_index_orders_the_rows_and_is_no_variable(base, saved):
    frame = base()
    thinned = frame.drop([3, 4, 90]).sample(frac=1, random_state=0)
    for form in (thinned, saved(thinned.to_csv()), thinned.set_axis(thinned.index / 10)):
        np.testing.assert_allclose(as_series(form).values, thinned.reindex(frame.index))


def test_parts_of_the_date_and_durations_are_no_variables(clean):
    table = clean.reset_index().assign(month=1, hour=clean.index.hour, lap="1:05")
    assert as_series(table).names == tuple(clean.columns)
    numbered = as_series(table.drop(columns=["month", "hour"]).assign(time=range(80)))
    np.testing.assert_array_equal(numbered.values, clean)


def test_choosing_variables(clean):
    assert rc.read(clean, columns=["z", "flow rate"]).names == ("z", "flow rate")
    assert rc.read(clean, ignore="z").names == ("Température", "flow rate")
    assert rc.read(panel().melt(["id", "date"]), columns="y").names == ("y",)
    assert rc.read(VALUES, ignore="x0").names == ("x1",)
    with pytest.raises(rc.InputError, match="did you mean 'flow rate'"):
        rc.read(clean, ignore="flowrate")
    with pytest.raises(rc.InputError, match="every column is ignored"):
        rc.read(clean, columns="z", ignore="z")


def test_a_rare_spelling_of_a_label_is_mended():
    frame = panel().melt(["id", "date"]).replace({"variable": {"x": "rain"}})
    frame.loc[0, "variable"] = "Rain"
    assert as_series(frame).names == ("rain", "y")


def test_the_frame_is_left_unchanged(clean):
    before = clean.copy()
    rc.read(clean, na=clean.iloc[0, 0], remove_trend=True)
    pd.testing.assert_frame_equal(clean, before)
    assert not clean.attrs


@pytest.mark.parametrize("data", [None, 3.0, [], np.zeros(9), np.zeros((2,) * 4), [[1, 2], [3]]])
def test_what_is_no_series(data):
    with pytest.raises(rc.InputError):
        as_series(data)


def test_tigramite_data_sets_with_a_mask_and_a_flag():
    frames = pytest.importorskip("tigramite.data_processing")
    arrays = {"first": VALUES[0].copy(), "second": VALUES[1, :7].copy()}
    masks = {key: np.zeros(array.shape) for key, array in arrays.items()}
    arrays["first"][3, 0], masks["second"][2, 1] = -999, 1
    frame = frames.DataFrame(
        arrays, mask=masks, missing_flag=-999, var_names=["u", "v"], analysis_mode="multiple"
    )
    data = as_series(frame)
    assert (data.names, data.lengths) == (("u", "v"), (20, 7))
    assert np.argwhere(~data.observed).tolist() == [[3, 0], [22, 1]]
    assert frame.values["second"][2, 1] == VALUES[1, 2, 1]


def test_the_time_and_the_id_may_be_listed_among_the_columns():
    assert_is_the_panel(rc.read(panel().assign(z=1.5), columns=["id", "date", "x", "y"]))


@pytest.mark.filterwarnings("error")
def test_a_label_that_cuts_up_one_series_is_warned_of(clean):
    labelled = clean.assign(machine=np.random.default_rng(0).choice(["on", "off"], 80))
    with pytest.warns(rc.DataWarning, match="'machine' take turns.*--id none"):
        rc.read(labelled)
    np.testing.assert_array_equal(rc.read(labelled, id="none").values, clean)
    assert len(rc.read(labelled, id="machine").lengths) == 2
    assert rc.read(clean.assign(run=np.arange(80) // 20)).lengths == (20,) * 4
    assert_is_the_panel(rc.read(panel()))
