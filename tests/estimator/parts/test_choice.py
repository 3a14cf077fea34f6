"""The search over the parts, and what it says of itself."""

import numpy as np
import pytest

from retimecausal import DataWarning, ReTimeCausal
from retimecausal.estimator import _tuning
from retimecausal.estimator._choice import choose
from retimecausal.estimator._choice.score import PARTS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def by_name(model):
    return model.choices_.set_index("candidate")


def kept(model):
    return set(model.choices_.query("status == 'kept'").candidate)


def test_every_part_has_a_row_with_a_reason(system):
    x = system.x + 2 * np.sin(2 * np.pi * system.t / 24 + np.arange(6))
    rows = by_name(system.fit(x, volatility=False, noise="student-t"))
    assert set(rows.option) == {part.option for part in PARTS}
    assert set(rows.index[rows.status == "kept"]) == {"season of 24", "heavy tails"}
    assert rows.gain["season of 24"] > 100
    assert rows.gain[rows.status == "not tried"].isna().all()
    assert rows.reason["heavy tails"] == "the option noise asks for it"
    assert rows.reason["volatility"] == "the option volatility rules it out"
    assert rows.reason["levels"] == "there is only one series"
    assert rows.reason["long delays"] == "the largest lag is too short"


def test_a_part_that_only_mimics_another_is_tried_and_rejected(system, simulate):
    # Its own lag 2 is a sign of sensor noise, but is too large to come from that.
    x = simulate({(0, 0, 1): 0.2, (0, 0, 2): 0.6, (1, 1, 1): 0.5}, 2, 2000)[0]
    row = by_name(system.fit(x, 0)).loc["sensor noise"]
    assert (row.status, row.converged) == ("rejected", True)
    assert row.gain < 1


def test_a_trial_that_runs_out_of_rounds_says_so(system, monkeypatch):
    monkeypatch.setattr(_tuning, "MOST_TRIAL_ROUNDS", 2)
    row = by_name(system.fit(system.x + system.autoregression(0.5) * system.sizes)).loc["driver 1"]
    assert not row.converged
    assert row.reason.endswith("did not converge")


def test_the_order_of_the_moves_does_not_decide(system, pairs_of, monkeypatch):
    x = system.x + system.autoregression(0.8) * system.sizes + system.rng.normal(0, 0.7, (2000, 6))
    x = x + 2 * np.sin(2 * np.pi * system.t / 24 + np.arange(6))
    # Between a driver and lag-0 links it does: the links' gain is a margin once they are in.
    usual, rank = system.fit(x, instantaneous=False), choose._Choice._rank
    monkeypatch.setattr(choose._Choice, "_rank", lambda *a: tuple(-v for v in rank(*a)))
    backwards = system.fit(x, instantaneous=False)
    assert usual.trace_["stage"] != backwards.trace_["stage"]
    assert kept(usual) == kept(backwards) == {"season of 24", "driver 1", "sensor noise"}
    # x4 → x3 has p = 0.002 by chance in this sample, and hovers at its threshold.
    assert pairs_of(usual) - {(4, 3)} == pairs_of(backwards) - {(4, 3)} == system.pairs


def test_the_choice_takes_no_draws(system, simulate):
    x = simulate(system.links | {(0, 1, 1): np.square}, 6, 1000, noise="t")[0]
    first, second = (system.fit(x, seed=seed) for seed in range(2))
    assert {"curves", "heavy tails"} <= kept(first)
    assert not np.array_equal(first.graph_.scores, second.graph_.scores)
    np.testing.assert_array_equal(first.choices_.gain, second.choices_.gain)


def test_drivers_are_added_one_by_one(system):
    x = system.rng.standard_normal((2000, 12))
    for persistence in (0.0, 0.7):
        x += system.autoregression(persistence) * system.rng.normal(0, 1, 12)
    model = system.fit(x, 0.1, max_lag=1)
    assert (model.hidden_, kept(model)) == (2, {"driver 1", "driver 2"})
    assert by_name(model).status["driver 3"] != "kept"


def test_links_are_preferred_to_a_driver_that_gains_little_more(system, simulate):
    links = {(0, 1, 0): 0.8, (1, 2, 0): 0.8, (2, 3, 0): 0.8}
    x = simulate(links, 4, 2000, noise="exponential")[0] + system.autoregression(0.9)
    with pytest.warns(DataWarning, match="hidden=1 gives the other reading"):
        model = system.fit(x, 0, max_lag=1, baseline=False, sensor_noise=False)
    row = by_name(model).loc["driver 1"]
    assert (model.hidden_, row.status) == (0, "rejected")
    assert row.gain > 0


@pytest.mark.parametrize("seed", range(3))
def test_a_cycle_that_two_variables_make_is_no_season(simulate, pairs_of, seed):
    links = {(0, 0, 1): 0.79, (1, 1, 1): 0.79, (0, 1, 1): 0.58, (1, 0, 1): -0.58}
    model = ReTimeCausal(random_state=0).fit(simulate(links, 2, 120, seed=seed)[0])
    assert (model.season_, pairs_of(model)) == ((), {(0, 1), (1, 0)})


def test_a_week_s_harmonics_are_one_period(system):
    t = np.arange(4000)[:, None]
    weekday, rush = t % 168 < 120, np.isin(t % 24, (8, 9, 17, 18))
    season = 3 * np.sin(2 * np.pi * t / 24) + 4.0 * weekday * rush
    model = system.fit(season + system.rng.standard_normal((4000, 2)), 0.1)
    assert model.season_ == (24, 168)


def test_a_link_that_only_cancels_a_path_is_held_back(system, pairs_of):
    # Each variable takes up the shocks of the one before it, and does not pass them on.
    shocks = system.rng.standard_normal((2000, 4))
    x = shocks.copy()
    x[1:, 1:] += shocks[:-1, :3]
    model = system.fit(x, 0, max_lag=3)
    assert pairs_of(model) == {(0, 1), (1, 2), (2, 3)}
    assert model.graph_.scores[0, 2, 2] > 50
    assert model.check_.findings[-1].kind == "misfit"
    assert (0, 2) in pairs_of(system.fit(x, 0, max_lag=3, required=[(0, 2)]))


def test_what_the_user_asks_for_is_kept_for_that_reason(system):
    x = system.x[:600].reshape(4, 150, 6)
    model = system.fit(x, season=[7, 12, 24], hidden=2, levels=True, instantaneous=True)
    assert kept(model) == {
        "season of 7",
        "season of 24",
        "driver 1",
        "driver 2",
        "levels",
        "lag-0 links",
    }
    assert model.choices_.query("status == 'kept'").reason.str.contains("asks for it").all()


@pytest.mark.parametrize("size", [lambda i: i % 2, lambda i: 1.3 * i], ids=["binary", "continuous"])
def test_levels_are_found_beside_a_variable_that_is_constant_in_each_series(system, pairs_of, size):
    x = system.x.reshape(200, 10, 6) + system.rng.normal(0, 2, (200, 1, 6))
    constant = np.broadcast_to(size(np.arange(200.0))[:, None, None], (200, 10, 1))
    model = system.fit(np.dstack([x, constant]), 0)
    assert (model.levels_, pairs_of(model)) == (True, system.pairs)
