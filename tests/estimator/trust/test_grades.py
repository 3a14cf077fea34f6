import numpy as np
import pytest

import retimecausal as rc

pytestmark = pytest.mark.filterwarnings("ignore::retimecausal.FitWarning")
LINKS = {(0, 1, 1): 0.8, (2, 1, 2): 0.13, (1, 1, 1): 0.4}


def edges(values, **options):
    model = rc.ReTimeCausal(2, mechanism="linear", random_state=0, **options).fit(values)
    return model.graph_.edges().set_index(["cause", "effect"])


def test_the_share_is_the_partial_r_squared_with_or_without_gaps(simulate):
    gappy, x = simulate(LINKS, 3, 3000, missing=0.4)
    design = np.column_stack([np.ones(2998), x[1:-1, 1], x[:-2, 2], x[1:-1, 0]])
    without, full = (np.linalg.lstsq(design[:, :k], x[2:, 1])[1][0] for k in (3, 4))
    assert edges(x).loc[("x0", "x1"), "share"] == pytest.approx(1 - full / without, abs=1e-3)
    assert edges(gappy).loc[("x0", "x1"), "share"] == pytest.approx(1 - full / without, abs=0.04)


def test_a_small_link_is_not_strong_and_can_be_left_out(simulate):
    values = simulate(LINKS, 3, 3000)[0]
    grades = edges(values)["grade"]
    assert (grades["x0", "x1"], grades["x2", "x1"]) == ("strong", "likely")
    assert set(edges(values, min_share=0.05).index) == {("x0", "x1"), ("x1", "x1")}
    assert ("x2", "x1") in edges(values, min_share=0.05, required=[(2, 1)]).index


@pytest.mark.parametrize("missing", [0, 0.3])
def test_a_link_that_holds_in_part_of_the_record(missing):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((2000, 3))
    values[1200:, 1] += 0.9 * values[1199:-1, 0]
    values[1:, 2] += 0.9 * values[:-1, 0]
    found = edges(np.where(rng.random(values.shape) < missing, np.nan, values), volatility=False)
    columns = ["only_from", "only_until", "grade"]
    assert found.loc[("x0", "x1"), columns].tolist() == [1200, 1999, "likely"]
    assert np.isnan(found.loc[("x0", "x2"), "only_from"])


def test_shortcuts_and_undirected_links_are_not_strong(simulate):
    links = {(0, 1, 1): 0.8, (1, 2, 1): 0.9, (0, 2, 2): -0.4, (3, 4, 0): 0.8}
    found = edges(simulate(links, 5, 2000)[0], hidden=0)
    assert (found["share"] > 0.05).all()
    assert list(found.index[found["grade"] != "strong"].sort_values()) == [
        ("x0", "x2"),
        ("x3", "x4"),
    ]


def test_the_quick_stability_is_near_the_bootstraps(simulate, capsys):
    values = simulate(LINKS, 3, 900)[0]
    quick, full = edges(values), edges(values, bootstrap=30, progress=True)
    assert "Resampling" in capsys.readouterr().err
    assert quick["score"].equals(full["score"])
    assert full.loc[("x0", "x1"), "stability"] == 1
    assert 0.3 < full.loc[("x2", "x1"), "stability"] < 1
    np.testing.assert_allclose(quick["stability"], full["stability"], atol=0.2)


def test_the_bootstrap_is_the_same_on_two_cores(simulate):
    values = simulate(LINKS, 3, 900)[0]
    assert edges(values, bootstrap=4, n_jobs=2).equals(edges(values, bootstrap=4))


def test_a_curves_band_widens_where_its_cause_has_few_readings():
    rng = np.random.default_rng(0)
    cause = np.where(rng.random(1500) < 0.5, -3, 3) + 0.5 * rng.standard_normal(1500)
    effect = np.roll(np.sin(2 * cause) + cause, 1) + 0.5 * rng.standard_normal(1500)
    model = rc.ReTimeCausal(1, mechanism="nonlinear", random_state=0)
    curve = model.fit(np.column_stack([cause, effect])).curves_[0]
    read, unread = np.interp([3, 0], curve.x, curve.standard_error)
    assert read < 0.1 < 0.4 < unread
