"""A cell such as <3.5 keeps its limit and its side, whatever the layout and the grid."""

import pickle

import numpy as np
import pandas as pd
import pytest

import retimecausal as rc

DAYS = pd.date_range("2021-03-01", periods=60, name="date")
TRUE = pd.DataFrame(np.random.default_rng(100).normal(5, 1, (60, 2)).round(2), DAYS, ["a", "b"])
LIMITED = TRUE.clip(4.205, 6.105)
SIDES = np.sign(TRUE - LIMITED).astype(int)
SIGNS = SIDES.map({-1: "<", 0: "", 1: "> "}.get)
CELLS = SIGNS + LIMITED.astype(str)


def long(frame, name="value"):
    return frame.reset_index().melt("date", value_name=name)


LAYOUTS = {
    "wide": lambda: CELLS[::-1].to_csv(),
    "decimal commas": lambda: CELLS.to_csv(sep=";").replace(".", ","),
    "no times": lambda: CELLS.to_csv(index=False),
    "long": lambda: long(CELLS).sample(frac=1, random_state=0).to_csv(index=False),
    "signs apart": lambda: long(SIGNS, "remark").merge(long(LIMITED)).to_csv(index=False),
    "across": lambda: CELLS.T.rename_axis("parameter").to_csv(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_limits_and_sides(layout, saved):
    data = rc.read(saved(LAYOUTS[layout]()))
    np.testing.assert_array_equal(data.values, LIMITED)
    np.testing.assert_array_equal(data.censored, SIDES)
    assert any("The limit itself stands in" in note for note in data.notes)


def test_joined_files_and_a_coarser_step(saved):
    data = rc.read([saved(CELLS[[name]].to_csv(), f"{name}.csv") for name in "ab"], step="2d")
    pairs = SIDES.groupby(np.arange(60) // 2)
    np.testing.assert_array_equal(data.censored, pairs.max().clip(0) + pairs.min().clip(None, 0))


def test_sides_follow_their_cells():
    data = pickle.loads(pickle.dumps(rc.read(CELLS, log="all"))).standardized().select([1])
    np.testing.assert_array_equal(data.censored, SIDES[["b"]])
    assert data.with_values(np.where(data.censored, np.nan, data.values)).censored is None


def test_a_change_lies_on_its_side_of_its_bound():
    data = rc.read(CELLS, difference="all")
    error = (TRUE.diff()[1:].to_numpy() - data.values).round(9)
    np.testing.assert_array_equal(np.sign(np.nan_to_num(error)), data.censored)


def test_an_unstated_limit_is_the_least_reading_and_classes_are_no_limits():
    cells = CELLS.mask(SIDES < 0, "<LOD").assign(age=["<18", "18-65", ">65"] * 20)
    data = rc.read(cells)
    np.testing.assert_array_equal(data.censored, SIDES)
    np.testing.assert_array_equal(data.values, LIMITED.clip(LIMITED[SIDES >= 0].min(), axis=1))
