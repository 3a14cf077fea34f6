"""The same problem from another CPU is recognised, and no other is."""

import json
import shutil

import numpy as np
import pytest

from retimecausal import InputError, TimeSeries
from retimecausal.compare import read_results, run
from retimecausal.compare._identity.fingerprint import agree, fingerprint
from retimecausal.report import write_leaderboards


def of(values, truth="truth", max_lag=1, **layout):
    return fingerprint(TimeSeries(values, **layout), truth, max_lag)


def awkward(seed):
    """Columns that are tiny, huge, far from zero, constant and zero, with gaps."""
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((2000, 6)) * [1, 1e-150, 1e200, 1, 0, 0] + [0, 0, 0, 1e6, 0.1, 0]
    return np.where(rng.random(values.shape) < 0.1, np.nan, values)


def with_other_last_bits(values, seed):
    ulps = np.random.default_rng(seed).integers(-8, 9, values.shape)
    return values * (1 + ulps * np.finfo(float).eps)


def test_last_bits_never_matter():
    for seed in range(100, 200):
        values = awkward(seed)
        assert agree(of(values), of(with_other_last_bits(values, seed)))


def test_a_small_change_to_any_one_cell_matters():
    values, rng = awkward(100), np.random.default_rng(100)
    for row, column in rng.permutation(np.argwhere(~np.isnan(values[:, :3])))[:100]:
        changed = values.copy()
        changed[row, column] += 1e-5 * [1, 1e-150, 1e200][column]
        assert not agree(of(values), of(changed))


def test_units_order_gaps_seams_truth_and_lag_bound_matter():
    values = np.random.default_rng(100).standard_normal((50, 3))
    others = [
        of(values * [1, 1, 1.001]),
        of(values + 0.001),
        of(values[::-1]),
        of(values[:, ::-1]),
        of(np.where(values > 2, np.nan, values)),
        of(values, lengths=(20, 30)),
        of(values, truth="other"),
        of(values, max_lag=2),
        None,
    ]
    assert not any(agree(of(values), other) for other in others)
    assert not agree(None, None)


def test_a_stored_fingerprint_is_still_recognised():
    stored = "598c91a527210fd104ca -0.05791242587 -0.61416909549 -0.49281266709"
    assert agree(of(np.arange(12.0).reshape(4, 3) ** 2), stored)


def test_folders_merge_across_rounding_and_not_across_data(spec, tmp_path):
    def results(label, values):
        np.savetxt(path := tmp_path / f"{label}.txt", values)
        datasets = [{"loader": "stored", "name": str(path), "label": "d"}]
        return run(spec({"label": label}, datasets=datasets, seeds=[100]), tmp_path / label)

    values = np.random.default_rng(100).standard_normal((200, 3))
    here, there = results("here", values), results("there", with_other_last_bits(values, 100))
    assert here.table["data_hash"][0] != there.table["data_hash"][0]
    there.table.loc[there.table["reference"], "auroc"] += 0.01  # A tie, broken another way.
    assert "2 methods" in write_leaderboards([here, there], tmp_path / "board")
    values[7, 1] += 1e-4
    with pytest.raises(InputError, match="different data"):
        write_leaderboards([here, results("other", values)], tmp_path / "board")

    # The first release stored no fingerprints. Its hash must be equal to, or known from, another.
    old = shutil.copytree(here.folder, tmp_path / "old")
    manifest = {key: value for key, value in here.manifest.items() if key != "fingerprints"}
    (old / "manifest.json").write_text(json.dumps(manifest))
    assert "2 methods" in write_leaderboards([read_results(old), here, there], tmp_path / "board")
    with pytest.raises(InputError, match="different data"):
        write_leaderboards([read_results(old), there], tmp_path / "board")
