"""`log_likelihood_`, `score` and the trace."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, KFold

from retimecausal import InputError, ReTimeCausal

CHAIN = {(0, 0, 1): 0.5, (0, 1, 1): 0.7, (1, 2, 2): -0.6}


@pytest.mark.parametrize("missing", [0.0, 0.3, 0.7])
@pytest.mark.parametrize("seed", range(3))
def test_it_does_not_fall_while_the_graph_is_fixed(simulate, missing, seed):
    x, _ = simulate(CHAIN, 3, missing=missing, seed=seed)
    others = [link for link in np.ndindex(3, 3, 3) if link not in CHAIN]
    model = ReTimeCausal(2, required=[*CHAIN], forbidden=others).fit(x)
    path = [*model.trace_["log_likelihood"], model.log_likelihood_]
    assert np.diff(path).min() > -1e-8
    assert path[-1] > path[0] + 10


def test_it_is_in_the_units_of_the_data(simulate):
    x, _ = simulate(CHAIN, 3, missing=0.3)
    plain, scaled = (ReTimeCausal(2).fit(x * [unit, 1, 1]) for unit in (1, 10))
    lost = np.isfinite(x[:, 0]).sum() * np.log(10)
    assert scaled.log_likelihood_ == pytest.approx(plain.log_likelihood_ - lost)
    assert plain.score(x) * len(x) == pytest.approx(plain.log_likelihood_)


def test_the_score_of_new_data_is_that_of_its_noise(simulate):
    model = ReTimeCausal(2).fit(simulate(CHAIN, 3, 3000, missing=0.3)[0])
    entropy = 3 * np.log(2 * np.pi * np.e) / 2
    assert model.score(simulate(CHAIN, 3, 3000, seed=1)[0]) == pytest.approx(-entropy, abs=0.02)


def test_scikit_learn_can_choose_an_option_by_it(simulate):
    x, _ = simulate(CHAIN, 3, 600, missing=0.2)
    search = GridSearchCV(ReTimeCausal(), {"max_lag": [1, 2]}, cv=KFold(2)).fit(x)
    assert search.best_params_ == {"max_lag": 2}


def test_new_data_is_matched_by_name(simulate):
    frame = pd.DataFrame(simulate(CHAIN, 3, 300)[0], columns=list("abc"))
    model = ReTimeCausal(2).fit(frame)
    assert model.score(frame[list("cab")]) == model.score(frame) == model.score(frame.to_numpy())
    with pytest.raises(InputError, match="'c', which the data lack"):
        model.score(frame.rename(columns={"c": "d"}))
