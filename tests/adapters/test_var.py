import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.stats.multitest import multipletests

from retimecausal.api import Declined, Method, create
from retimecausal.data import TimeSeries


def var(values, max_lag=2, lengths=(), **options):
    data = TimeSeries(np.asarray(values), lengths)
    return create(Method, "var", options).discover(data, max_lag=max_lag, seed=0)


def test_estimates_and_tests_match_statsmodels_across_a_seam(base):
    values = base(100).to_numpy() * [1, 1000, 0.01] + 50
    graph = var(values, lengths=[200, 300])
    rows = np.r_[2:200, 202:500]
    design = np.c_[values[rows - 1], values[rows - 2], np.ones(len(rows))]
    fit = sm.OLS(values[rows, 1], design).fit()

    assert np.argwhere(graph.adjacency).tolist() == [[0, 1, 2]]
    assert graph.weights[:, 1, 1:].T.ravel() == pytest.approx(fit.params[:6])
    assert graph.p_values[:, 1, 1:].T.ravel() == pytest.approx(fit.pvalues[:6])
    assert graph.standard_errors[0, 1, 2] == pytest.approx(fit.bse[3])
    assert graph.summary_scores()[2, 1] == pytest.approx(fit.f_test(np.eye(7)[[2, 5]]).fvalue)


@pytest.mark.parametrize(("control", "rule"), [("fdr", "fdr_bh"), ("fwer", "bonferroni")])
def test_multiplicity_matches_statsmodels(base, control, rule):
    graph = var(base(100), max_lag=4, alpha=0.9, control=control)
    rejected = multipletests(graph.p_values[:, :, 1:].ravel(), 0.9, rule)[0]
    assert np.array_equal(graph.adjacency[:, :, 1:].ravel(), rejected)


def test_units_leave_the_default_scores_alone(base):
    assert var(base(100) * [1e-9, 1e9, 1]).scores == pytest.approx(var(base(100)).scores)


def test_constant_and_duplicate_columns_do_not_hide_the_link(base):
    graph = var(base(100).assign(constant=0.1, copy=lambda frame: frame.z))
    assert np.argwhere(graph.adjacency).tolist() == [[0, 1, 2]]
    assert not graph.testable[3].any()


def test_too_few_rows_are_declined(base):
    with pytest.raises(Declined, match="lower max_lag"):
        var(base(100, steps=20), max_lag=5)
