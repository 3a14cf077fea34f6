"""The PCMCI adapters, against tigramite called directly."""

import numpy as np
import pytest

from retimecausal import TimeSeries
from retimecausal.api import Declined, Method, create

tigramite = pytest.importorskip("tigramite.pcmci")


def fit(data, name="pcmci", max_lag=2, **options):
    series = data if isinstance(data, TimeSeries) else TimeSeries(data)
    return create(Method, name, options).discover(series, max_lag=max_lag, seed=0)


def links(graph):
    return [tuple(link) for link in np.argwhere(graph.adjacency)]


@pytest.fixture
def gappy(base):
    values = base(100).to_numpy()
    return np.where(np.random.default_rng(100).random(values.shape) < 0.3, np.nan, values)


@pytest.mark.parametrize("fdr", [False, True])
def test_it_matches_tigramite_on_data_with_gaps(gappy, fdr):
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr

    direct = tigramite.PCMCI(DataFrame(np.nan_to_num(gappy, nan=999), missing_flag=999), ParCorr())
    settings = {"tau_min": 1, "tau_max": 2, "pc_alpha": 0.05, "alpha_level": 0.4}
    expected = direct.run_pcmci(fdr_method="fdr_bh" if fdr else "none", **settings)
    graph = fit(gappy, fdr=fdr, alpha_level=0.4)
    np.testing.assert_array_equal(graph.adjacency, expected["graph"] == "-->")
    np.testing.assert_allclose(graph.p_values, direct.run_pcmci(**settings)["p_matrix"], atol=1e-9)


def test_no_test_reaches_across_a_seam():
    series = np.random.default_rng(100).standard_normal((300, 5, 2))
    series[1:, 0, 1] = series[:-1, -1, 0]
    assert links(fit(series.reshape(-1, 2), fdr=True)) == [(0, 1, 1)]
    assert links(fit(TimeSeries.from_arrays(list(series)), fdr=True)) == []


@pytest.mark.parametrize("plus", [False, True])
def test_a_chain_of_slow_links_is_found_in_series_shorter_than_twice_the_bound(plus):
    values = np.random.default_rng(0).standard_normal((60, 30, 3))
    values[:, 4:, 1] += values[:, :-4, 0]
    values[:, 4:, 2] += values[:, :-4, 1]
    data = TimeSeries.from_arrays(list(values[:, -8:]))
    graph = fit(data, max_lag=4, alpha_level=1e-4, plus=plus)
    assert np.argwhere(graph.adjacency).tolist() == [[0, 1, 4], [1, 2, 4]]


def test_pcmci_plus_orients_a_lag_zero_link(base):
    values = base(100).to_numpy().copy()
    values[:, 2] += 0.7 * values[:, 1]
    graph = fit(values, plus=True, pc_alpha=0.001)
    assert links(graph) == [(0, 1, 2), (1, 2, 0)]
    assert graph.scores[1, 2, 0] > graph.scores[2, 1, 0]


def test_pcmci_plus_corrects_the_lagged_p_values_alone_as_tigramite_does():
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr

    values = np.random.default_rng(100).standard_normal((300, 6))
    values[:, 1] += 0.2 * values[:, 0]
    direct = tigramite.PCMCI(DataFrame(values), ParCorr())
    expected = direct.run_pcmciplus(tau_max=2, pc_alpha=0.05, fdr_method="fdr_bh")
    graph = fit(values, plus=True, fdr=True)
    kept = np.isin(expected["graph"], ["-->", "o-o", "x-x"]) & (expected["p_matrix"] <= 0.05)
    np.testing.assert_array_equal(graph.adjacency, kept)
    assert graph.p_values[graph.adjacency].max() > 0.005  # No correction would have let it pass.


def test_lpcmci_tells_a_hidden_common_cause_from_a_link():
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.lpcmci import LPCMCI

    noise = np.random.default_rng(100).standard_normal((1500, 4))
    values, hidden = noise[:, :3].copy(), noise[:, 3]
    for t in range(1, len(values)):
        values[t] += 0.6 * values[t - 1] + [hidden[t - 1], hidden[t], 0.5 * values[t - 1, 1]]
    direct = LPCMCI(DataFrame(values), ParCorr()).run_lpcmci(tau_max=2, pc_alpha=0.01)
    assert direct["graph"][1, 0, 1] == "<->"
    graph = fit(values, "lpcmci", pc_alpha=0.01)
    assert links(graph) == [(0, 0, 1), (1, 1, 1), (1, 2, 1), (2, 2, 1)]
    np.testing.assert_allclose(graph.p_values[:, :, 1], direct["p_matrix"][:, :, 1], atol=1e-9)
    assert graph.scores[1, 0, 1] == 0
    assert (1, 0, 1) in links(fit(values))


def test_lpcmci_can_leave_out_what_it_cannot_decide(gappy):
    assert links(fit(gappy, "lpcmci", fdr=True, pc_alpha=0.001)) == [(0, 1, 2)]
    assert links(fit(gappy, "lpcmci", fdr=True, pc_alpha=0.001, undecided=False)) == []


@pytest.mark.parametrize("plus", [False, True])
def test_a_pair_without_rows_is_untestable(base, plus):
    values = np.column_stack([base(100), base(101)["z"], np.full(500, np.nan)])
    values[:260, 2] = values[240:, 3] = np.nan
    graph = fit(values, plus=plus, fdr=True)
    assert links(graph) == [(0, 1, 2)]
    assert not graph.testable[4].any()
    assert graph.testable[0, 2]
    assert not graph.testable[2, 3]


@pytest.mark.parametrize(("test", "run"), [("robust-parcorr", 1), ("cmiknn", 2)])
def test_it_declines_when_the_gaps_leave_too_few_rows(test, run):
    values = np.random.default_rng(100).standard_normal((60, 2))
    values[np.arange(60) % 10 >= run] = np.nan
    with pytest.raises(Declined, match="choose an imputer"):
        fit(values, test=test)


def test_a_nonlinear_test_sees_an_even_link():
    values = np.random.default_rng(100).standard_normal((50, 2))
    values[1:, 1] += 3 * np.abs(values[:-1, 0])
    assert fit(values, max_lag=1, test="cmiknn").p_values[0, 1, 1] < 0.01


def test_pcmci_em_fills_the_gaps_from_the_links_it_finds(base, gappy):
    pytest.importorskip("torch")
    found = fit(gappy, "pcmci-em")
    assert links(found.graph) == [(0, 1, 2)]
    hidden = np.isnan(gappy[:, 1])
    truth = base(100)["y"].to_numpy()[hidden]
    assert np.mean((found.completed.values[hidden, 1] - truth) ** 2) < 0.9 * truth.var()
