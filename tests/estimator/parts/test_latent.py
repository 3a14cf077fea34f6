"""Hidden drivers and sensor noise."""

import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("persistence", [0.0, 0.95])
def test_a_driver_of_the_readings_is_found(system, pairs_of, persistence):
    driver = system.autoregression(persistence)
    x = system.x + 1.5 * driver * system.sizes
    model = system.fit(x, missing=0.2)
    assert model.hidden_ == 1
    # x4 → x3 has p = 0.002 by chance in this sample, with no driver too.
    assert pairs_of(model) - {(4, 3)} == system.pairs
    agreement = np.corrcoef(model.parts_.drivers["driver 1"], driver[:, 0])[0, 1]
    assert abs(agreement) > 0.85
    loadings = model.parts_.loadings["driver 1", 0] * np.sign(agreement)
    assert (np.sign(loadings) == np.sign(system.sizes)).all()
    assert len(pairs_of(system.fit(x, hidden=0, baseline=False, sensor_noise=False))) > 8


def test_the_number_of_drivers_can_be_given(system):
    model = system.fit(system.x[:500], hidden=2)
    assert (model.hidden_, model.parts_.drivers.shape) == (2, (500, 2))


@pytest.mark.parametrize("lag", [0, 1])
def test_a_common_cause_in_the_table_keeps_its_links(system, simulate, pairs_of, lag):
    links = {(0, j, lag): 0.6 for j in range(1, 8)} | {(j, j, 1): 0.5 for j in range(8)}
    model = system.fit(simulate(links, 8, 2000, noise="laplace")[0])
    assert (model.hidden_, pairs_of(model)) == (0, {(0, j) for j in range(1, 8)})


def test_sensor_noise_is_told_from_the_state_s(system, simulate, pairs_of):
    links = {(0, 1, 1): 0.5, (1, 2, 1): 0.5} | {(j, j, 1): 0.8 for j in range(3)}
    x = simulate(links, 3, 3000)[0] + system.rng.normal(0, [1.0, 1.5, 2.0], (3000, 3))
    model = system.fit(x)
    assert (model.sensor_noise_, pairs_of(model)) == (True, {(0, 1), (1, 2)})
    np.testing.assert_allclose(model.parts_.sensor_noise, [1.0, 1.5, 2.0], rtol=0.15)
    assert model.graph_.weights[0, 0, 1] == pytest.approx(0.8, abs=0.04)
    assert system.fit(x, sensor_noise=False).graph_.weights[0, 0, 1] < 0.6


def test_completions_describe_the_readings_under_many_parts(system, pairs_of):
    season = 2 * np.sin(2 * np.pi * system.t / 24 + np.arange(6))
    x = system.x + season + (4 * system.t / 2000 + system.autoregression(0.8)) * system.sizes
    x = x + system.rng.normal(0, 0.6, x.shape)
    model = system.fit(x, required=[(0, 1)], forbidden=[(5, 0)])
    assert (model.season_, model.baseline_, model.hidden_) == ((24,), True, 1)
    assert pairs_of(model) == system.pairs
    gaps = model.uncertainty_ > 0
    assert gaps.mean() == pytest.approx(0.3, abs=0.02)
    z = (model.completed_.values - x)[gaps] / model.uncertainty_[gaps]
    assert z.std() == pytest.approx(1, abs=0.06)
    draws = np.array([draw.values for draw in model.sample(10)])
    assert (draws[:, ~gaps] == x[~gaps]).all()
    assert (model.completed_.values[~gaps] == x[~gaps]).all()
    spread = (draws - model.completed_.values)[:, gaps] / model.uncertainty_[gaps]
    assert spread.std() == pytest.approx(1, abs=0.03)


def test_a_driver_goes_with_curves_and_with_levels(system, simulate, pairs_of):
    links = system.links | {(0, 1, 1): np.abs}
    x = simulate(links, 6, 2000)[0] + system.autoregression(0.0) * system.sizes
    x = x.reshape(10, 200, 6) + system.rng.normal(0, 3, (10, 1, 6))
    models = [system.fit(x, levels=True, seed=seed) for seed in range(3)]
    for model in models:
        assert (model.hidden_, model.mechanism_) == (1, "nonlinear")
        assert system.pairs <= pairs_of(model)
    # The curve acts before the driver is added, which the model can only approximate. Which faint
    # links make up for that depends on the draws.
    assert np.median([len(pairs_of(model)) for model in models]) <= 5
