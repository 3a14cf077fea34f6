import numpy as np
import pytest
from scipy.interpolate import make_lsq_spline
from scipy.stats import rankdata

import retimecausal as rc
from retimecausal import InputError, TimeSeries
from retimecausal.api import Declined, Method, create
from retimecausal.compare import plan, run
from retimecausal_adapters.adjusted import _without_baseline
from retimecausal_adapters.var import VAR

MINE = """
import numpy as np
from retimecausal import Graph
from retimecausal.api import Method

class Mine(Method):
    name = "mine"

    def discover(self, data, *, max_lag, seed):
        links = np.zeros((data.n_variables, data.n_variables, max_lag + 1))
        links[0, 1, 1] = 1
        return Graph.from_adjacency(links)
"""


def fit(name, values, **options):
    found = create(Method, name, options).discover(TimeSeries(values), max_lag=2, seed=0)
    return getattr(found, "graph", found)


def links(graph):
    return np.argwhere(graph.adjacency).tolist()


def test_the_baseline_is_the_least_squares_broken_line():
    rng = np.random.default_rng(100)
    walk = rng.standard_normal(400).cumsum()
    seen = rng.random(400) < 0.5
    knots = [0, 0, 100, 200, 300, 400, 400]
    spline = make_lsq_spline(np.flatnonzero(seen), walk[seen], knots, k=1)
    rest = _without_baseline(np.where(seen, walk, np.nan)[:, None], 100)[:, 0]
    assert np.array_equal(~np.isnan(rest), seen)
    assert rest[seen] == pytest.approx(walk[seen] - spline(np.flatnonzero(seen)), abs=0.01)


def test_a_baseline_copes_with_long_gaps_and_with_empty_and_constant_columns():
    values = np.full((500, 4), np.nan)
    values[:, 0], values[7, 1], values[:50, 2] = 0.1, 3.0, np.arange(50)
    rest = _without_baseline(values, 50)
    assert rest == pytest.approx(0 * values, abs=0.05, nan_ok=True)
    assert np.ptp(rest[:, 0]) == 0


def test_without_their_cycle_and_shift_the_variables_show_their_one_link(base):
    time = np.arange(1200)[:, None]
    values = base(100, 1200).to_numpy() + 2 * np.sin(2 * np.pi * time / 24 + [0, 1, 2])
    values += 2 * np.tanh((time - 500) / 100)
    strict = {"alpha": 0.001}
    assert len(links(fit("var", values, **strict))) > 6
    of = {"method": "var", "options": strict}
    assert links(fit("adjusted", values, of=of, remove_trend=100)) == [[0, 1, 2]]
    assert links(fit("adjusted", values, of=of, remove_trend=100, remove_season=24)) == [[0, 1, 2]]
    with pytest.raises(Declined, match="cannot remove a season"):
        fit("adjusted", values, of=of, remove_season=2000)


def test_an_ensemble_averages_ranks_and_counts_votes(base):
    values = base(100).to_numpy()
    loose = {"method": "var", "options": {"control": "none", "alpha": 0.5}}
    members = [fit("var", values, **loose["options"]), fit("dynotears", values)]
    graph = fit("ensemble", values, methods=[loose, "dynotears"])
    ranks = [rankdata(member.summary_scores()) / 9 for member in members]
    assert graph.summary_scores().ravel() == pytest.approx(np.mean(ranks, axis=0))
    assert links(graph) == [[0, 1, 2]]
    either = fit("ensemble", values, methods=[loose, "dynotears"], votes=1)
    assert np.array_equal(either.adjacency, members[0].adjacency | members[1].adjacency)


def test_an_ensemble_has_the_abilities_of_its_members(base):
    gappy = base(100).mask(np.random.default_rng(100).random((500, 3)) < 0.2)
    filled = {"method": "var", "imputer": "mean"}
    graph = rc.discover(gappy, "ensemble", methods=[filled, "null-full"])
    assert not graph.has_lags
    assert graph.edges()[["cause", "effect"]].values.tolist() == [["x", "y"]]
    with pytest.raises(Declined, match="'var' needs complete data"):
        rc.discover(gappy, "ensemble", methods=["var", "null-full"])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("ensemble", {"methods": ["var"]}, "at least 2"),
        ("ensemble", {"methods": ["var", "vra"]}, "did you mean 'var'"),
        ("ensemble", {"methods": ["var", "var"], "votes": 3}, "cannot give 3 votes"),
        ("adjusted", {"of": {"method": "var", "options": {"alfa": 1}}}, "did you mean 'alpha'"),
        ("adjusted", {"of": "var", "remove_trend": 1}, "remove_trend"),
        ("adjusted", {"of": "var", "remove_season": "often"}, "as a length of time"),
    ],
)
def test_mistakes_show_before_anything_runs(name, options, message):
    with pytest.raises(InputError, match=message):
        create(Method, name, options)


def test_a_member_that_is_not_installed_skips_the_whole(monkeypatch):
    monkeypatch.setattr(VAR, "requires", {"no_such_module": "that-package"})
    with pytest.raises(Declined, match="that-package"):
        create(Method, "adjusted", {"of": "var"})


def test_a_comparison_sends_members_to_its_workers_and_notices_their_edits(tmp_path):
    (plugin := tmp_path / "mine.py").write_text(MINE)
    spec = {
        "plugins": [str(plugin)],
        "seeds": [100],
        "datasets": [{"loader": "synthetic", "name": "LR-5-3", "options": {"cycle": 5}}],
        "masks": [{"masker": "mcar", "rates": [0.05]}],
        "methods": [
            {"method": "var", "imputer": "linear"},
            {"method": "var", "imputer": "linear", "remove_season": "auto"},
            {"method": "mine", "imputer": "linear", "remove_trend": True},
            {"method": "ensemble", "imputer": "linear", "options": {"methods": ["var", "mine"]}},
        ],
    }
    table = run(spec, tmp_path / "out").table.set_index("label")
    assert (table["status"] == "ok").all()
    assert table["f1"]["var + linear (remove_season=auto)"] > table["f1"]["var + linear"] + 0.3

    plugin.write_text(MINE.replace("[0, 1, 1]", "[1, 0, 1]"))
    runs = plan(spec, tmp_path / "out")
    again = runs.loc[runs["state"] == "to run", "label"]
    assert [label.split()[0] for label in again] == ["mine", "ensemble"]
