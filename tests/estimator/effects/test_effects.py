import numpy as np
import pandas as pd
import pytest

import retimecausal as rc

LINKS = {(0, 0, 1): 0.5, (0, 1, 1): 0.6, (1, 2, 1): 0.5, (0, 2, 1): -0.3, (2, 2, 1): 0.4}
UNITS = np.array([10.0, 0.1, 3.0])


@pytest.fixture(scope="module")
def chain(simulate):
    values = simulate(LINKS, 3, 3000)[0] * UNITS + 50
    return values, rc.ReTimeCausal(1).fit(values)


def test_responses_and_forecasts_are_those_of_statsmodels(simulate):
    var = pytest.importorskip("statsmodels.tsa.api").VAR
    values = simulate(LINKS | {(2, 0, 1): 0.3}, 3, 2000)[0] * UNITS
    everything = [(i, j, 1) for i in range(3) for j in range(3)]
    model, theirs = rc.ReTimeCausal(1, required=everything).fit(values), var(values).fit(1)
    ours, responses = model.effect(0, 2, horizon=6), theirs.irf(6)
    assert (list(ours), list(ours.index)) == (["effect", "lower", "upper"], [*range(7)])
    np.testing.assert_allclose(ours["effect"], responses.irfs[:, 2, 0], atol=1e-6)
    width = (ours["upper"] - ours["lower"]) / 3.92
    np.testing.assert_allclose(width, responses.stderr()[:, 2, 0], rtol=0.15)
    forecast, scale = model.forecast(4).to_numpy().reshape(4, 3, 3), values.std(axis=0)
    expected = np.stack(theirs.forecast_interval(values[-1:], 4), axis=2)
    np.testing.assert_allclose(forecast[..., 0] / scale, expected[..., 0] / scale, atol=1e-4)
    np.testing.assert_allclose(forecast / scale[:, None], expected / scale[:, None], atol=0.2)


def test_the_response_is_that_of_tigramite(chain):
    effects = pytest.importorskip("tigramite.causal_effects").CausalEffects
    frame = pytest.importorskip("tigramite.data_processing").DataFrame
    values, model = chain
    graph = model.graph_.to_tigramite()["graph"]
    theirs = effects(graph, graph_type="stationary_dag", X=[(0, -3)], Y=[(2, 0)])
    theirs.fit_wright_effect(frame(values))
    low, high = theirs.predict_wright_effect(np.array([[0.0], [1.0]])).ravel()
    assert model.effect("x0", "x2", 3).loc[3, "effect"] == pytest.approx(high - low, rel=0.03)


def test_a_held_push_and_the_splits(chain):
    model, unit = chain[1], UNITS[2] / UNITS[0]
    held = model.effect(0, 2, 40, held=True, size=2).iloc[-1]
    assert held["lower"] < 2 * unit * (0.6 * 0.5 - 0.3) / 0.6 < held["upper"]
    paths, mediators = (model.effect(0, 2, 2, split=by) / unit for by in ("path", "mediator"))
    np.testing.assert_allclose(paths["x0 → x2"], [0, -0.3, -0.27], atol=0.04)
    np.testing.assert_allclose(paths["x0 → x1 → x2"], [0, 0, 0.3], atol=0.04)
    np.testing.assert_allclose(paths["other paths"], 0, atol=1e-12)
    np.testing.assert_allclose(mediators[["direct", "via x1"]], paths.iloc[:, 3:5])
    assert not model.effect(2, 0, split="path").to_numpy().any()


def test_a_nonlinear_response_is_simulated(simulate):
    values = simulate({(0, 1, 1): lambda x: 2 * np.tanh(x)}, 2, 2000, missing=0.2)[0]
    model = rc.ReTimeCausal(1, random_state=0).fit(values)
    x = np.random.default_rng(0).standard_normal(100_000)
    for size in (0.5, 2):
        effect, lower, upper = model.effect(0, 1, 1, size=size).loc[1]
        assert effect == pytest.approx(2 * (np.tanh(x + size) - np.tanh(x)).mean(), rel=0.08)
        assert lower < effect < upper < lower + 0.3 * effect
    assert model.forecast(2, do={0: 2}).iloc[1]["x1", "mean"] == pytest.approx(1.93, abs=0.25)


