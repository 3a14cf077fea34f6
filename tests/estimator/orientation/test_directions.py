"""Directions at lag 0 from skewness, in slow signals that are read with noise."""

import numpy as np
import pytest
from scipy import signal

from retimecausal import ReTimeCausal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("sign", [1, -1])
def test_the_sign_of_the_skew_does_not_turn_an_arrow(simulate, links_of, sign):
    links = {(0, 1, 0): 0.6, (1, 2, 0): 0.6}
    x, _ = simulate(links, 3, 1500, missing=0.2, noise="exponential")
    assert links_of(ReTimeCausal(1, random_state=0).fit(sign * x)) == set(links)


def test_slow_skewed_shocks_orient_a_chain_behind_fast_noise():
    rng = np.random.default_rng(0)
    x = signal.lfilter([0.6], [1, -0.8], rng.exponential(size=(6000, 3)) ** 1.5 / 2, axis=0)
    x[:, 1] += 0.7 * x[:, 0]
    x[:, 2] += 0.7 * x[:, 1]
    x += rng.normal(0, 0.5, x.shape)
    within_step = ReTimeCausal(1, random_state=0).fit(x).graph_.adjacency[:, :, 0]
    assert within_step[[0, 1], [1, 2]].all()
    assert not np.tril(within_step).any()
