"""What the scoreboard adds to the harness: two loaders, a scorer, and a second random state."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal

import retimecausal as rc
from retimecausal.api import Abilities, Dataset, Loader, Method, Outcome, Scorer, hookimpl
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph

Pairs = set[tuple[str, str]]


class Series(NamedTuple):
    """The links that the literature expects, and the variables that can cause no other."""

    expected: Pairs
    sinks: tuple[str, ...] = ()
    max_lag: int = 10


TEXTBOOK = {
    "furnace": Series({("InputGasRate", "CO2")}, ("CO2",)),
    "sales": Series({("lead", "sales")}, ("sales",)),
    "soi_rec": Series({("soi", "rec")}, ("rec",)),
    "lynx_hare": Series({("hare", "lynx"), ("lynx", "hare")}),
    "chickegg": Series({("egg", "chicken")}),
    "la_mortality": Series({("tempr", "cmort"), ("part", "cmort")}, ("cmort",)),
    "shasta": Series({("Precip", "Inflow")}, ("Inflow",)),
    "west_german": Series({("income", "cons")}),
    "seattle": Series({("temp_max", "temp_min")}),
    "bike_day": Series({("temp", "casual"), ("temp", "registered")}, ("casual", "registered")),
    "bike_hour": Series({("temp", "cnt"), ("weathersit", "cnt")}, ("cnt",)),
}


def _dataset(table: pd.DataFrame | Path, pairs: Pairs, instance: str, max_lag: int) -> Dataset:
    data = rc.read(table)
    links = [[(cause, effect) in pairs for effect in data.names] for cause in data.names]
    truth = Graph.from_adjacency(links, names=data.names)
    return Dataset(data, truth, max_lag=max_lag, instance=instance)


class Textbook(Loader):
    """Series from textbooks. The truth has only the expected links, so recall is what counts."""

    name = "textbook"

    def load(self, name: str, *, seed: int, data_dir: Path) -> Iterable[Dataset]:
        for key, series in TEXTBOOK.items():
            path = data_dir / "textbook" / f"{key}.csv"
            yield _dataset(path, series.expected, key, series.max_lag)


class Absurd(Scorer):
    """How many arrows leave a variable that can cause nothing, such as deaths or sales."""

    name = "absurd"
    higher_is_better = False

    def score(self, outcome: Outcome) -> float | None:
        names = outcome.truth.names
        sinks = np.isin(names, [name for series in TEXTBOOK.values() for name in series.sinks])
        arrows = outcome.graph.adjacency.copy()
        arrows[:, :, 0] &= ~arrows[:, :, 0].T
        return float(arrows.any(axis=2)[sinks][:, ~sinks].sum()) if sinks.any() else None


def _river(rng: np.random.Generator, steps: int, d: int = 4, weight: float = 0.6) -> pd.DataFrame:
    """Independent AR(1) series, but for rain → flow at lag 2."""
    x = signal.lfilter([1], [1, -0.6], rng.standard_normal((steps + 50, d)), axis=0)
    x[:, 1] += signal.lfilter([0, 0, weight], [1, -0.6], x[:, 0])
    return pd.DataFrame(x[50:], columns=["rain", "flow", *(f"z{j}" for j in range(2, d))])


def _panel(rng: np.random.Generator) -> pd.DataFrame:
    people = [_river(rng, 6, weight=0.5) + rng.normal(rng.normal(0, 2), 1, 4) for _ in range(150)]
    return pd.concat(people, keys=range(150), names=["id", "wave"]).reset_index()


def _shares(rng: np.random.Generator) -> pd.DataFrame:
    amounts = np.exp(0.3 * _river(rng, 500, 5))
    return 100 * amounts.div(amounts.sum(axis=1), axis=0)


def _flips(rng: np.random.Generator) -> pd.DataFrame:
    table = _river(rng, 600, 3, weight=0.0)
    push = np.where(table.index // 100 % 2, 0.6, -0.6) * table.rain.shift(2, fill_value=0.0)
    return table.assign(flow=table.flow + signal.lfilter([1], [1, -0.6], push))


def _interpolated(rng: np.random.Generator) -> pd.DataFrame:
    table = _river(rng, 481)
    table.iloc[table.index % 3 > 0, 1:] = np.nan
    return table.interpolate()


def _floor(rng: np.random.Generator) -> pd.DataFrame:
    table = _river(rng, 500, weight=0.7)
    table["z2"] += signal.lfilter([0, 0.7], [1, -0.6], table.flow)
    return table.assign(flow=table.flow.clip(lower=table.flow.quantile(0.4)))


def _words(rng: np.random.Generator) -> pd.DataFrame:
    state = pd.Series(rng.integers(3, size=500)).where(rng.random(500) < 0.5).ffill().fillna(0)
    push, noise = state.map({0: 0.0, 1: 2.0, 2: -2.0}), rng.standard_normal((2, 500))
    weather = state.map({0: "dry", 1: "storm", 2: "fog"})
    effects = {"a": push.shift(1) + noise[0], "b": push.shift(2) + noise[1]}
    return pd.DataFrame({"weather": weather, **effects})


RAIN = {("rain", "flow")}
CASES: dict[str, tuple[Callable[[np.random.Generator], pd.DataFrame], Pairs]] = {
    "own levels": (_panel, RAIN),
    "shares": (_shares, RAIN),
    "total": (lambda rng: _river(rng, 500).eval("total = flow + z2 + z3"), RAIN),
    "change": (lambda rng: _river(rng, 500).assign(change=lambda t: t.flow.diff()), RAIN),
    "lagged copy": (lambda rng: _river(rng, 500).assign(copy=lambda t: t.rain.shift()), RAIN),
    "sign flips": (_flips, RAIN),
    "interpolated": (_interpolated, RAIN),
    "floor": (_floor, RAIN | {("flow", "z2")}),
    "words": (_words, {("weather", "a"), ("weather", "b")}),
    "wide": (lambda rng: _river(rng, 35, 60, 1.5), RAIN),
}


class Cases(Loader):
    """Tables that mislead: panels, derived columns, filled cells, limits and changing links."""

    name = "cases"

    def load(self, name: str, *, seed: int, data_dir: Path) -> Iterable[Dataset]:
        make, pairs = CASES[name]
        return [_dataset(make(np.random.default_rng(seed)), pairs, "", 10)]


class Reseeded(Method):
    """The default estimator with another random state than the problem's seed."""

    name = "reseeded"
    abilities = Abilities(
        takes_gaps=True, takes_several_series=True, gives_lag_zero=True, screens_data=True
    )

    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Graph:
        return rc.ReTimeCausal(max_lag, random_state=seed + 1000).fit(data).graph_


@hookimpl
def retime_loaders() -> list[type[Loader]]:
    return [Textbook, Cases]


@hookimpl
def retime_scorers() -> list[type[Scorer]]:
    return [Absurd]


@hookimpl
def retime_methods() -> list[type[Method]]:
    return [Reseeded]