def test_an_undirected_link_is_named_until_a_variable_is_exogenous(simulate):
    values = simulate({(0, 1, 0): 0.8, (1, 2, 1): 0.5}, 3)[0]
    model = rc.ReTimeCausal(1).fit(values)
    with pytest.warns(rc.DataWarning, match="direction of the undirected link 'x.' — 'x.'"):
        model.effect(0, 2)
    assert model.effect(2, 0).attrs["notes"] == []
    model = rc.ReTimeCausal(1, exogenous=["x0"]).fit(values)
    frame = model.effect(0, 2, 1)
    assert (frame.attrs["notes"], model.graph_.adjacency[1:, 0].any()) == ([], False)
    assert frame.loc[1, "effect"] == pytest.approx(0.4, abs=0.06)
    with pytest.raises(rc.InputError, match="required and ruled out"):
        rc.ReTimeCausal(exogenous="x0", required=[(1, 0)]).fit(values)


def test_setting_a_variable_moves_what_it_causes_and_nothing_else(chain):
    model = chain[1]
    low, high = (model.forecast(4, do={"x1": [value, np.nan]}) for value in (50, 51))
    assert high["x1"].iloc[0].tolist() == [51] * 3
    assert low["x0"].equals(high["x0"])
    np.testing.assert_allclose((high - low)["x2", "mean"], model.effect(1, 2, 3)["effect"])


def test_a_forecast_goes_on_with_the_season_the_trend_and_the_calendar(simulate):
    steps = np.arange(624)
    mean = 4 * np.sin(2 * np.pi * steps / 12) + steps / 40
    values = simulate({}, 2, 600, missing=0.2)[0] + mean[:600, None]
    months = pd.date_range("1970-01-31", periods=624, freq="ME")
    frame = pd.DataFrame(values, months[:600], ["a", "b"]).assign(empty=np.nan)
    with pytest.warns(rc.DataWarning):
        forecast = rc.ReTimeCausal(1).fit(frame).forecast(24)
    assert list(forecast.index.to_period("M")) == list(months[600:].to_period("M"))
    np.testing.assert_allclose(forecast["a", "mean"], mean[600:], atol=0.5)
    assert forecast["empty"].isna().all(axis=None)


def test_each_series_goes_on_at_its_own_level(simulate):
    series = [simulate({(0, 0, 1): 0.5}, 2, 200, seed=k)[0] + 20 * k for k in range(3)]
    model = rc.ReTimeCausal(1, levels=True, random_state=0).fit(series)
    ends = [model.forecast(15, series=k).iloc[-1]["x0", "mean"] for k in (0, 1, -1)]
    np.testing.assert_allclose(ends, [0, 20, 40], atol=0.5)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda model: model.effect("x00", "x1"), "did you mean 'x0'"),
        (lambda model: model.effect(0, 1, -1), "horizon must be"),
        (lambda model: model.effect(0, 1, 10**9), "at most"),
        (lambda model: model.effect(0, 1, split="paths"), "did you mean 'path'"),
        (lambda model: model.effect(0, 1, level=95), "between 0 and 1"),
        (lambda model: model.forecast(0), "steps must be"),
        (lambda model: model.forecast(2, do=[1]), "do maps"),
        (lambda model: model.forecast(2, do={0: [1, 2, 3]}), "at most 2"),
        (lambda model: model.forecast(2, do={0: "high"}), "set to a number"),
        (lambda model: model.forecast(2, series=1), "from 0 to 0"),
    ],
)
def test_bad_questions_are_refused(chain, ask, message):
    with pytest.raises(rc.InputError, match=message):
        ask(chain[1])


@pytest.mark.parametrize(
    "times",
    [
        pd.bdate_range("2020", periods=206, freq="C", weekmask="Sun Mon Tue Wed Thu"),
        pd.timedelta_range(0, periods=206, freq="min"),
    ],
)
def test_a_forecast_keeps_to_the_records_own_clock(base, times):
    model = rc.ReTimeCausal(2).fit(base(steps=200).set_axis(times[:200].rename("time")))
    assert list(model.forecast(6).index) == list(times[200:])
