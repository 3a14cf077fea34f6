"""Planted structures, and the choices that the defaults make on them."""

import numpy as np
import pandas as pd
import pytest

from retimecausal import DataWarning, InputError, ReTimeCausal

CHAIN = {(0, 0, 1): 0.5, (0, 1, 1): 0.7, (1, 2, 2): -0.6}


def fit(x, max_lag=2, **options):
    return ReTimeCausal(max_lag, random_state=0, **options).fit(x)


def test_a_linear_gaussian_system_gets_the_simple_model(simulate, links_of):
    model = fit(simulate(CHAIN, 4, 2000, missing=0.6)[0])
    assert links_of(model) == set(CHAIN)
    assert (model.mechanism_, model.noise_, model.instantaneous_) == ("linear", "gaussian", False)
    assert model.converged_
    assert model.curves_ == []


def test_an_even_function_needs_the_nonlinear_model(simulate, links_of):
    def bump(v):
        return 3 * np.exp(-(v**2) / 2)

    x, _ = simulate({(0, 1, 1): bump, (0, 2, 1): bump}, 3, 2000, missing=0.4)
    model = fit(x)
    assert (model.mechanism_, links_of(model)) == ("nonlinear", {(0, 1, 1), (0, 2, 1)})
    assert (0, 1, 1) not in links_of(fit(x, mechanism="linear"))


def test_heavy_tails_are_noticed_and_tighten_the_weights(simulate, links_of):
    x, _ = simulate(CHAIN, 3, 2000, missing=0.1, noise="t")
    model, plain = fit(x), fit(x, noise="gaussian")
    assert (model.noise_, links_of(model)) == ("student-t", set(CHAIN))
    assert (model.degrees_of_freedom_ <= 6).all()
    assert model.graph_.standard_errors[0, 1, 1] < 0.85 * plain.graph_.standard_errors[0, 1, 1]


def test_a_link_through_the_change_of_a_slow_cause(simulate, links_of):
    links = {(0, 0, 1): 0.995, (0, 1, 1): 0.3, (0, 1, 2): -0.3}
    assert links_of(fit(simulate(links, 2, missing=0.1)[0], 3)) == set(links)


@pytest.mark.parametrize(
    ("noise", "g"),
    [("laplace", 0.8), ("uniform", -0.8), ("exponential", 0.8), ("normal", np.square)],
)
@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_shape_orients_a_lag_zero_link(simulate, links_of, noise, g, order):
    model = fit(simulate({(0, 1, 0): g}, 2, 1500, missing=0.2, noise=noise)[0][:, order], 1)
    assert model.instantaneous_
    assert links_of(model) == {(*order, 0)}


def test_a_gaussian_chain_stays_undirected(simulate, links_of):
    model = fit(simulate({(0, 1, 0): 0.8, (1, 2, 0): 0.8}, 3, missing=0.2)[0], 1)
    assert links_of(model) == {(0, 1, 0), (1, 0, 0), (1, 2, 0), (2, 1, 0)}
    assert model.graph_.edges()["directed"].tolist() == [False, False]


@pytest.mark.parametrize(
    "links",
    [{(0, 2, 0): 0.8, (1, 2, 0): 0.8}, {(0, 0, 1): 0.6, (1, 1, 1): 0.6, (0, 1, 0): 0.8}],
    ids=["collider", "persistence"],
)
def test_other_parents_orient_a_gaussian_link(simulate, links_of, links):
    assert links_of(fit(simulate(links, 3, missing=0.2)[0], 1)) == set(links)


def test_lag_zero_links_can_be_ruled_out(simulate):
    graph = fit(simulate({(0, 1, 0): 0.8}, 2)[0], instantaneous=np.False_).graph_
    assert not graph.adjacency.any()
    assert (graph.p_values[:, :, 0] == 1).all()


def test_measurement_noise_leaves_no_echo_of_lag_zero_links(simulate, links_of):
    links = {(0, 1, 0): 1.0, (1, 2, 0): 1.0} | {(j, j, 1): 0.6 for j in range(3)}
    _, x = simulate(links, 3, 5000, noise="laplace")
    x = x + np.random.default_rng(1).normal(0, 0.7, x.shape)
    assert links_of(fit(x, 1, mechanism="linear")) == set(links)
    assert fit(x, 1, mechanism="linear", sensor_noise=False).graph_.p_values[0, 2].min() < 1e-8


@pytest.mark.parametrize("lag", [1, 4, 7])
def test_the_lag_bound_is_found(simulate, links_of, lag):
    model = fit(simulate({(0, 0, 1): 0.5, (0, 1, lag): 0.7}, 3, missing=0.3)[0], "auto")
    assert (model.max_lag_, model.graph_.max_lag) == (lag, lag)
    assert links_of(model) == {(0, 0, 1), (0, 1, lag)}


