"""Seasons and baselines."""

import contextlib

import numpy as np
import pandas as pd
import pytest

from retimecausal import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def error(frame, truth):
    return np.sqrt(np.mean((frame.to_numpy() - truth - (frame.to_numpy() - truth).mean(0)) ** 2))


def test_clean_data_gets_no_part(system, pairs_of):
    model = system.fit(system.x)
    assert (model.season_, model.hidden_, model.discrete_) == ((), 0, ())
    others = "baseline", "sensor_noise", "volatility", "interactions", "long_delays"
    assert not any(getattr(model, f"{name}_") for name in others)
    assert pairs_of(model) == system.pairs
    assert not model.parts_.season.to_numpy().any()
    np.testing.assert_allclose(model.parts_.noise_scale, 1.0, atol=0.08)


def test_two_cycles_one_square_and_one_with_a_fractional_period(system, pairs_of):
    t, phases = system.t, np.arange(6)
    square = 2.0 * ((t + 4 * phases) % 30 < 8) * system.sizes
    season = square + 1.5 * np.sin(2 * np.pi * t / 77.4 + phases)
    model = system.fit(system.x + season)
    assert model.season_ == (30, pytest.approx(77.4, abs=0.2))
    assert pairs_of(model) == system.pairs
    assert error(model.parts_.season, season) < 0.25
    assert len(pairs_of(system.fit(system.x + season, season=False, hidden=0))) > 8


def test_a_period_can_be_given_though_the_data_hold_less_than_one(system):
    season = 3 * np.sin(2 * np.pi * system.t / 2500) * system.sizes
    model = system.fit(system.x + season, season=2500, baseline=False)
    assert model.season_ == (2500,)
    assert error(model.parts_.season, season) < 0.25


def test_the_calendar_names_the_period(system):
    days = pd.date_range("2015-01-01", periods=2000)
    season = 2 * np.sin(2 * np.pi * system.t / 365.25 + np.arange(6))
    model = system.fit(pd.DataFrame(system.x + season, days))
    assert model.season_ == (365.25,)
    assert model.parts_.season.index.equals(days)


def test_short_series_share_a_season_through_their_dates(system):
    hours = pd.date_range("2020-01-01", periods=2000, freq="h")
    index = pd.MultiIndex.from_arrays([np.arange(2000) // 25, hours], names=["id", "time"])
    season = 2 * np.sin(2 * np.pi * system.t / 24 + np.arange(6))
    model = system.fit(pd.DataFrame(system.x + season, index))
    assert model.season_ == (24,)
    assert error(model.parts_.season, season) < 0.2


def test_an_observed_seasonal_driver_keeps_its_links(system, pairs_of):
    x = system.x.copy()
    x[:, 0] += 2 * np.sin(2 * np.pi * system.t[:, 0] / 24)
    for t in range(1, 2000):
        x[t, 3] += 0.5 * x[t - 1, 0]
    assert {(0, 1), (0, 3)} <= pairs_of(system.fit(x))


def test_a_regular_pattern_of_gaps_is_no_season(system):
    x = system.x.cumsum(axis=0)
    x[np.arange(2000) % 4 > 0, :3] = np.nan
    assert system.fit(x, missing=0).season_ == ()


@pytest.mark.parametrize("shape", ["curve", "large shift", "shared drift"])
def test_baselines_are_recovered(system, pairs_of, shape):
    course = {
        "curve": 8 * (system.t / 2000) ** 2,
        "large shift": 15.0 * (system.t > 777),
        "shared drift": system.rng.normal(0, 0.12, (2000, 1)).cumsum(axis=0),
    }[shape]
    model = system.fit(system.x + course * system.sizes)
    assert (model.baseline_, model.hidden_) == (True, 0)
    assert pairs_of(model) == system.pairs
    assert error(model.parts_.baseline, course * system.sizes) < 0.4
    assert not system.fit(system.x + course * system.sizes, baseline=False, hidden=0).baseline_


def test_a_persistent_cause_is_not_taken_for_a_baseline(system, simulate, pairs_of):
    x, _ = simulate({(0, 0, 1): 0.99, (0, 1, 1): 0.2, (1, 1, 1): 0.5, (0, 2, 2): 0.3}, 3, 2000)
    model = system.fit(x)
    assert (model.baseline_, pairs_of(model)) == (False, {(0, 1), (0, 2)})


def test_new_data_is_scored_under_a_season_of_its_own_phase(system):
    x = system.x + 2 * np.sin(2 * np.pi * system.t / 24 + np.arange(6))
    entropy = 6 * np.log(2 * np.pi * np.e) / 2
    assert system.fit(x[:1001]).score(x[1001:]) == pytest.approx(-entropy, abs=0.15)


def test_a_shift_that_dwarfs_a_short_series_is_found_in_new_data_too(system, simulate, pairs_of):
    own = {(j, j, 1): 0.3 for j in range(3)}
    x, new = (simulate(own, 3, 600, seed=seed)[0] for seed in range(2))
    x[300:] += 10
    new[100:] -= 10
    model = system.fit(x, max_lag=1)
    assert (model.baseline_, pairs_of(model)) == (True, set())
    assert model.score(new) == pytest.approx(-3 * np.log(2 * np.pi * np.e) / 2, abs=0.3)


def test_series_that_lie_years_apart_still_share_the_day(system):
    starts = pd.Timestamp("1990-01-01") + pd.to_timedelta(np.arange(80) * 7001, "h")
    times = starts.repeat(25) + pd.to_timedelta(np.arange(2000) % 25, "h")
    index = pd.MultiIndex.from_arrays([np.arange(2000) // 25, times], names=["id", "time"])
    season = 2 * np.sin(2 * np.pi * times.hour.to_numpy()[:, None] / 24 + np.arange(6))
    model = system.fit(pd.DataFrame(system.x + season, index))
    assert error(model.parts_.season, season) < 0.3


def test_a_period_far_longer_than_the_data_gives_no_absurd_season(system):
    season = system.fit(system.x[:150], season=[500, 500, 7]).parts_.season
    assert season.abs().max(axis=None) < 5


@pytest.mark.parametrize("options", [{"baseline": True}, {"hidden": 3, "interactions": True}])
def test_variables_without_noise_give_a_graph_or_a_message(system, options):
    t = np.arange(150.0)
    for x in ([t, t**2, np.exp(t / 50)], np.sin([t / 2, t / 2 + 1, t / 3])):
        with contextlib.suppress(InputError), np.errstate(all="ignore"):
            assert np.isfinite(system.fit(np.transpose(x), 0, **options).graph_.scores).all()
