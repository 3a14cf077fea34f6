"""Logarithms and differences, against pandas."""

import numpy as np
import pandas as pd
import pytest

import retimecausal as rc


@pytest.fixture
def panel(base):
    frame = np.exp(base(steps=120)).assign(id=np.arange(120) // 40, t=np.arange(120) % 40)
    frame.loc[7, "x"] = np.nan
    return frame


def test_changes_of_logarithms_stay_within_a_series(panel):
    data = rc.read(panel, log="x,y", difference=["X", "z"])
    expected = panel.set_index(["id", "t"])
    expected[["x", "y"]] = np.log(expected[["x", "y"]])
    expected[["x", "z"]] = expected.groupby("id")[["x", "z"]].diff()
    expected = expected.query("t > 0").set_axis(["diff(log(x))", "log(y)", "diff(z)"], axis=1)
    pd.testing.assert_frame_equal(data.to_frame(), expected)
    assert data.lengths == (39, 39, 39)


def test_zeros_and_negative_readings(panel):
    counts = panel.assign(z=panel["z"].round())
    data = rc.read(counts, log="all")
    assert data.names == ("log(x)", "log(y)", "log(1+z)")
    np.testing.assert_allclose(data.values[:, 2], np.log1p(counts["z"]))
    with pytest.raises(rc.InputError, match=r"'z' is -2 .*no logarithm"):
        rc.read(counts.assign(z=counts["z"] - 2), log="z")
    with pytest.raises(rc.InputError, match="unknown variable 'w'"):
        rc.read(counts, difference="w")


def test_a_total_is_found_before_logarithms_hide_it(panel):
    with pytest.warns(rc.DataWarning, match=r"total = y \+ z"):
        assert rc.read(panel.eval("total = y + z"), log="all").n_variables == 3


def test_every_output_of_the_command_tells_the_scale(base, retime_discover, tmp_path):
    np.exp(base(steps=200).cumsum() / 10).to_csv(tmp_path / "my.csv", index=False)
    options = ["--log", "all", "--difference", "x,y", "--difference", "z", "--method", "var"]
    result = retime_discover(tmp_path / "my.csv", *options, "--format=csv")
    assert result.out.splitlines()[1].startswith("diff(log(x)),diff(log(y)),2,")
    assert "natural logarithms" in result.err
