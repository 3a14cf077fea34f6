"""Threads change no result, and a first fit says that it compiles."""

import numba
import numpy as np
import pytest

from retimecausal import ReTimeCausal
from retimecausal.estimator._estep.exact import banded_gaussian
from retimecausal.estimator._estep.sampled import cell_moves, score_kernels
from retimecausal.estimator._fit import compilation
from retimecausal.estimator._fit.progress import progress_line
from retimecausal.estimator._search import rounds

LINKS = {(0, 0, 1): 0.5, (0, 1, 1): 0.7, (1, 2, 2): -0.6, (2, 3, 0): 0.6}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("options", [{}, {"mechanism": "nonlinear"}, {"hidden": 1}])
def test_the_number_of_threads_changes_no_bit(simulate, monkeypatch, options):
    monkeypatch.setattr(rounds, "_SHARED", 0)
    monkeypatch.setattr(banded_gaussian, "_SMALL", 0)
    x = simulate(LINKS, 5, 600, missing=0.4)[0]
    one, three = (ReTimeCausal(2, n_jobs=n, random_state=0, **options).fit(x) for n in (1, 3))
    assert len(one.graph_.edges()) >= 3
    assert one.graph_.edges().equals(three.graph_.edges())
    np.testing.assert_array_equal(one.graph_.scores, three.graph_.scores)
    np.testing.assert_array_equal(one.completed_.values, three.completed_.values)


def test_cutting_the_rows_into_pieces_changes_only_the_rounding(simulate, monkeypatch):
    x = simulate(LINKS, 5, 600, missing=0.4)[0]
    whole = ReTimeCausal(2, random_state=0).fit(x)
    monkeypatch.setattr(banded_gaussian, "_SMALL", 0)
    pieces = ReTimeCausal(2, random_state=0).fit(x)
    np.testing.assert_allclose(pieces.uncertainty_, whole.uncertainty_, atol=1e-6)


def test_a_compilation_is_announced_once(capsys):
    with progress_line(True):
        assert numba.njit(lambda: 1)() + numba.njit(lambda: 2)() == 3
    assert capsys.readouterr().err.count("Compiling") == 1


def test_what_is_compiled_ahead_is_what_a_fit_needs(simulate):
    compilation.compile_sampler()
    ReTimeCausal(2, mechanism="nonlinear").fit(simulate(LINKS, 4, 200, missing=0.4)[0])
    for kernel in (cell_moves.run_sweeps, score_kernels.add_scores):
        assert len(kernel.signatures) == 1
