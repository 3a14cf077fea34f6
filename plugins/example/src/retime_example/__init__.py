"""A plugin with a component of each kind."""

from pathlib import Path

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from retimecausal import InputError
from retimecausal.api import (
    Abilities,
    Dataset,
    Imputer,
    Loader,
    Masker,
    Method,
    Outcome,
    Scorer,
    hookimpl,
)
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph

RETIME_API = 1


class Pairwise(Method):
    """Lagged correlation, over the steps at which both variables are observed."""

    name = "pairwise"
    abilities = Abilities(takes_gaps=True, takes_several_series=True)

    threshold: PositiveFloat = 4.0

    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Graph:
        windows = data.standardized().windows(max_lag)  # [window, lag, variable]
        values, seen = np.nan_to_num(windows), np.isfinite(windows).astype(float)
        sums = np.einsum("wlc,we->cel", values, values[:, 0])  # [cause, effect, lag]
        counts = np.einsum("wlc,we->cel", seen, seen[:, 0])
        scores = np.abs(sums) / np.sqrt(np.maximum(counts, 1))
        scores[:, :, 0] = 0
        return Graph(scores > self.threshold, scores)


class Median(Imputer):
    """Each variable's median."""

    name = "median"

    def impute(self, data: TimeSeries, *, seed: int) -> TimeSeries:
        medians = np.ma.median(np.ma.masked_invalid(data.values), axis=0).filled(0.0)
        return data.with_values(np.where(data.observed, data.values, medians))


class Chain(Loader):
    """Each variable drives the next, one step later. Named by the number of variables: 5."""

    name = "chain"
    example = "5"

    steps: PositiveInt = 500

    def load(self, name: str, *, seed: int, data_dir: Path) -> list[Dataset]:
        if not name.isdecimal() or (d := int(name)) < 2:
            raise InputError(f"chain has no data set {name!r}; give 2 or more variables, as in '5'")
        values = np.random.default_rng(seed).standard_normal((self.steps, d))
        for effect in range(1, d):
            values[1:, effect] += 0.5 * values[:-1, effect - 1]
        links = np.stack([np.zeros((d, d)), np.eye(d, k=1)], axis=2)
        return [Dataset(TimeSeries(values), Graph.from_adjacency(links), max_lag=1)]


class WholeRows(Masker):
    """Loses all the variables of a time step together."""

    name = "whole-rows"

    def hide(self, data: TimeSeries, *, rate: float, rng: np.random.Generator) -> np.ndarray:
        rows = len(data.values)
        return data.observed & (rng.permutation(rows) < rate * rows)[:, None]


class Jaccard(Scorer):
    """The cross links that are both found and true, as a share of those that are either."""

    name = "jaccard"

    def score(self, outcome: Outcome) -> float | None:
        cross = ~np.eye(outcome.truth.n_variables, dtype=bool)
        found, true = outcome.graph.summary()[cross], outcome.truth.summary()[cross]
        either = (found | true).sum()
        return (found & true).sum() / either if either else None


@hookimpl
def retime_methods():
    return [Pairwise]


@hookimpl
def retime_imputers():
    return [Median]


@hookimpl
def retime_loaders():
    return [Chain]


@hookimpl
def retime_maskers():
    return [WholeRows]


@hookimpl
def retime_scorers():
    return [Jaccard]
