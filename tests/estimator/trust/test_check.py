import numpy as np
import pytest

import retimecausal as rc

OFF = dict.fromkeys(("season", "baseline", "hidden", "sensor_noise", "volatility"), False)
LINKS = {(j, j, 1): 0.5 for j in range(6)} | {(0, 1, 2): 0.4, (2, 3, 1): -0.4}
TIME = np.arange(1500)[:, None]


def fit(values, **options):
    plain = {"mechanism": "linear", "noise": "gaussian", "interactions": False}
    return rc.ReTimeCausal(2, **OFF | plain | options).fit(values)


def finding(kind, values, **options):
    with pytest.warns(rc.FitWarning, match="error rate asked for does not hold") as caught:
        check = fit(values, **options).check_
    (found,) = (each for each in check.findings if each.kind == kind)
    assert not check.passed
    assert any(str(found) in str(warning.message) for warning in caught)
    return found


@pytest.mark.filterwarnings("ignore::retimecausal.FitWarning")
@pytest.mark.parametrize("missing", [0, 0.6])
def test_right_models_pass_whatever_the_gaps(simulate, missing):
    fits = [fit(simulate(LINKS, 6, 600, missing=missing, seed=seed)[0]) for seed in range(10)]
    assert sum(model.check_.passed for model in fits) >= 9


@pytest.mark.parametrize("missing", [0, 0.4])
def test_a_cycle_and_a_shift_are_named_with_their_variables(simulate, missing):
    values = simulate(LINKS, 6, 1500, missing=missing)[0]
    season = finding("season", values + np.sin(2 * np.pi * TIME / 24) * (np.arange(6) == 4))
    assert (season.variables[0], season.remedy) == ("x4", "Set season='auto'.")
    assert "about 24 steps" in season.seen
    shift = finding("baseline", values + 1.5 * (TIME > 700) * (np.arange(6) == 5))
    assert (shift.variables[0], shift.remedy) == ("x5", "Set baseline='auto'.")


@pytest.mark.parametrize("instantaneous", [False, "auto"])
def test_a_hidden_driver_is_seen_even_behind_links_that_mimic_it(simulate, instantaneous):
    values = simulate(LINKS, 6, 1500)[0] + np.random.default_rng(1).standard_normal((1500, 1))
    assert "hidden='auto'" in finding("hidden", values, instantaneous=instantaneous).remedy


def test_volatility_sensor_noise_and_curves_are_seen(simulate):
    values = simulate(LINKS, 6, 1500, missing=0.3)[0]
    assert finding("volatility", values * np.exp(0.6 * np.sin(TIME / 40))).variables
    smooth = simulate({(0, 0, 1): 0.9}, 2, 3000)[0]
    noisy = smooth + 3 * np.random.default_rng(1).standard_normal(smooth.shape)
    assert "sensor_noise='auto'" in finding("memory", noisy).remedy
    bent = finding("curvature", simulate({(0, 1, 1): np.abs}, 2)[0])
    assert (bent.variables, "mechanism='auto'" in bent.remedy) == (("x1",), True)


def test_the_remedy_mends_the_fit(simulate):
    values = simulate(LINKS, 6, 1500)[0] + np.sin(2 * np.pi * TIME / 24 + np.arange(6))
    finding("season", values)
    assert fit(values, season="auto").check_.passed


def test_an_exact_fit_needs_no_seed(simulate):
    values = simulate(LINKS, 6, 300, missing=0.4)[0]
    first, second = fit(values), fit(values)
    assert first.check_ == second.check_
    assert first.graph_.to_dict() == second.graph_.to_dict()
    assert first.forecast(3).equals(second.forecast(3))


@pytest.mark.filterwarnings("ignore::retimecausal.DataWarning")
def test_rare_events_that_never_coincide_are_no_finding():
    events = np.random.default_rng(0).random((10, 600, 3)) < 0.03
    assert sum(fit(each * 1.0, noise="auto").check_.passed for each in events) >= 9


def test_a_cycle_that_false_links_have_taken_up_still_fails():
    data = rc.read(rc.example_file())
    with pytest.warns(rc.FitWarning):
        check = rc.ReTimeCausal(2, season=False, random_state=0).fit(data).check_
    (finding,) = (finding for finding in check.findings if finding.kind == "season")
    assert set(finding.variables) == {"air_temp", "water_temp", "oxygen"}
