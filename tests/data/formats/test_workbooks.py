"""What a workbook shows in a spreadsheet program is what is read."""

from datetime import timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import retimecausal as rc

VALUES = np.random.default_rng(100).standard_normal((30, 2)).round(3)


def workbook(path, times, name="time", style=None, epoch=None, third=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    book.active.append([name, "a", "b", *["c"] * bool(third)])
    for row, (time, values) in enumerate(zip(times, VALUES.tolist(), strict=True), 2):
        book.active.append([time, *values, *([third.format(row)] if third else [])])
        book.active.cell(row, 1).number_format = style or "General"
    book.save(path)
    return path


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
@pytest.mark.parametrize("order", [("date", "site"), ("site", "date")])
def test_cells_merged_downwards(order, suffix, tmp_path):
    pytest.importorskip("odf")
    levels = [["north", "south"], pd.date_range("2021-03-01", periods=15)]
    frame = pd.DataFrame(
        VALUES, pd.MultiIndex.from_product(levels, names=["site", "date"]), [*"ab"]
    )
    frame.reorder_levels(order).sort_index().to_excel(tmp_path / f"book.{suffix}")
    data = rc.read(tmp_path / f"book.{suffix}")
    assert list(data.index) == list(frame.index)
    np.testing.assert_array_equal(data.values, VALUES)


def test_a_visible_sheet_is_preferred(clean, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        clean[:20].to_excel(book, sheet_name="Data")
        clean.to_excel(book, sheet_name="Old")
        book.sheets["Old"].sheet_state = "hidden"
    data = rc.read(path)
    assert data.lengths == (20,)
    assert any("unlike 'Old'" in note for note in data.notes)
    assert rc.read(path, sheet="Old").lengths == (80,)


def test_serials_count_from_the_workbooks_epoch(tmp_path):
    serials = range(43_830, 43_860)
    plain, dated = (
        rc.read(workbook(tmp_path / "book.xlsx", serials, "date", style, CALENDAR_MAC_1904))
        for style in (None, "yyyy-mm-dd")
    )
    assert list(plain.index) == list(dated.index) == list(pd.date_range("2024-01-01", periods=30))


@pytest.mark.parametrize(
    ("style", "epoch"), [("[h]:mm", None), ("h:mm", None), ("h:mm", CALENDAR_MAC_1904)]
)
def test_times_of_a_day_and_more(style, epoch, tmp_path):
    hours = np.delete(np.arange(0, 62, 2), 20)
    data = rc.read(workbook(tmp_path / "book.xlsx", hours / 24, "elapsed", style, epoch))
    assert list(data.index[data.observed[:, 0]]) == [timedelta(hours=int(h)) for h in hours]


def test_formulas_that_were_never_calculated(tmp_path):
    with pytest.warns(rc.DataWarning, match="30 formulas, from cell D2 on, that were never calc"):
        data = rc.read(workbook(tmp_path / "book.xlsx", range(30), third="=B{}*2"))
    np.testing.assert_array_equal(data.values[:, :2], VALUES)
    with pytest.raises(rc.InputError, match="never calculated; open it"):
        rc.read(workbook(tmp_path / "book.xlsx", [0, *(f"=A{k}+1" for k in range(2, 31))]))
