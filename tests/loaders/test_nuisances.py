import numpy as np
import pytest
from scipy.linalg import expm, solve_continuous_lyapunov
from statsmodels.tsa.stattools import acf

from retimecausal import InputError
from retimecausal_plugins.loaders import continuous_time

NAME = "LR-gaussian-10-12-2"
CLEAN = {"persistence": [0.4, 0.8], "weight_range": [0.25, 0.5]}


@pytest.fixture
def added(load):
    """A function that gives what nuisances add to the readings, in standard deviations."""

    def difference(**options):
        [clean], [other] = (load("synthetic", NAME, **CLEAN, **o) for o in ({}, options))
        assert np.array_equal(other.truth.weights, clean.truth.weights)
        return (other.data.values - clean.data.values) / clean.data.values.std(axis=0)

    return difference


def residuals(problem):
    windows = problem.data.windows(2)
    return windows[:, 0] - np.einsum("tli,ijl->tj", windows, problem.truth.weights)


def test_the_problems_of_the_first_release_are_unchanged(load):
    [problem] = load("synthetic", "LR-laplace-3-2-2", seed=0, steps=2, persistence=0.5)
    released = [-1.914569592128, -3.488902812636, 0.697439231479]
    assert problem.data.values[-1] == pytest.approx(released, rel=1e-9)


@pytest.mark.parametrize("seed", [100, 109])  # The second seed's first draw is unstable.
def test_weights_and_persistence_come_from_their_ranges(load, seed):
    [problem] = load("synthetic", NAME, seed, **CLEAN)
    weights = problem.truth.weights
    own, cross = weights[:, :, 1].diagonal(), abs(weights[~np.eye(10, dtype=bool)])
    assert 0.4 <= own.min() < own.max() - 0.2 <= 0.6
    assert np.count_nonzero(cross) == np.count_nonzero((cross >= 0.25) & (cross <= 0.5)) == 12
    assert np.cov(residuals(problem).T) == pytest.approx(np.eye(10), abs=0.1)


def test_sensor_noise_is_white_and_of_the_stated_size(added):
    assert np.cov(added(sensor_noise=True).T) == pytest.approx(0.36 * np.eye(10), abs=0.05)
    assert added(sensor_noise=0.3) == pytest.approx(added(sensor_noise=True) / 2)


