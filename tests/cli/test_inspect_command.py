from pathlib import Path

import numpy as np
import pytest

import retimecausal as rc

EXPORTS = Path(__file__).parents[1] / "data" / "exports"


def test_it_shows_how_the_data_was_read(retime_here):
    result = retime_here("inspect", EXPORTS / "code_200.csv", "--ignore=rain", "--rows=8")
    lines = [line.split() for line in result.out.splitlines()]
    assert (result.status, result.err) == (0, "")
    assert lines[1:4] == [
        ["step", "1", "h"],
        ["series", "1,", "of", "240", "steps"],
        ["variables", "2"],
    ]
    assert lines[7][:3] == ["flow", "219", "21"]
    assert "--not-na -200" in result.out
    assert lines[-2:] == [["2021-03-01", "06:00:00", "19.06", "11.73"], ["2021-03-01", "07:00:00"]]


@pytest.mark.parametrize(
    "pattern",
    [
        "years_across*",
        "diary*",
        "one_file*",
        "business*",
        "clock*",
        "comments_no*",
        "panel*",
        "event_log.*",
    ],
)
def test_the_tidy_table_reads_back_equal(pattern, retime_here, tmp_path):
    files = sorted(EXPORTS.glob(pattern))
    assert retime_here("inspect", *files, "--out", tmp_path / "tidy.csv").status == 0
    data, again = rc.read(files), rc.read(tmp_path / "tidy.csv")
    assert (again.names, again.lengths) == (data.names, data.lengths)
    assert again.step == data.step or data.step is None
    np.testing.assert_array_equal(*(each.to_frame().sort_index() for each in (again, data)))


def test_the_input_is_never_overwritten(retime_here, tmp_path):
    (path := tmp_path / "my.csv").write_text("a,b\n1,2\n3,5\n")
    result = retime_here("inspect", path, "--out", path)
    assert (result.status, path.read_text()) == (2, "a,b\n1,2\n3,5\n")
    assert "would overwrite the input" in result.err


def test_data_that_no_fit_can_use_is_shown_with_the_reason(retime_here, tmp_path):
    (path := tmp_path / "my.csv").write_text("a,b\n1,2\n3,5\n")
    result = retime_here("inspect", path)
    assert result.status == 0
    assert "A fit would be refused: the data is too short" in result.err


def test_discover_takes_several_files(retime_discover):
    result = retime_discover(*EXPORTS.glob("one_file*"), "--method=var", "--format=csv")
    links = [line.split(",")[:3] for line in result.out.splitlines()[1:]]
    assert [link for link in links if link[0] != link[1]] == [["rain", "flow", "2"]]
