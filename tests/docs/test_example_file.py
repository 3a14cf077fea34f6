"""The example file is what its script generates, and `retime example` hands it out."""

import runpy
from pathlib import Path

import pytest

import retimecausal as rc

ROOT = Path(__file__).parents[2]


@pytest.fixture
def copy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "river.csv"


def test_the_file_is_what_its_script_generates():
    generated = runpy.run_path(str(ROOT / "scripts/example_file.py"))["text"]()
    assert rc.example_file().read_text(encoding="utf-8") == generated


def test_the_command_copies_it_and_can_be_repeated(retime_here, copy):
    assert [retime_here("example").status for _ in range(2)] == [0, 0]
    assert copy.read_bytes() == rc.example_file().read_bytes()


def test_the_command_spares_another_file_of_that_name(retime_here, copy):
    copy.write_text("my readings")
    refused = retime_here("example")
    assert (refused.status, copy.read_text()) == (2, "my readings")
    assert "river.csv already exists" in refused.err