def test_many_short_series_with_levels_of_their_own(simulate, links_of):
    links = {(0, 0, 1): 0.4, (0, 1, 1): 0.6}
    x = simulate(links, 3, 3000, missing=0.2)[0].reshape(300, 10, 3)
    assert links_of(fit(x, 1)) == set(links)
    shifted = x + np.random.default_rng(0).normal(0, 3, (300, 1, 3))
    assert (2, 2, 1) in links_of(fit(shifted, 1, levels=False))
    model = fit(shifted, 1)
    assert (model.levels_, fit(x, 1).levels_) == (True, False)
    assert links_of(model) == links_of(fit(shifted, 1, levels=True))
    assert links_of(model) - {(1, 1, 1)} == set(links)
    assert abs(model.graph_.weights[1, 1, 1]) < 0.08
    # Subtracting each series' mean would put this weight near 0.25.
    assert model.graph_.weights[0, 0, 1] == pytest.approx(0.4, abs=0.07)
    filled = model.completed_.values.reshape(x.shape)
    assert np.abs(filled.mean(axis=1) - np.nanmean(shifted, axis=1)).max() < 1.5


def test_required_and_forbidden_links(simulate, links_of):
    x, _ = simulate(CHAIN, 4, missing=0.3)
    model = fit(x, required=[("x3", "x0", 2), (0, 1)], forbidden=[(1, 2), (0, 2), (0, 0, 2)])
    assert links_of(model) == {(0, 0, 1), (0, 1, 1), (3, 0, 2)}
    assert model.graph_.p_values[3, 0, 2] > 0.01
    assert (model.graph_.p_values[1, 2] == 1).all()


def test_knowledge_orients_a_link_that_the_data_cannot(simulate, links_of):
    x, _ = simulate({(0, 1, 0): 0.8}, 2)
    assert links_of(fit(x, forbidden=[(0, 1)])) == {(1, 0, 0)}
    assert links_of(fit(x, required=[(0, 1, 0)])) == {(0, 1, 0)}


def test_link_assumptions_as_tigramite_builds_them(simulate, links_of):
    pcmci = pytest.importorskip("tigramite.pcmci").PCMCI
    stated = {0: {(3, -1): "-->"}, 2: {(1, -2): "", (0, -2): ""}, 1: {(3, 0): "o-o"}}
    assumptions = pcmci.build_link_assumptions(stated, 4, tau_max=2)
    found = links_of(fit(simulate(CHAIN, 4)[0], link_assumptions=assumptions))
    assert {(0, 0, 1), (0, 1, 1), (3, 0, 1)} <= found
    assert found & {(3, 1, 0), (1, 3, 0)}
    assert (1, 2, 2) not in found


def test_a_lagged_link_may_have_circles_for_marks(simulate, links_of):
    stated = {0: {(2, -1): "o-o"}, 1: {(0, -1): "o?o", (2, -1): "o?o"}, 2: {}}
    assert links_of(fit(simulate(CHAIN, 3)[0], link_assumptions=stated)) == {(2, 0, 1), (0, 1, 1)}


def test_without_feedback_the_stronger_direction_stays(simulate, links_of):
    x, _ = simulate({(0, 1, 1): 0.7, (1, 0, 1): 0.25}, 3, missing=0.2)
    assert links_of(fit(x)) == {(0, 1, 1), (1, 0, 1)}
    model = fit(x, feedback=False)
    assert {link for link in links_of(model) if link[0] != link[1]} == {(0, 1, 1)}
    scores = model.graph_.summary_scores()
    assert scores[0, 1] == -scores[1, 0] > 0
    assert links_of(fit(x, feedback=False, required=[(1, 0, 1)])) >= {(1, 0, 1)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"required": [(0, 1, 1)], "forbidden": [(0, 1)]}, "required and ruled out"),
        ({"required": [(0, 1, 5)]}, "largest lag considered is 2"),
        ({"required": [(0, 1, 0), (1, 2, 0), (2, 0, 0)]}, "cycle"),
        ({"required": [(0, 1, 1), (1, 0, 1)], "feedback": False}, "feedback=False"),
        ({"forbidden": [("x11", "x0")]}, "did you mean 'x1'"),
        ({"forbidden": ("x0", "x1")}, "a link is"),
        ({"link_assumptions": {0: {(1, -1): "<--"}}}, "use '-"),
        ({"mechanism": "non-linear"}, "did you mean 'nonlinear'"),
        ({"forbidden": zip([0], [1], strict=True)}, "must be a list"),
        ({"season": 1}, "periods of 2 steps or more"),
        ({"season": "daily"}, "periods of 2 steps or more"),
        ({"hidden": -1}, "hidden must be a whole number from 0 up"),
        ({"baseline": "yes"}, "baseline"),
        ({"alpha": 5}, "between 0 and 1"),
        ({"max_lag": 100}, "leaves no row to fit"),
        ({"max_lag": 0}, "max_lag must be"),
    ],
)
def test_bad_options_are_named(simulate, options, message):
    with pytest.raises(InputError, match=message):
        fit(simulate(CHAIN, 3, 100)[0], **options)


