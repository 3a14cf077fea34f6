"""Weights, standard errors, p-values and completions against what they claim."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from retimecausal import ReTimeCausal
from retimecausal.estimator._model.columns import Columns
from retimecausal.estimator._selection.evidence import Evidence, chi2_neg_log_p

CHAIN = {(0, 0, 1): 0.5, (0, 1, 1): 0.7, (1, 2, 2): -0.6}


def test_complete_data_gives_least_squares(simulate, links_of):
    x = simulate({**CHAIN, (0, 2, 1): 0.2}, 4, 900)[0] * [1, 10, 0.1, 1] + 5
    model = ReTimeCausal(2).fit(x)
    assert links_of(model) == {*CHAIN, (0, 2, 1)}
    design = sm.add_constant(np.column_stack([x[1:-1, 0], x[:-2, 1]]))
    fit, graph, places = sm.OLS(x[2:, 2], design).fit(), model.graph_, ([0, 1], 2, [1, 2])
    np.testing.assert_allclose(graph.weights[places], fit.params[1:], rtol=1e-8)
    np.testing.assert_allclose(graph.standard_errors[places], fit.bse[1:], rtol=0.01)
    assert graph.scores[0, 2, 1] == pytest.approx(-np.log10(fit.pvalues[1]), rel=0.02)
    wider = sm.OLS(x[2:, 2], np.column_stack([design, x[1:-1, 3]])).fit()
    assert graph.p_values[3, 2, 1] == pytest.approx(wider.pvalues[-1], abs=0.02)


def test_every_test_is_a_comparison_of_two_regressions():
    rng = np.random.default_rng(0)
    sketch = rng.standard_normal((200, 18)) @ rng.standard_normal((18, 18))
    sketch = sketch.astype(np.float32).astype(float)
    response, forms = rng.standard_normal(200), np.array([2, 1, 0, 0])
    evidence = Evidence(
        Columns(2, 1, curved=True),
        response @ sketch,
        np.float32(sketch),
        np.zeros(18),
        forms,
        size=1e12,
    )
    active = {0, 1, 2, 3, 6, 7, 8}

    def gain(base, more):
        left = [np.linalg.lstsq(sketch[:, [*c]], response)[1][0] for c in (base, base | more)]
        return (left[0] - left[1]) * (1 - len(active) / 200)

    neg_log_p, curve = evidence.test(forms)
    for term in range(4):
        line, bends = {2 + term}, {6 + 3 * term + k for k in range(3)}
        base = active - line - bends
        p = sorted([stats.chi2.sf(gain(base, line), 1), stats.chi2.sf(gain(base, line | bends), 4)])
        assert np.exp(-neg_log_p[term]) == pytest.approx(min(2 * p[0], p[1]))
        assert np.exp(-curve[term]) == pytest.approx(stats.chi2.sf(gain(base | line, bends), 3))
    pooled, dof = evidence.pooled(forms, np.array([[0, 2, -1]]))
    assert (pooled[0], dof[0]) == (pytest.approx(gain({0, 1, 3}, {2, 4, 6, 7, 8})), 5)


def test_evidence_beyond_the_smallest_float_keeps_its_order():
    statistics = np.array([1.0, 100.0, 1200.0, 1500.0, 1e6])
    expected = -np.log(2) - stats.norm.logsf(np.sqrt(statistics))
    np.testing.assert_allclose(
        chi2_neg_log_p(statistics, np.ones(5, dtype=int)), expected, rtol=1e-4
    )


@pytest.mark.parametrize("missing", [0.2, 0.6])
@pytest.mark.parametrize("persistence", [0.0, 0.8])
def test_p_values_are_uniform_on_independent_series(simulate, persistence, missing):
    own, p_values = {(j, j, 1): persistence for j in range(14)}, []
    for seed in range(4):
        x, _ = simulate(own, 14, missing=missing, seed=seed)
        p_values += [
            *ReTimeCausal(2, random_state=0).fit(x).graph_.p_values[~np.eye(14, dtype=bool)]
        ]
    assert 0.03 < np.mean(np.array(p_values) < 0.05) < 0.07
    assert 0.45 < np.mean(p_values) < 0.55


def test_standard_errors_cover_the_true_weights(simulate):
    z = []
    for seed in range(40):
        graph = (
            ReTimeCausal(2, required=[*CHAIN])
            .fit(simulate(CHAIN, 3, missing=0.5, seed=seed)[0])
            .graph_
        )
        z += [(graph.weights[link] - w) / graph.standard_errors[link] for link, w in CHAIN.items()]
    assert abs(np.mean(z)) < 0.3
    assert 0.8 < np.std(z) < 1.25


def test_family_wise_control_is_the_stricter(simulate, links_of):
    weak = {(j, j + 1, 1): 0.1 for j in range(11)} | {(j, j + 2, 1): 0.5 for j in range(10)}
    x, _ = simulate(weak, 12)
    fwer, fdr = (
        ReTimeCausal(1, alpha=0.05, control=c, instantaneous=False).fit(x) for c in ("fwer", "fdr")
    )
    assert links_of(fwer) < links_of(fdr)
    n_candidates = 12 * 12
    graph = fwer.graph_
    assert ((graph.p_values <= 0.05 / n_candidates) == graph.adjacency).all()


@pytest.mark.parametrize(
    ("links", "noise"),
    [(CHAIN, "normal"), (CHAIN, "t"), ({(0, 1, 1): np.square, (1, 2, 1): 0.7}, "normal")],
)
def test_completions_are_accurate_and_know_their_error(simulate, links, noise):
    x, full = simulate(links, 3, 2000, missing=0.4, noise=noise)
    model, gaps = ReTimeCausal(2, random_state=0).fit(x), np.isnan(x)
    error = (model.completed_.values - full)[gaps]
    assert (model.completed_.values[~gaps] == x[~gaps]).all()
    assert not model.uncertainty_[~gaps].any()
    assert error.var() < 0.8 * (full - full.mean(axis=0))[gaps].var()
    assert 0.92 < np.mean(np.abs(error) < 2 * model.uncertainty_[gaps]) < 0.98

    draws = np.array([draw.values for draw in model.sample(19)])
    assert (draws[:, ~gaps] == x[~gaps]).all()
    # The hidden value should look like one more draw: among 20, it is the outermost in a tenth.
    outermost = (full < draws.min(axis=0)) | (full > draws.max(axis=0))
    assert 0.07 < outermost[gaps].mean() < 0.13


def test_a_curve_is_recovered_in_the_units_of_the_data(simulate):
    x, full = simulate({(0, 1, 1): lambda v: 2 * np.sin(1.2 * v)}, 2, 3000, missing=0.3)
    (curve,) = ReTimeCausal(1, random_state=0).fit(x * [10, 3] + [100, 7]).curves_
    assert (curve.cause, curve.effect, curve.lag) == ("x0", "x1", 1)
    true = 6 * (np.sin(1.2 * (curve.x - 100) / 10) - np.sin(1.2 * full[:, 0]).mean())
    between_knots = np.abs(curve.x - 100) < 20  # Beyond them a spline goes on straight.
    assert np.sqrt(np.mean((curve.y - true)[between_knots] ** 2)) < 0.5
    assert 0.03 < np.median(curve.standard_error) < 0.4
