"""0/1 and count variables."""

import numpy as np
import pytest
import statsmodels.api as sm

from retimecausal import ReTimeCausal
from retimecausal.estimator._selection.discrete import Regression

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def events(seed, chance):
    rng = np.random.default_rng(seed)
    x = rng.random((1000, 3)) < 0.02
    x[1:, 1] |= x[:-1, 0] & (rng.random(999) < chance)
    return x * 1.0


def counts(seed):
    rng, x = np.random.default_rng(seed), np.zeros((1000, 3))
    for t in range(1, 1000):
        x[t] = rng.poisson(0.4 * rng.gamma(1, 1, 3) + 0.3 * np.array([0, *x[t - 1, :2]]))
    return x


def test_a_rare_event_that_sets_off_another_is_found(links_of):
    fits = [ReTimeCausal(2).fit(events(seed, 0.35)) for seed in range(10)]
    assert fits[0].discrete_ == ("x0", "x1", "x2")
    assert sum(links_of(model) == {(0, 1, 1)} for model in fits) >= 9


def test_independent_rare_events_are_not_linked(links_of):
    assert sum(bool(links_of(ReTimeCausal(2).fit(events(seed, 0)))) for seed in range(20)) <= 1


def test_the_p_value_is_that_of_a_logistic_likelihood_ratio():
    x = events(0, 0.35)
    logit = sm.Logit(x[1:, 1], sm.add_constant(x[:-1, 0])).fit(disp=False)
    assert ReTimeCausal(1).fit(x).graph_.scores[0, 1, 1] == pytest.approx(
        -np.log10(logit.llr_pvalue), rel=0.01
    )


def test_the_count_regression_is_a_negative_binomial_one():
    x = counts(0)
    design, family = sm.add_constant(x[:-1, :2]), sm.families.NegativeBinomial(alpha=0.7)
    expected = sm.GLM(x[1:, 1], design, family=family).fit().params
    np.testing.assert_allclose(Regression(x[1:, 1], 0.7).fit(design)[1], expected, atol=2e-3)


def test_counts_in_any_unit_are_linked_and_filled_on_their_lattice(links_of):
    x = counts(1) * [1, 0.2, 1] + [0, 5, 0]
    x[:, 2] = x[:, 2] > 0
    gaps = np.random.default_rng(0).random(x.shape) < 0.2
    model = ReTimeCausal(2, random_state=0).fit(np.where(gaps, np.nan, x))
    assert links_of(model) == {(0, 1, 1), (1, 2, 1)}
    filled, drawn = model.completed_.values, model.sample()[0].values
    assert (filled >= [0, 5, 0]).all()
    assert filled[:, 2].max() <= 1
    assert set(drawn[:, 2]) == {0, 1}
    steps = (drawn[:, 1] - 5) / 0.2
    np.testing.assert_allclose(steps, np.round(steps), atol=1e-9)
    np.testing.assert_allclose(drawn.mean(axis=0), x.mean(axis=0), atol=0.05)


def test_a_noise_that_is_given_holds_for_every_variable():
    assert ReTimeCausal(1, noise="gaussian").fit(events(0, 0.35)).discrete_ == ()


@pytest.mark.parametrize("seed", range(4))
def test_switches_that_follow_one_another_exactly_raise_no_error(seed):
    rng = np.random.default_rng(seed)
    state = np.cumsum(rng.random(603) < 0.02) % 2
    x = np.column_stack([state[3:], state[2:-1], 1 - state[1:-2], state[3:] & state[:-3]]) * 1.0
    x[rng.random(x.shape) < 0.1 * seed] = np.nan
    graph = ReTimeCausal(3, random_state=0).fit(x).graph_
    assert graph.summary()[0, 1]
