"""A row's options are chosen on validation problems, and never on the scored ones."""

import pytest

from retimecausal import InputError
from retimecausal.compare import plan, run
from retimecausal.compare._specification.comparison import resolve
from retimecausal.compare._specification.schema import read_spec
from retimecausal.compare._stale import surveys
from retimecausal.report import write_leaderboards

TOY = {"loader": "toy", "name": "a"}
# At 5 it finds nothing, at 0.3 the one link, and at 1e-6 every pair.
TUNED = {"tune": {"threshold": [5, 0.3, 1e-6]}}
LABEL = "correlation, tuned"


def test_the_best_candidate_is_scored_marked_and_stored(spec, ours, save, diary, tmp_path):
    method = {**TUNED, "label": "correlation", "options": {"diary": diary.path}}
    path = save(spec(method, tuning={"seeds": [7]}), tmp_path / "x.toml")
    assert set(plan(path).query("label == @LABEL")["state"]) == {"to tune"}
    for _ in range(2):
        results = run(path, tmp_path / "x")
        assert diary.seeds() == [7, 7, 7, 100, 101]
    assert ours(results)[["label", "seed", "f1"]].to_numpy().tolist() == [
        [LABEL, 100, 1],
        [LABEL, 101, 1],
    ]
    tried = results.manifest["methods"][LABEL]["tuning"]["tried"]
    assert [each["mean"] for each in tried] == pytest.approx([0, 1, 2 / 7])
    table = " ".join(write_leaderboards(results, tmp_path / "board").split())
    assert f"| {LABEL} (threshold=0.3) |" in table
    assert "the best of 3 candidates, at mean f1 1 on toy/a (seeds 7)" in table

    def stale():
        (survey,) = surveys([str(path)], [], [], tmp_path)
        return [row.label for row in survey.rows]

    assert stale() == []
    save(spec(method, tuning={"seeds": [8]}), path)
    assert stale() == [LABEL]


@pytest.mark.parametrize(("scorer", "choice"), [("f1", 1e-6), ("shd", 5)])
def test_the_choice_follows_the_validation_where_the_scored_problems_would_differ(
    spec, tmp_path, scorer, choice
):
    # The validation's truth is another link, which only the complete graph holds.
    tuning = {"seeds": [7], "datasets": [{**TOY, "options": {"link": [2, 0]}}]}
    results = run(spec(TUNED, tuning=tuning, scorers=[scorer], seeds=[100]), tmp_path)
    assert results.manifest["methods"][LABEL]["tuning"]["choice"] == {"threshold": choice}
    assert results.manifest["methods"][LABEL]["method"]["options"]["threshold"] == choice


def test_a_candidate_that_fails_once_loses_to_one_that_finishes(spec, tmp_path):
    method = {"options": {"on_seed": 7}, "label": "x", "tune": {"mischief": ["raise", ""]}}
    results = run(spec(method, tuning={"seeds": [7, 8]}, seeds=[100]), tmp_path)
    assert results.manifest["methods"]["x, tuned"]["tuning"]["choice"] == {"mischief": ""}


def test_every_method_gets_the_same_budget_however_large_its_grid(spec):
    numbers = [n / 1000 for n in range(1, 1000)]
    large = {"method": "dynotears", "tune": dict.fromkeys(["lambda_a", "lambda_w"], numbers)}
    content = spec({"tune": {"threshold": numbers[:5]}}, large, tuning={"budget": 4})
    rows = [row for row in resolve(*read_spec(content)).contenders if row.candidates]
    assert [len({each.method.key for each in row.candidates}) for row in rows] == [4, 4]
    assert len({each.point["lambda_a"] for each in rows[1].candidates}) > 1


def test_an_option_without_a_default_can_be_tuned(spec):
    content = spec({"method": "adjusted", "tune": {"of": ["var", "dynotears"]}}, tuning={})
    assert plan(content)["label"][0] == "adjusted, tuned"


@pytest.mark.parametrize(
    ("method", "tuning", "message"),
    [
        (TUNED, None, r"methods\[1\]: tune needs a table \[tuning\]"),
        (TUNED, {"seeds": [101]}, "tuning: toy/a, seed 101 has the same data as toy/a, seed 101"),
        (TUNED, {"seeds": [100], "datasets": [{**TOY, "name": "b", "max_lag": 2}]}, "same data"),
        ({**TUNED, "options": {"threshold": 1}}, {}, "in both options and tune"),
        ({"tune": {"treshold": [1]}}, {}, "did you mean 'threshold'"),
        (TUNED, {"bugdet": 3}, "tuning.bugdet: unknown key 'bugdet'; did you mean 'budget'"),
        (TUNED, {"datasets": [{**TOY, "lable": "x"}]}, "did you mean 'label'"),
        (TUNED, {"datasets": TOY}, r"head each with \[\[tuning.datasets\]\]"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(spec, tmp_path, method, tuning, message):
    with pytest.raises(InputError, match=message):
        run(spec(method, tuning=tuning), tmp_path / "out")
    assert not (tmp_path / "out").exists()
