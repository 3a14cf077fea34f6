import io

import pandas as pd
import pytest

from retimecausal.compare import Results, run
from retimecausal.report import write_leaderboards

RUN = {
    "dataset": "d",
    "instance": "",
    "masker": "mcar",
    "rate": 0.2,
    "imputer": "",
    "options": "{}",
    "reference": False,
    "seconds": 1.0,
    "imputer_seconds": 0.0,
    "data_hash": "data",
    "mask_hash": "mask",
    "run": "",
}


@pytest.fixture
def runs():
    """A function from a row's scores, one per seed, to its runs. A word is a status."""

    def make(label, scores, scorer="f1", first_seed=0, **columns):
        return [
            {**RUN, "label": label, "method": label, "seed": seed}
            | (
                {"status": score, "reason": "it broke", scorer: None}
                if isinstance(score, str)
                else {"status": "ok", "reason": "", scorer: score}
            )
            | columns
            for seed, score in enumerate(scores, first_seed)
        ]

    return make


@pytest.fixture
def results(tmp_path):
    """A function from lists of runs to the results of one comparison, without stored graphs."""

    def make(*lists, scorers=None):
        table = pd.DataFrame([one for some in lists for one in some])
        return Results(table, scorers or {"f1": True}, tmp_path / "absent")

    return make


class Written:
    def __init__(self, results, folder, **options):
        self.folder = folder
        self.markdown = write_leaderboards(results, folder, **options)
        self.prose = " ".join(self.markdown.split())
        scores = self.csv("leaderboard.csv")
        self.overall = scores[scores.dataset.isna()].set_index("label")
        self.by_setting = scores[scores.dataset.notna()].set_index("label")
        self.duels = self.csv("head-to-head.csv").set_index(["label", "opponent"])
        self.ranks = self.overall.mean_rank.dropna().to_dict()

    def text(self, name):
        return (self.folder / name).read_text(encoding="utf-8")

    def csv(self, name):
        return pd.read_csv(io.StringIO(self.text(name)))


@pytest.fixture
def written(tmp_path):
    """A function that writes the leaderboards of some results, and reads them back."""
    return lambda results, **options: Written(results, tmp_path / "board", **options)


@pytest.fixture(scope="session")
def comparison(tmp_path_factory):
    """A real, small comparison."""
    spec = {
        "seeds": [100, 101],
        "scorers": ["f1", "shd"],
        "datasets": [{"loader": "synthetic", "name": "LR-gaussian-10-10-2"}],
        "masks": [{"masker": "mcar", "rates": [0.2, 0.6]}],
        "methods": [{"method": "var", "imputer": "mean"}, {"method": "var"}],
    }
    return run(spec, tmp_path_factory.mktemp("comparison"))
