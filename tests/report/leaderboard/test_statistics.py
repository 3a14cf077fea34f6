import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from retimecausal.report._leaderboard.statistics import datasets_needed, holm, signed_rank_p


@pytest.mark.parametrize("seed", range(5))
def test_signed_rank_matches_scipy_with_ties_and_zeros(seed):
    differences = np.random.default_rng(seed).integers(-2, 4, 8) / 3
    every_sign = stats.PermutationMethod(n_resamples=np.inf)
    expected = stats.wilcoxon(differences[differences != 0], method=every_sign).pvalue
    assert signed_rank_p(differences) == pytest.approx(expected)


def test_signed_rank_matches_scipy_on_many_values():
    differences = np.random.default_rng(0).normal(0.4, 1, 40)
    expected = stats.wilcoxon(differences, method="exact").pvalue
    assert signed_rank_p(differences) == pytest.approx(expected)


def test_all_ties_are_no_evidence():
    assert signed_rank_p([0, 0, 0]) == 1


def test_holm_matches_statsmodels():
    p_values = np.random.default_rng(0).random(20) ** 4
    assert holm(p_values) == pytest.approx(multipletests(p_values, method="holm")[1])


@pytest.mark.parametrize("tests", [1, 2, 7, 102])
def test_datasets_needed_is_the_first_count_at_which_a_clean_sweep_is_significant(tests):
    n = datasets_needed(tests)
    assert tests * signed_rank_p(np.ones(n)) <= 0.05 < tests * signed_rank_p(np.ones(n - 1))
