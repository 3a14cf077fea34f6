"""The leaderboards' front page, from made-up results under the benchmarks' names."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

from retimecausal.compare import Results
from retimecausal.compare._specification.comparison import resolve
from retimecausal.compare._specification.schema import validate
from site_front import MAIN, QUESTIONS, RANKED, front_page

COMPARISONS = Path(__file__).parents[2] / "comparisons"
SCORES = {"good": 0.8, "poor": 0.3, "null-a": 0.1, "null-b": 0.4}
RUN = dict.fromkeys(["instance", "imputer", "options", "reason", "data_hash", "mask_hash"], "")
RUN |= {"masker": "mcar", "rate": 0.2, "seconds": 2.0, "imputer_seconds": 1.0}


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("comparisons")

    def results(name, datasets, labels):
        (folder / f"{name}.toml").write_text('methods = [{ method = "good" }, { method = "poor" }]')
        runs = [
            {**RUN, "dataset": dataset, "seed": seed, "label": label, "method": label}
            | {"reference": "null" in label, "status": "ok" if label in SCORES else "timeout"}
            | dict.fromkeys(["f1", "auroc"], SCORES.get(label, 0) + seed / 100)
            for dataset in datasets
            for label in labels
            for seed in (0, 1, 2)
        ]
        scorers = {"f1": True, "auroc": True}
        return Results(pd.DataFrame(runs), scorers, folder / name, {"title": name.title()})

    comparisons = {
        "netsim": results("netsim", ["netsim/sim2"], [*SCORES, "slow"]),
        "finance": results("finance", [f"f{n}" for n in range(8)], SCORES),
        "petshop": results("petshop", ["p"], list(SCORES)[1:]),
        "linear": results("linear", ["generated"], SCORES),
    }
    return " ".join(front_page(comparisons, folder).split())


def test_a_cell_has_the_mean_its_interval_and_the_time(page):
    # Student's t on two degrees of freedom is 4.30, and the standard error 0.01 / √3.
    assert "| good | **0.81**<small> ±0.02</small><br><small>3.00 s</small> | – |" in page
    assert "| *Best reference* | 0.41<small> ±0.02</small><br><small>null-b</small> |" in page
    assert "| slow | over cap<" in page


def test_the_benchmarks_together_have_enough_data_sets_for_a_test(page):
    assert "all of 9 data sets, each of which weighs the same: Netsim; Finance (8)." in page
    assert "until every row has results: Petshop." in page
    # Nine losses have p = 2 / 2⁹, and five pairs are tested.
    assert r"| 3\. poor | 3.00 | 0.31 | 0–0–9 | 0.020 | 3.00 |" in page


def test_a_comparison_stands_under_its_question(page):
    assert "### How many gaps can they bear? - [Linear](linear.html) (`linear`)." in page


def test_the_page_names_real_comparisons_and_data_sets():
    specs = {p.stem: tomllib.loads(p.read_text("utf-8")) for p in COMPARISONS.glob("*.toml")}
    for name in {*RANKED, *(name for names in QUESTIONS.values() for name in names)}:
        assert specs[name]["title"]
        assert specs[name]["description"]
    for _, name, dataset in MAIN:
        spec = validate(specs[name] | {"methods": [{"method": "null-self"}]})
        assert dataset in [benchmark.label for benchmark in resolve(spec, COMPARISONS).benchmarks]