@pytest.mark.parametrize(("options", "period"), [({}, 24), ({"cycle_period": 50}, 50)])
def test_a_cycle_has_its_period_and_an_amplitude_for_each_variable(added, options, period):
    cycle = added(cycle=True, **options)
    assert cycle[period // 2 :] == pytest.approx(-cycle[: -period // 2])
    assert 0.68 < cycle.max(axis=0).min() < cycle.max() - 0.5 < 1.55


def test_drift_is_a_shared_walk_and_one_of_each_variable(added):
    covariance = abs(np.cov(np.diff(added(drift=True), axis=0).T))
    assert covariance == pytest.approx(0.08**2 + 0.04**2 * np.eye(10), rel=0.15)


def test_a_trend_is_straight(added):
    trend = added(trend=True)
    assert np.diff(trend, 2, axis=0) == pytest.approx(0, abs=1e-9)
    assert abs(trend[-1] - trend[0]) == pytest.approx(2.25, abs=0.8)


def test_all_levels_shift_at_the_same_two_moments(added):
    jumps = abs(np.diff(added(level_shifts=True), axis=0))
    assert jumps[jumps.max(axis=1) > 1e-9] == pytest.approx(np.full((2, 10), 1.5), abs=0.55)


def test_a_nuisance_is_the_same_alone_and_with_others(added):
    names = ("sensor_noise", "cycle", "drift", "trend", "level_shifts", "hidden_driver")
    together = added(**dict.fromkeys(names, True))
    assert together == pytest.approx(sum(added(**{name: True}) for name in names))


def test_the_hidden_driver_is_one_persistent_series_in_every_equation(load):
    [clean], [driven] = (load("synthetic", NAME, hidden_driver=h, **CLEAN) for h in (False, True))
    drive = residuals(driven) - residuals(clean)
    assert np.linalg.matrix_rank(drive, tol=1e-6) == 1
    assert acf(drive[:, 0])[1] == pytest.approx(0.8, abs=0.04)
    assert drive.std(axis=0) == pytest.approx(0.6, abs=0.35)


def test_volatility_scales_all_noise_alike(load):
    [clean], [restless] = (load("synthetic", NAME, volatility=v, **CLEAN) for v in (0, True))
    log_scale = np.log(residuals(restless) / residuals(clean))
    assert np.ptp(log_scale, axis=1) == pytest.approx(0, abs=1e-6)
    assert np.std(log_scale[1:, 0] - 0.97 * log_scale[:-1, 0]) == pytest.approx(0.2, abs=0.01)


def test_the_truth_names_both_causes_of_each_product(load):
    [problem] = load("synthetic", "LR-10-0-2", products=True, series=2)
    windows, links = problem.data.windows(2), problem.truth.adjacency
    assert sorted(problem.truth.summary().sum(axis=0)) == [0] * 5 + [2] * 5
    for effect in np.flatnonzero(links.any(axis=(0, 2))):
        causes, lags = np.nonzero(links[:, effect])
        product = np.tanh(windows[:, lags, causes]).prod(axis=1)
        assert np.polyfit(product, windows[:, 0, effect], 1) == pytest.approx([1.5, 0], abs=0.12)


def test_nuisances_add_no_link(load):
    everything = dict.fromkeys(("cycle", "drift", "hidden_driver", "volatility"), True)
    [problem] = load("synthetic", "LR-10-0-2", **CLEAN, **everything, steps=10)
    assert np.array_equal(problem.truth.summary(), np.eye(10))


def test_the_continuous_process_has_the_moments_of_its_equation():
    drift = np.array([[-0.5, 0.5], [0, -0.8]])
    noise = np.random.default_rng(100).standard_normal((300, 20000, 2))
    path = continuous_time._simulate(drift, noise)
    before, after = path[-1 - continuous_time.TICKS], path[-1]
    covariance = solve_continuous_lyapunov(drift.T, -np.eye(2))
    assert np.cov(after.T) == pytest.approx(covariance, abs=0.03)
    assert np.linalg.lstsq(before, after)[0] == pytest.approx(expm(drift), abs=0.03)


def test_each_variable_is_read_at_moments_of_its_own(load):
    [problem] = load("continuous-time", "6-5", rate=[1, 1])
    assert problem.data.observed.mean(axis=0) == pytest.approx(1 - np.exp(-1), abs=0.04)
    assert np.corrcoef(problem.data.observed.T) == pytest.approx(np.eye(6), abs=0.08)
    assert problem.truth.summary().sum() == 6 + 5
    assert not problem.truth.has_lags


@pytest.mark.parametrize(
    ("loader", "name", "options", "message"),
    [
        ("synthetic", "LR-4-0", {"products": True}, "at least 5 variables"),
        ("synthetic", "LR-4-12", {"weight_range": [2, 3]}, "is stable"),
        ("synthetic", "LR-4-0", {"cycle": -1}, "cycle"),
        ("synthetic", "LR-4-0", {"persistence": [0.8, 0.4]}, "low, high"),
        ("synthetic", "LR-4-0", {"persistence": 1}, "below 1"),
        ("continuous-time", "ten", {}, "variables-edges"),
        ("continuous-time", "3-7", {}, "room for 6"),
        ("continuous-time", "3-2", {"steps": 10**9}, "lower steps"),
    ],
)
def test_impossible_requests_are_explained(load, loader, name, options, message):
    with pytest.raises(InputError, match=message):
        load(loader, name, **options)
