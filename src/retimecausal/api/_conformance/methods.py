"""What is asked of a method."""

import warnings
from collections.abc import Callable
from functools import cache

import numpy as np

from retimecausal.api._apply import apply_method
from retimecausal.api._components import Method
from retimecausal.api._conformance.bench import Bench, Checks, Inapplicable, require, same
from retimecausal.api._conformance.planted import (
    LINKS,
    MAX_LAG,
    NAMES,
    linked_across_seams,
    planted,
    with_gaps,
)
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph


def method_checks(method: Method, bench: Bench) -> Checks:
    """The checks for every method, and one for each ability that this one declares."""
    able = method.abilities

    def discover(data: TimeSeries, max_lag: int | None = MAX_LAG) -> Graph:
        bench.lend(data.values)
        found = apply_method(method, data, max_lag=max_lag, seed=0)
        if found.completed is not None:
            values, seen = found.completed.values, data.observed
            require(values.shape == seen.shape, "`completed` has another shape than the data")
            require(same(values[seen], data.values[seen]), "`completed` alters observed cells")
        return found.graph

    @cache
    def plain() -> Graph:
        return discover(planted())

    def oriented(graph: Graph) -> None:
        if able.is_reference:
            raise Inapplicable("it runs; a reference is not meant to find links")
        _check_orientation(graph)

    def seeding() -> None:
        again = discover(planted())
        require(
            same(again.adjacency, plain().adjacency) and same(again.scores, plain().scores),
            "two runs with one seed differ; draw every random number from `seed`",
        )

    def several_series() -> None:
        graph = discover(linked_across_seams())
        if not able.is_reference:
            _check_seams(graph)

    def screens_data() -> None:
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            discover(
                TimeSeries(np.insert(planted().values, 0, 1.0, axis=1), names=("flat", *NAMES))
            )
        require(any("flat" in str(w.message) for w in said), "it did not warn of a constant column")

    checks: dict[str, tuple[bool, Callable[[], object]]] = {
        "shapes": (True, plain),
        "orientation": (True, lambda: oriented(plain())),
        "seeding": (True, seeding),
        "gives_lags": (able.gives_lags and not able.is_reference, lambda: _check_lags(plain())),
        "takes_gaps": (able.takes_gaps, lambda: oriented(discover(with_gaps(planted())))),
        "takes_several_series": (able.takes_several_series, several_series),
        "gives_lag_zero": (able.gives_lag_zero, lambda: _check_lag_zero(discover(planted(lag=0)))),
        "chooses_max_lag": (able.chooses_max_lag, lambda: oriented(discover(planted(), None))),
        "screens_data": (able.screens_data, screens_data),
    }
    return {name: check for name, (applies, check) in checks.items() if applies}


def _check_orientation(graph: Graph) -> None:
    # Larger is stronger in each. The first two must favour the link; the rest must not oppose it.
    evidence: dict[str, np.ndarray] = {
        "scores": graph.scores.max(axis=2),
        "pair_scores": graph.summary_scores(),
        "adjacency": graph.summary(),
    }
    if graph.p_values is not None:
        evidence["p_values"] = -graph.p_values.min(axis=2)
    if graph.weights is not None:
        evidence["weights"] = np.abs(graph.weights).max(axis=2)
    for field, array in evidence.items():
        for i, j in LINKS:
            link, reverse = f"{NAMES[i]} → {NAMES[j]}", f"{NAMES[j]} → {NAMES[i]}"
            require(
                not array[j, i] > array[i, j],
                f"`{field}` has {reverse} for a planted {link}. "
                "Arrays are [cause, effect, lag]: is this one transposed?",
            )
            require(
                array[i, j] > array[j, i] or not field.endswith("scores"),
                f"`{field}` does not tell a planted {link} from {reverse}",
            )


def _check_lags(graph: Graph) -> None:
    for i, j in LINKS:
        scores, links = graph.scores[i, j], graph.adjacency[i, j]
        require(
            scores[1] == scores.max() and (links[1] or not links.any()),
            f"{NAMES[i]} → {NAMES[j]} was planted at lag 1, and was not found there. "
            "The last axis runs from lag 0 to max_lag",
        )


def _check_seams(graph: Graph) -> None:
    scores, (real, decoy) = graph.summary_scores(), LINKS
    cross = scores[~np.eye(len(scores), dtype=bool)]
    require(
        scores[decoy] <= scores[real] or scores[decoy] < cross.max(),
        "it found a link from the end of one series to the start of the next; "
        "use data.windows() or data.series",
    )


def _check_lag_zero(graph: Graph) -> None:
    instant = np.maximum(graph.scores[:, :, 0], graph.scores[:, :, 0].T)
    (x, y), (w, z) = LINKS
    require(
        min(instant[x, y], instant[w, z]) > np.median(instant[np.ix_([x, y], [w, z])]),
        "links planted at lag 0 score no higher there than unrelated pairs",
    )
