from itertools import groupby

import numpy as np
import pytest

from retimecausal import InputError
from retimecausal.api import Declined, Masker, create
from retimecausal.data import TimeSeries

MASKERS = ["mcar", "mar", "mnar", "block", "mixed-rate"]


def noise(lengths=(2000,), d=8, gaps=0.0):
    rng = np.random.default_rng(100)
    values = rng.standard_normal((sum(lengths), d))
    return TimeSeries(np.where(rng.random(values.shape) < gaps, np.nan, values), lengths)


def hide(masker, data, rate, seed=101, **options):
    return create(Masker, masker, options).hide(data, rate=rate, rng=np.random.default_rng(seed))


@pytest.mark.parametrize("masker", MASKERS)
@pytest.mark.parametrize("rate", [0, 0.05, 0.2, 0.6, 0.95])
@pytest.mark.parametrize(
    "data", [noise(), noise(d=1), noise([40] * 50, 2), noise([900, 3, 97], gaps=0.3)], ids=repr
)
def test_the_rate_is_reached_among_observed_cells(masker, rate, data):
    hidden = hide(masker, data, rate)
    assert not hidden[~data.observed].any()
    assert hidden[data.observed].mean() == pytest.approx(rate, abs=0.001)


@pytest.mark.parametrize("masker", MASKERS)
def test_the_seed_fixes_the_mask_and_units_do_not_matter(masker):
    data = noise()
    hidden = hide(masker, data, 0.5)
    assert np.array_equal(hidden, hide(masker, data.with_values(data.values * 1000 + 7), 0.5))
    assert not np.array_equal(hidden, hide(masker, data, 0.5, seed=102))


@pytest.mark.parametrize("masker", MASKERS)
def test_a_percentage_is_refused(masker):
    with pytest.raises(InputError, match="share from 0 to 1"):
        hide(masker, noise(), 20)


@pytest.mark.parametrize("masker", MASKERS)
@pytest.mark.parametrize("d", [1, 3, 8])
def test_only_mnar_depends_on_what_it_hides(masker, d):
    data = noise([500, 500], d, gaps=0.1)
    hidden = hide(masker, data, 0.7)
    altered = data.with_values(np.where(hidden, -5 * data.values - 3, data.values))
    assert np.array_equal(hidden, hide(masker, altered, 0.7)) == (masker != "mnar")


def test_mar_follows_a_variable_that_stays_observed():
    data = noise()
    hidden = hide("mar", data, 0.6)
    [driver] = np.flatnonzero(~hidden.any(axis=0))
    assert np.corrcoef(hidden.mean(axis=1), data.values[:, driver])[0, 1] > 0.7


@pytest.mark.parametrize("strength", [2, -2])
def test_mnar_hides_one_tail(strength):
    data = noise()
    assert data.values[hide("mnar", data, 0.3, strength=strength)].mean() * np.sign(strength) > 0.7


@pytest.mark.parametrize(("options", "length"), [({}, 20), ({"length": 7}, 7)])
def test_blocks_have_their_length_away_from_the_ends(options, length):
    inner_runs = [
        len(run)
        for series in np.split(hide("block", noise([505] * 4), 0.2, **options), 4)
        for column in series.T
        for run in [list(cells) for _, cells in groupby(column)][1:-1]
        if run[0]
    ]
    assert np.median(inner_runs) == length
    assert np.count_nonzero(np.mod(inner_runs, length)) <= 1  # The one that fills the quota.


def test_no_block_continues_into_the_next_series():
    hidden = hide("block", noise([10] * 400), 0.5)
    assert (hidden[9:-1:10] == hidden[10::10]).mean() == pytest.approx(0.5, abs=0.05)


def test_unstretched_periods_hold_exactly():
    hidden = hide("mixed-rate", noise(), 0.49, stretch=False)
    periods = sorted(np.unique(np.diff(np.flatnonzero(~column))).tolist() for column in hidden.T)
    assert periods == [[1], [1], [2], [2], [3], [3], [5], [5]]
    with pytest.raises(Declined, match=r"hide 0\.49"):
        hide("mixed-rate", noise(), 0.2, stretch=False)
