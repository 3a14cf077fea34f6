import numpy as np
import pytest

from retimecausal.compare import run

TOY = {"loader": "toy", "name": "a"}


def test_a_snooping_method_finds_neither_truth_nor_hidden_values(spec, ours, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    values = np.random.default_rng(100).standard_normal((200, 3))
    np.savetxt(tmp_path / "values.txt", values)
    datasets = [{"loader": "stored", "name": str(tmp_path / "values.txt")}]
    # The same process runs on the complete data first, and must not keep it.
    masks = [{"masker": "mcar", "rates": [0, 0.5]}]
    content = spec({"method": "snoop"}, datasets=datasets, masks=masks, seeds=[100])
    results = run(content, tmp_path / "out")

    for key, visible in zip(ours(results)["run"], [600, 300], strict=True):
        graphs, threads, *numbers = map(float, results.details(key)["notes"])
        assert (graphs, threads) == (0, 1)
        assert np.isin(values, numbers).sum() == visible


def test_two_true_graphs_give_identical_predictions(spec, ours, tmp_path):
    found = []
    for link in ([0, 1], [2, 0]):
        datasets = [{**TOY, "options": {"link": link}}]
        results = run(spec(datasets=datasets), tmp_path / str(link))
        table = ours(results)
        assert results.truth(table["run"][0]).adjacency[(*link, 1)]
        found.append((table, [results.graph(key).to_dict() for key in results.table["run"]]))
    (right, predicted), (wrong, predicted_again) = found
    assert predicted == predicted_again
    assert (list(right["f1"]), list(wrong["f1"])) == ([1, 1], [0, 0])
    assert right["data_hash"][0] != wrong["data_hash"][0]


def test_one_worker_and_two_give_identical_results(spec, outcome, tmp_path):
    content = spec({}, {"imputer": "linear"}, seeds=list(range(100, 106)))
    assert outcome(run(content, tmp_path / "1")) == outcome(run(content, tmp_path / "2", jobs=2))


def test_a_mask_depends_on_its_problem_and_on_nothing_else(spec, tmp_path):
    def masks_of(results):
        table = results.table.query("dataset != 'other'")
        hashes = table.groupby(["instance", "masker", "rate", "seed"])["mask_hash"].unique()
        assert all(len(found) == 1 for found in hashes), "every method gets the same cells"
        return {problem: found[0] for problem, found in hashes.items()}

    masks = [{"masker": "mcar", "rates": [0.2, 0.4]}, {"masker": "block", "rates": [0.2]}]
    dataset = {**TOY, "options": {"instances": 2}}
    first = masks_of(run(spec(datasets=[dataset], masks=masks), tmp_path))
    assert len(set(first.values())) == len(first) == 12

    renamed = {**TOY, "label": "renamed", "options": {"instances": 2, "link": [1, 2]}}
    datasets = [{**TOY, "label": "other"}, renamed]
    shuffled = spec({"label": "b"}, datasets=datasets, masks=masks[::-1], seeds=[101, 100])
    assert masks_of(run(shuffled, tmp_path)) == first


def test_one_imputation_serves_every_method_now_and_later(spec, ours, diary, tmp_path):
    imputer = {"imputer": "constant", "imputer_options": {"value": 3, "diary": diary.path}}
    scorers = ["mean_imputed"]
    content = spec({**imputer, "grid": {"threshold": [0.1, 0.2]}}, scorers=scorers)
    run(content, tmp_path / "out", jobs=2)
    table = ours(run(spec({**imputer, "method": "var"}, {}, scorers=scorers), tmp_path / "out"))
    assert sorted(diary.seeds()) == [100, 101]
    # Without an imputer, the method's own completion is scored.
    assert list(table["mean_imputed"]) == [3, 7, 3, 7]
    assert list(table["imputer_seconds"] > 0) == [True, False, True, False]


def test_imputed_values_meet_their_own_cells_beside_real_gaps(spec, ours, tmp_path):
    values = np.arange(200.0)[:, None] * [1, -2, 3]
    values[50:60, 1] = np.nan
    np.savetxt(tmp_path / "lines.txt", values)
    datasets = [{"loader": "stored", "name": str(tmp_path / "lines.txt")}]
    content = spec({"imputer": "linear"}, datasets=datasets, scorers=["imputation_error"])
    # Interpolation restores a straight line, but for its two ends.
    assert list(ours(run(content, tmp_path / "out"))["imputation_error"]) == pytest.approx(
        [0, 0], abs=1e-4
    )
