import numpy as np
import pytest
from scipy import stats

from retimecausal import InputError


@pytest.mark.parametrize("higher", [True, False])
def test_mean_ranks_are_friedmans(runs, results, written, higher):
    scores = np.random.default_rng(0).integers(0, 4, (3, 4, 5)) / 4  # [data set, row, seed]
    lists = [runs(f"m{m}", scores[d, m], dataset=f"d{d}") for d in range(3) for m in range(4)]
    board = written(results(*lists, scorers={"f1": higher}))
    expected = stats.rankdata(-scores if higher else scores, axis=1).mean(axis=(0, 2))
    assert [board.ranks[f"m{m}"] for m in range(4)] == pytest.approx(expected)
    assert list(board.ranks.values()) == sorted(board.ranks.values())


def test_a_data_set_weighs_the_same_however_many_runs_it_has(runs, results, written):
    many = [
        runs(label, [score] * 2, dataset="many", instance=str(n), rate=rate)
        for label, score in [("a", 1.0), ("b", 0.0)]
        for n in range(20)
        for rate in (0.2, 0.6)
    ]
    board = written(results(*many, runs("a", [0.0]), runs("b", [1.0])))
    assert board.ranks == {"a": 1.5, "b": 1.5}
    assert board.overall["mean"].tolist() == [0.5, 0.5]


@pytest.mark.parametrize("status", ["failed", "timeout", "skipped"])
def test_dropping_the_hard_runs_gains_no_rank(runs, results, written, status):
    board = written(results(runs("quits", [0.9, status, status]), runs("stays", [0.8, 0.1, 0.0])))
    assert list(board.ranks) == ["stays", "quits"]
    assert "0.900†" in board.markdown
    assert "**0.900" not in board.markdown
    assert f"quits: {status} in 2 of 3 runs, on d. Reason: it broke" in board.prose


@pytest.mark.parametrize("seed", range(8))
def test_a_further_failure_never_improves_a_rank(runs, results, written, seed):
    rng = np.random.default_rng(seed)
    scores = rng.choice(np.array([0.1, 0.5, 0.9, "failed", None], dtype=object), (3, 6))
    scores[:, :2] = rng.random((3, 2))

    def rank():
        return written(results(*(runs(f"m{m}", scores[m]) for m in range(3)))).ranks["m0"]

    before = rank()
    scores[0, 0] = "failed"
    assert rank() >= before


def test_a_row_that_never_finished_is_listed_last_without_a_rank(runs, results, written):
    board = written(results(runs("absent", ["skipped"] * 2), runs("a", [0.0, 0.0])))
    assert list(board.overall.index) == ["a", "absent"]
    assert board.ranks == {"a": 1}


def test_a_comparison_in_which_everything_failed_still_says_why(runs, results, written):
    assert "it broke" in written(results(runs("a", ["failed"]), runs("b", ["timeout"]))).markdown


def test_an_undefined_score_is_no_failure(runs, results, written):
    lists = runs("a", [0.9, None]), runs("b", [0.5, 0.5]), runs("lagless", [None, None])
    board = written(results(*lists))
    assert board.ranks == {"a": 1, "b": 2}
    assert "| lagless | n/a |" in board.prose
    assert "†" not in board.markdown


def test_rows_are_compared_on_the_seeds_in_common(runs, results, written):
    board = written(results(runs("cheap", [0.5, 0.5, 1.0, 1.0]), runs("dear", [0.6, 0.6])))
    assert board.ranks == {"dear": 1, "cheap": 2}
    assert board.by_setting.loc["cheap", ["mean", "all_seeds_mean"]].tolist() == [0.5, 0.75]
    assert "(seeds 0, 1)" in board.prose


def test_a_row_on_few_data_sets_is_unranked_and_costs_the_others_nothing(runs, results, written):
    full = [runs(x, [s], dataset=d) for x, s in [("a", 0.6), ("b", 0.5)] for d in "pqr"]
    board = written(results(*full, runs("new", [1.0], dataset="p"), runs("new", [1], dataset="s")))
    assert board.ranks == {"a": 1, "b": 2}
    assert board.overall.runs.tolist() == [3, 3]
    assert "unranked: new" in board.prose
    assert board.duels.loc[("a", "new"), ["wins", "ties", "losses"]].tolist() == [0, 0, 1]


def test_the_interval_is_students_over_seeds(runs, results, written):
    scores = [0.2, 0.5, 0.6, 0.9]
    found = written(results(runs("a", scores))).by_setting.loc["a"]
    expected = stats.ttest_1samp(scores, 0).confidence_interval()
    assert (found.low, found.high) == pytest.approx(expected)


def test_seeds_on_one_instance_do_not_narrow_the_interval(runs, results, written):
    means = [0.2, 0.5, 0.9]
    lists = [runs("a", [mean] * 10, instance=str(n)) for n, mean in enumerate(means)]
    found = written(results(*lists)).by_setting.loc["a"]
    expected = stats.ttest_1samp(means, 0).confidence_interval()
    assert (found.low, found.high) == pytest.approx(expected)


def test_seeds_rates_and_instances_never_make_a_difference_significant(runs, results, written):
    lists = [
        runs(label, [score] * 10, rate=rate / 10, instance=str(n))
        for label, score in [("a", 0.9), ("b", 0.1)]
        for rate in range(1, 9)
        for n in range(8)
    ]
    board = written(results(*lists))
    assert board.duels.wins.tolist() == [1]
    assert board.duels.p_value.isna().all()
    assert "Too few data sets to test the differences: 1," in board.prose


def test_enough_data_sets_are_tested_with_holms_adjustment(runs, results, written):
    lists = [
        runs(label, [score], dataset=f"d{d}", reference=label.startswith("null"))
        for d in range(9)
        for label, score in [("a", 0.9), ("b", 0.5), ("null-1", 0.2), ("null-2", 0.1)]
    ]
    board = written(results(*lists))
    # Five pairs, since the two references are not tested against each other.
    assert board.duels.p_value.dropna().tolist() == pytest.approx([5 * 2 / 2**9] * 5)
    assert "| 0–0–9 | 0.020 |" in board.prose


def test_the_metric_orders_the_rows(runs, results, written):
    lists = runs("a", [0.9], shd=5), runs("b", [0.5], shd=2)
    both = results(*lists, scorers={"f1": True, "shd": False})
    assert "| 1 | a |" in written(both).prose
    assert "| 1 | b |" in written(both, metric="shd").prose
    with pytest.raises(InputError, match="did you mean 'shd'"):
        written(both, metric="sdh")
