"""Volatility, interactions, long delays, and the allowance for misfit."""

import numpy as np
import pytest

from retimecausal.estimator._parts.long_delays import doubling_windows

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_a_shared_noise_scale_is_followed(system, pairs_of):
    scale = np.exp(0.8 * system.autoregression(0.97))
    x = system.rng.standard_normal((2000, 6)) * scale
    for t in range(1, 2000):
        x[t] += 0.5 * x[t - 1] + [0, 0.4 * x[t - 1, 0], 0, 0, 0, 0]
    model = system.fit(x)
    assert (model.volatility_, pairs_of(model)) == (True, {(0, 1)})
    assert np.corrcoef(np.log(model.parts_.noise_scale["x3"]), np.log(scale[:, 0]))[0, 1] > 0.85
    assert not system.fit(x, volatility=False).volatility_


def test_one_variable_s_own_scale_leaves_the_others_alone(system):
    x = system.x.copy()
    x[:, 4] *= np.where(system.t[:, 0] // 300 % 2, 4, 1)
    moving = system.fit(x, interactions=False).parts_.noise_scale.std() > 0.1
    assert moving.tolist() == [j == 4 for j in range(6)]


@pytest.mark.parametrize("missing", [0.0, 0.4])
def test_a_pure_product_makes_both_its_causes_links(system, links_of, missing):
    x = system.rng.standard_normal((2000, 4))
    x[2:, 2] += 0.8 * x[1:-1, 0] * x[:-2, 1]
    model = system.fit(x * [2, 1, 10, 1], missing)
    assert model.interactions_
    assert {link for link in links_of(model) if link[1] == 2} == {(0, 2, 1), (1, 2, 2)}
    ((*term, weight),) = model.parts_.interactions.query("effect == 'x2'").to_numpy().tolist()
    assert term == ["x2", "x1", 2, "x0", 1]
    assert weight == pytest.approx(0.8 * 10 / 2, rel=0.1)
    assert not system.fit(x, missing, interactions=False).graph_.summary()[:2, 2].all()


def test_a_response_that_is_faint_at_every_lag_is_found_in_its_window(system, links_of):
    x = system.rng.standard_normal((2000, 3))
    x[:, 1] += np.convolve(x[:, 0], np.r_[[0.0] * 16, [0.06] * 15])[:2000]
    model = system.fit(x, 0.1, max_lag=30)
    assert (model.long_delays_, links_of(model)) == (True, {(0, 1, lag) for lag in range(16, 31)})
    np.testing.assert_allclose(model.graph_.weights[0, 1, 16:], 0.06, atol=0.015)
    assert len(links_of(system.fit(x, 0.1, max_lag=30, long_delays=False))) < 4


@pytest.mark.parametrize("max_lag", range(3, 40))
def test_the_windows_cover_every_lag_from_2_once(max_lag):
    windows = doubling_windows(max_lag)
    assert [lag for a, b in windows for lag in range(a, b + 1)] == [*range(2, max_lag + 1)]
    assert all(a < b for a, b in windows)


def test_a_faint_link_is_held_back_only_where_the_model_is_seen_to_be_wrong(
    system, simulate, pairs_of
):
    links = {(0, 1, 1): 1.5, (1, 2, 1): 1.0, (0, 2, 1): 0.08}
    assert (0, 2) in pairs_of(system.fit(simulate(links, 3, 6000)[0], 0, max_lag=1))
    x, _ = simulate(links | {(2, 2, 2): 0.15}, 3, 6000)
    model = system.fit(x, 0, max_lag=1, sensor_noise=False)
    assert pairs_of(model) == {(0, 1), (1, 2)}
    assert model.graph_.p_values[0, 2, 1] < 1e-4
