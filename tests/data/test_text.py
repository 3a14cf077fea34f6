import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from retimecausal.data._text import csv_text, undefuse


def cells(text):
    return list(csv.reader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("formula", ["=1+1", "+A1", "-1+1", "@SUM(A1)", "\t=1", " =1", "＝1"])
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_formulas_are_defused_in_cells_header_and_index(formula, dtype):
    frame = pd.DataFrame({formula: [formula]}, index=pd.Index([formula], name=formula), dtype=dtype)
    assert cells(csv_text(frame, index=True)) == [[f"'{formula}"] * 2] * 2
    assert frame.iloc[0, 0] == frame.columns[0] == formula


def test_numbers_and_gaps_are_written_as_pandas_writes_them():
    frame = pd.DataFrame(
        {"a": [-1.5, np.nan, -1e-9], "b": ["-2", None, "-3e5"], "c": [-1, "x", 2.5]}
    )
    assert csv_text(frame) == frame.to_csv(index=False, lineterminator="\n")


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.text(alphabet="='+-@1a ,\"\t\r\n", max_size=6))
@example("a\r=1")
@example("'=1")
def test_any_text_comes_back_from_one_cell(text):
    _, (cell, number) = cells(csv_text(pd.DataFrame({"text": [text], "n": [1]})))
    assert (undefuse(cell), number) == (text, "1")
    assert not cell.lstrip().startswith(("=", "@"))
