"""Each step of the paper's algorithm, against an independent computation."""

import subprocess
import sys

import numpy as np
import pytest
from sklearn.linear_model import Lasso

from retimecausal import InputError, TimeSeries
from retimecausal.paper import KernelRegression
from retimecausal.paper._forward import StructuralFunctions, impute_forward, resample
from retimecausal.paper._lasso import lasso
from retimecausal.paper._mechanism import choose_mechanism
from retimecausal.paper._pruning import additive_p_values


@pytest.fixture
def rng():
    return np.random.default_rng(100)


@pytest.mark.parametrize("width", [8, 120])
def test_the_lasso_matches_scikit_learn(rng, width):
    x = rng.standard_normal((400, width)) + rng.standard_normal((400, 1))
    x -= x.mean(axis=0)
    y = x[:, :2] - 0.5 * x[:, 2:4] + rng.standard_normal((400, 2))
    expected = Lasso(0.05, tol=1e-12, max_iter=10_000).fit(x, y).coef_.T
    found = lasso(x.T @ x / 400, x.T @ y / 400, 0.05, None, steps=5000)
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("back_projection", ["mean-jacobian", "rms-jacobian"])
def test_the_back_projection_summarises_the_slopes_of_the_fit(rng, back_projection):
    past = rng.standard_normal((5000, 2, 3))
    targets = np.column_stack([np.tanh(past[:, 1, 0]), np.cos(past[:, 0, 2])])
    model = KernelRegression(n_features=50, back_projection=back_projection, random_state=0)
    model.fit(past, targets)
    nudges = 0.01 * np.eye(6).reshape(6, 2, 3)
    slopes = np.array([model.predict(past + h) - model.predict(past - h) for h in nudges]) / 0.02
    mean, rms = slopes.mean(axis=1), np.sqrt((slopes**2).mean(axis=1))
    expected = mean if back_projection == "mean-jacobian" else rms
    np.testing.assert_allclose(model.influence_, expected.reshape(2, 3, 2), atol=1e-3)
    assert model.influence_[1, 0, 0] > 0.5
    assert (abs(model.influence_[0, 2, 1]) > 0.3) == (back_projection == "rms-jacobian")
    assert np.mean((model.predict(past) - targets) ** 2) < 0.05


def test_the_kernel_regression_refuses_gaps():
    with pytest.raises(InputError, match="fill the gaps"):
        KernelRegression().fit(np.full((5, 1, 2), np.nan), np.ones((5, 2)))


def test_the_kernel_regression_imports_without_torch():
    code = "import sys; sys.modules['torch'] = None; from retimecausal.paper import *"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_forward_imputation_follows_the_recursion_and_stops_at_seams(rng):
    shapes = [(3, 6, 4), (3, 4, 4), (3, 4), (3, 4), (3, 4), (3, 1)]
    functions = StructuralFunctions(*(rng.normal(0, 0.5, s).astype(np.float32) for s in shapes))
    values = np.where(rng.random((30, 3)) < 0.6, np.nan, rng.standard_normal((30, 3)))
    data, noise = TimeSeries(values, [12, 1, 17]), rng.standard_normal((30, 3))

    expected = []
    for series, shocks in zip(data.series, data.with_values(noise).series, strict=True):
        rows = [np.zeros(3), np.zeros(3)]
        for row, shock in zip(series, shocks, strict=True):
            guess = functions.predict(np.array([[rows[-1], rows[-2]]]))[0] + shock
            rows.append(np.where(np.isnan(row), guess, row))
        expected += rows[2:]
    np.testing.assert_allclose(impute_forward(data, functions, noise).values, expected, atol=1e-4)


def test_noise_comes_from_each_variables_own_centred_residuals(rng):
    drawn = resample(np.array([[1.0, np.nan], [3.0, 10.0], [np.nan, 30.0]]), 50, rng)
    assert [set(column) for column in drawn.T] == [{-1, 1}, {-10, 10}]


def test_pruning_gives_pygams_converged_p_values_in_silence(rng, capsys):
    pygam = pytest.importorskip("pygam")
    parents = rng.standard_normal((400, 3))
    target = np.cos(parents[:, 1]) + rng.standard_normal(400)
    found = additive_p_values(parents, target, 6)
    assert capsys.readouterr().out == ""
    expected = pygam.LinearGAM(n_splines=6).fit(parents, target).statistics_["p_values"][:3]
    np.testing.assert_allclose(found, expected, atol=1e-6)
    assert list(found < 0.01) == [False, True, False]


@pytest.mark.parametrize(
    ("link", "mechanism"),
    [(np.zeros_like, "linear"), (np.array, "linear"), (np.sin, "nonlinear"), (np.cos, "nonlinear")],
)
def test_the_mechanism_is_read_off_the_observed_cells(rng, link, mechanism):
    values = rng.laplace(size=(3000, 4))
    values[2:, 1] += link(values[:-2, 0])
    values[rng.random(values.shape) < 0.4] = np.nan
    assert choose_mechanism(TimeSeries(values).standardized(), 2) == mechanism
