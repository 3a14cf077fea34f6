import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from retimecausal import InputError
from retimecausal.api import (
    Abilities,
    Dataset,
    Declined,
    Imputer,
    Loader,
    Masker,
    Method,
    Scorer,
    check_component,
)
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph


def correlate(data, max_lag):
    windows = data.standardized().windows(max_lag)
    scores = np.abs(np.einsum("wlc,we->cel", windows, windows[:, 0])) / len(windows)
    scores[:, :, 0] = 0
    return Graph(scores > 0.3, scores)


def method(verb, **able):
    class Candidate(Method):
        name = "candidate"
        abilities = Abilities(**able)

        def discover(self, data, *, max_lag, seed):
            return verb(data, max_lag)

    return Candidate


def altering(change):
    """A sound method, with ``change(graph)`` put into its graph."""
    return method(lambda *given: replace(graph := correlate(*given), **change(graph)))


def doing(deed):
    """A sound method that first does ``deed(data)``."""
    return method(lambda data, max_lag: [deed(data), correlate(data, max_lag)][1])


def component(kind, verb, function, **attributes):
    body = {"name": "candidate", "__module__": __name__, **attributes}
    return type("Candidate", (kind,), body | {verb: lambda self, *a, **k: function(*a, **k)})


def imputer(fill, everywhere=False):
    def impute(data, seed):
        return data.with_values(np.where(data.observed & ~everywhere, data.values, fill(data)))

    everywhere = np.bool_(everywhere)
    return component(Imputer, "impute", impute)


def masker(hide):
    return component(Masker, "hide", lambda data, rate, rng: hide(data.values.shape, rate, rng))


def loader(links, copies=1, draw=np.random.default_rng):
    def load(name, seed, data_dir):
        values = draw(seed).standard_normal((500, 2))
        values[1:, 1] += values[:-1, 0]
        return [Dataset(TimeSeries(values), Graph.from_adjacency(links))] * copies

    return component(Loader, "load", load, example="any")


def scorer(score, **attributes):
    return component(Scorer, "score", score, **attributes)


def errors(outcome):
    return (outcome.graph.summary() != outcome.truth.summary()).sum()


def means(data):
    return data.center_and_scale()[0]


def unseeded(*_):
    return np.random.default_rng()


def force_a_write(data):
    data.values.flags.writeable = True
    data.values[-1] = 0


def turned(array):
    return array.transpose(1, 0, 2)


SOUND = [
    method(correlate, takes_several_series=True),
    imputer(means),
    masker(lambda shape, rate, rng: rng.random(shape) < rate),
    loader([[0, 1], [0, 0]]),
    scorer(errors, higher_is_better=False),
]
UPWARD = np.triu(np.ones((4, 4)), 1)
FAULTY = [
    (altering(lambda g: {"adjacency": turned(g.adjacency), "scores": turned(g.scores)}), "orient"),
    (altering(lambda g: {"adjacency": turned(g.adjacency)}), "orientation: `adjacency`"),
    (altering(lambda g: {"weights": turned(g.scores)}), "orientation: `weights`"),
    (altering(lambda g: {"p_values": turned(1 - g.scores)}), "orientation: `p_values`"),
    (altering(lambda g: {"pair_scores": g.summary_scores().T}), "orientation: `pair_scores`"),
    (altering(lambda g: {"scores": g.scores + turned(g.scores)}), "orientation: .* does not tell"),
    (altering(lambda g: {"scores": g.scores[:, :, [0, 2, 1]]}), "gives_lags"),
    (altering(lambda g: {"scores": g.scores + unseeded().random() / 1e3}), "seeding"),
    (method(lambda *_: Graph.from_summary(UPWARD, UPWARD), gives_lags=False), "orientation"),
    (method(lambda data, max_lag: correlate(data, max_lag).scores), "shapes: .*not a Graph"),
    (method(lambda data, max_lag: correlate(data, 1)), "shapes: .*lags up to 1"),
    (method(correlate, gives_lags=False), "shapes: .*gives_lags"),
    (method(correlate, takes_gaps=True), "takes_gaps"),
    (method(correlate, screens_data=True), "screens_data"),
    (method(correlate, gives_lag_zero=True), "gives_lag_zero"),
    (method(correlate, chooses_max_lag=True), "chooses_max_lag: TypeError.*test_conformance.py"),
    (
        method(lambda d, lag: correlate(TimeSeries(d.values), lag), takes_several_series=True),
        "takes_several_series: .*end of one series",
    ),
    (doing(lambda data: data.values.fill(0)), "work on a copy"),
    (doing(force_a_write), "input unchanged"),
    (doing(lambda data: print("epoch 1")), "standard output: .*epoch 1"),  # noqa: T201
    (doing(lambda data: os.write(1, b"from C")), "standard output: .*from C"),
    (doing(lambda data: Path("model.pt").touch()), "working directory: .*model.pt"),
    (imputer(lambda data: np.nan), "shapes: it left gaps"),
    (imputer(means, everywhere=True), "observed cells"),
    (imputer(lambda data: 0.0), "units"),
    (imputer(lambda data: means(data) + unseeded().random()), "seeding"),
    (masker(lambda shape, rate, rng: rng.random(shape[::-1]) < rate), "shapes"),
    (masker(lambda shape, rate, rng: rng.random(shape) > rate), "rate: .*true marks"),
    (masker(lambda shape, rate, rng: unseeded().random(shape) < rate), "seeding"),
    (loader([[0, 0], [1, 0]]), "orientation: .*transposed"),
    (loader(np.eye(3)), "shapes: the truth has 3"),
    (loader(np.eye(2), copies=2), "shapes: .*instance"),
    (loader(np.eye(2), draw=unseeded), "seeding"),
    (scorer(errors), "orientation: .*higher_is_better"),
    (scorer(lambda outcome: np.nan), "shapes: .*finite"),
    (scorer(lambda outcome: 1 / int(outcome.graph.adjacency.sum())), "empty.*ZeroDivisionError"),
    (scorer(lambda outcome: outcome.hidden.fill(False)), "input unchanged"),
]


@pytest.mark.parametrize("sound", SOUND, ids=lambda sound: sound.kind)
def test_a_sound_component_passes(sound):
    check_component(sound)


@pytest.mark.parametrize(("faulty", "complaint"), FAULTY)
def test_each_fault_is_caught_and_leaves_no_trace(faulty, complaint, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(AssertionError, match=complaint):
        check_component(faulty)
    assert Path.cwd() == tmp_path
    assert not list(tmp_path.iterdir())
    assert capfd.readouterr().out == ""


def test_an_unavailable_component_gets_its_install_command():
    class Needy(method(correlate)):
        requires = {"no_such_module.part": "some-package"}  # noqa: RUF012

    with pytest.raises(Declined, match="pip install 'some-package'"):
        check_component(Needy)


def test_a_loader_without_an_example_needs_a_data_set():
    class Bare(SOUND[3]):
        example = None

    with pytest.raises(InputError, match="--dataset"):
        check_component(Bare)
    check_component(Bare, dataset="any")
