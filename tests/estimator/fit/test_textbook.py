"""Series whose answers are in the textbooks."""

import pytest

import retimecausal as rc

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def fit(real_data):
    def fitted(name, **options):
        path = real_data(f"textbook/{name}.csv") / "textbook" / f"{name}.csv"
        return rc.ReTimeCausal(random_state=0, **options).fit(rc.read(path))

    return fitted


def links(model):
    return model.graph_.edges().query("cause != effect").set_index(["cause", "effect"]).sort_index()


def test_eggs_lead_chickens_by_two_lags_that_cancel(fit):
    weights = links(fit("chickegg")).weight["egg", "chicken"]
    assert len(weights) == 2
    assert abs(weights.sum()) < 0.1 * weights.max()


def test_the_cycle_of_lynx_and_hare_is_no_season(fit):
    model = fit("lynx_hare")
    assert model.season_ == ()
    assert ("lynx", "hare") in links(model).index


def test_hourly_rentals_have_a_day_and_a_week(fit):
    others = "baseline", "sensor_noise", "volatility", "instantaneous", "hidden"
    plain = dict.fromkeys(others, False) | {"mechanism": "linear", "noise": "gaussian"}
    assert fit("bike_hour", max_lag=2, **plain).season_ == (24, 168)
