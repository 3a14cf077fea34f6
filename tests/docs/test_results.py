"""The published tables are those of the published runs, and every specification is valid."""

import runpy
import tomllib
from pathlib import Path

import pytest

from retimecausal.api import Imputer, Loader, Masker, Method, Scorer, create

ROOT = Path(__file__).parents[2]


def test_the_tables_in_the_docs_are_up_to_date():
    script = runpy.run_path(str(ROOT / "benchmarks/tables.py"))
    for page in script["PAGES"]:
        text = page.read_text(encoding="utf-8")
        assert script["BLOCK"].search(text)
        assert script["rewritten"](page) == text, "run benchmarks/tables.py"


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