def test_a_required_link_needs_usable_columns(simulate):
    x = np.column_stack([simulate(CHAIN, 3, 100)[0], np.ones(100)])
    with pytest.raises(InputError, match="'x3' is required"), pytest.warns(match="constant"):
        fit(x, required=[(3, 0, 1)])


@pytest.mark.filterwarnings("ignore::retimecausal.DataWarning")
@pytest.mark.parametrize(("steps", "d", "missing"), [(60, 12, 0.3), (2000, 3, 0.99), (20, 3, 0.0)])
def test_scarce_noise_gives_no_links(simulate, steps, d, missing):
    fits = [fit(simulate({}, d, steps, missing=missing, seed=s)[0], "auto") for s in range(10)]
    assert sum(model.graph_.adjacency.any() for model in fits) <= 1


def test_a_long_series_is_started_on_its_first_rows(simulate, links_of):
    x, _ = simulate(CHAIN, 3, 16_000, missing=0.5)
    model = fit(x)
    assert (model.trace_["stage"][0], links_of(model)) == ("first rows", set(CHAIN))
    x[:5000, 2] = np.nan
    late = fit(x)
    assert (late.trace_["stage"][0], links_of(late)) == ("linear", set(CHAIN))


@pytest.mark.parametrize("seed", range(4))
def test_without_feedback_an_undirected_chain_stays_whole(simulate, seed):
    x, _ = simulate({(0, 1, 0): 0.8, (1, 2, 0): 0.8}, 3, 500, seed=seed)
    adjacency = fit(x, 1, feedback=False).graph_.adjacency
    np.testing.assert_array_equal(adjacency, fit(x, 1).graph_.adjacency)
    assert (adjacency | adjacency.transpose(1, 0, 2)).sum() == 4


def test_an_undirected_link_has_each_direction_s_own_slope(simulate):
    x, _ = simulate({(2, 0, 1): 3.0, (2, 1, 1): 1.0, (0, 1, 0): 0.8}, 3, seed=1)
    graph = fit(x, 1).graph_
    for cause, effect in ((0, 1), (1, 0)):
        design = np.column_stack([x[1:, cause], x[:-1, 2], np.ones(len(x) - 1)])
        slope = np.linalg.lstsq(design, x[1:, effect])[0][0]
        assert graph.weights[cause, effect, 0] == pytest.approx(slope, rel=1e-6)


def test_a_level_that_a_series_never_shows_stays_unknown(simulate):
    x = simulate({}, 2)[0].reshape(10, 100, 2) + 10.0 * np.arange(10)[:, None, None]
    x[0, :, 1] = np.nan
    model = fit(x, 1, levels=True)
    assert (model.uncertainty_[:100, 1] > 20).all()
    assert np.std([draw.values[:100, 1].mean() for draw in model.sample(20)]) > 10


def test_link_assumptions_go_by_position_whatever_the_names(simulate, links_of):
    frame = pd.DataFrame(simulate(CHAIN, 3)[0], columns=[1, 2, 3])
    assumptions = {0: {}, 1: {(0, -1): "-?>"}, 2: {(1, -2): "-?>"}}
    assert links_of(fit(frame, link_assumptions=assumptions)) == {(0, 1, 1), (1, 2, 2)}


@pytest.mark.parametrize("more", [{"required": [(0, 1, 0)]}, {"forbidden": np.array([[1, 0, 0]])}])
def test_a_link_required_either_way_can_be_given_its_direction(simulate, links_of, more):
    x, _ = simulate({(0, 1, 0): 0.8}, 2)
    assert links_of(fit(x, link_assumptions={1: {(0, 0): "o-o"}}, **more)) == {(0, 1, 0)}


def test_short_series_bound_the_lag_and_say_so(simulate):
    x, _ = simulate({(0, 1, 5): 0.7}, 2, 2000)
    series = [x[:500], *x[500:].reshape(-1, 3, 2)]
    with pytest.warns(DataWarning) as caught:
        assert fit(series, "auto").max_lag_ == 1
    assert any("only lags up to 2" in str(warning.message) for warning in caught)
    assert fit(x.reshape(-1, 10, 2), "auto", required=[(0, 1, 5)]).max_lag_ == 5
