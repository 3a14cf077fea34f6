"""The published tables are those of the published runs, and every specification is valid."""

import runpy
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from retimecausal.api import Imputer, Loader, Masker, Method, Scorer, create

ROOT = Path(__file__).parents[2]


def test_the_tables_in_the_docs_are_up_to_date():
    script = runpy.run_path(str(ROOT / "benchmarks/tables.py"))
    for page in script["PAGES"]:
        text = page.read_text(encoding="utf-8")
        assert script["BLOCK"].search(text)
        assert script["rewritten"](page) == text, "run benchmarks/tables.py"


def test_the_short_table_names_the_best_rival_and_reference_of_each_column():
    best_cells = runpy.run_path(str(ROOT / "benchmarks/tables.py"))["best_cells"]
    means = {
        "retimecausal": [0.9, 0.2, None],
        "retimecausal, no parts": [1.0, 1.0, 1.0],
        "retimecausal-paper": [0.8, 0.1, 0.1],
        "varlingam": [0.5, 0.6, 0.3],
        "null-full": [0.2, 0.1, None],
        "null-scale": [0.1, 0.7, None],
    }
    table = pd.DataFrame(means, dtype=float).T
    assert best_cells(table, "f1").T.to_numpy().tolist() == [
        ["**0.900**", "`retimecausal-paper` 0.800", "`null-full` 0.200"],
        ["0.200", "`varlingam` 0.600", "`null-scale` **0.700**"],
        ["–", "`varlingam` **0.300**", "–"],
    ]
    assert best_cells(table, "shd")[0].tolist()[1:] == [
        "`varlingam` 0.500",
        "`null-scale` **0.100**",
    ]


@pytest.mark.parametrize("path", sorted(ROOT.glob("comparisons/*.toml")), ids=lambda p: p.stem)
def test_a_specification_names_real_components_and_options(path):
    spec = tomllib.loads(path.read_text(encoding="utf-8"))
    for key, kind in (("datasets", Loader), ("masks", Masker), ("methods", Method)):
        for entry in spec[key]:
            grid = {option: values[0] for option, values in entry.get("grid", {}).items()}
            component = create(kind, entry[kind.kind], entry.get("options", {}) | grid)
            assert component.name == entry[kind.kind]
            if "imputer" in entry:
                create(Imputer, entry["imputer"])
    assert all(create(Scorer, name) for name in spec["scorers"])
