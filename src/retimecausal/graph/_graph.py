"""The graph type that every method returns and every truth is stated in."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from retimecausal._errors import InputError
from retimecausal._files import write_atomically
from retimecausal.data import Step
from retimecausal.data._series import variable_names
from retimecausal.graph import _exports, _json
from retimecausal.graph._arrays import ARRAYS, GRADES, LINK_COLUMNS

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """Which variable drives which, at which lag, and on what evidence.

    Arrays are **[cause, effect, lag]**, of shape (d, d, max_lag + 1), as in tigramite. They are
    copied on construction and are read-only.

    Attributes:
        adjacency: The links found. An undirected lag-0 link is true both ways.
        scores: Larger is stronger evidence; finite for every candidate, chosen or not.
        p_values: Unadjusted, where the method has them; 1 for what was no candidate.
        weights: Linear effects in the data's units, where the method has them.
        standard_errors: Of the weights; NaN where there is no link.
        pair_scores: (d, d), for a method that pools its evidence over the lags itself.
        testable: (d, d), false where the data can say nothing about a pair.
        names: One per variable.
        step: The time that one lag spans, where it is known.
        has_lags: False for a method that has none. Its arrays then have a single slice, which
            stands for "at some lag" and not for lag 0; see `from_summary`.
        shares: Of the effect's variance that the other links leave, what this one explains.
        stability: The share of block resamples of the data in which the link is found.
        grades: 3 for a strong link, 2 for a likely one, 1 for a weak one, and 0 for none.
        only_from, only_until: The first and last row of the only stretch of the data in which a
            link holds; NaN if it holds throughout.
    """

    adjacency: NDArray[np.bool_]
    scores: NDArray[np.float64]
    _: KW_ONLY
    p_values: NDArray[np.float64] | None = None
    weights: NDArray[np.float64] | None = None
    standard_errors: NDArray[np.float64] | None = None
    pair_scores: NDArray[np.float64] | None = None
    testable: NDArray[np.bool_] | None = None
    names: Sequence[str] = ()
    step: Step | None = None
    has_lags: bool = True
    shares: NDArray[np.float64] | None = None
    stability: NDArray[np.float64] | None = None
    grades: NDArray[np.int64] | None = None
    only_from: NDArray[np.float64] | None = None
    only_until: NDArray[np.float64] | None = None

    def __post_init__(self) -> None:
        shape = np.shape(self.adjacency)
        if len(shape) != 3 or shape[0] != shape[1] or 0 in shape:
            raise InputError(f"adjacency has shape (d, d, max_lag + 1), not {shape}")
        if not self.has_lags and shape[2] != 1:
            raise InputError(f"a graph without lags has shape (d, d, 1), not {shape}")
        if self.grades is not None and not np.isin(self.grades, range(len(GRADES))).all():
            raise InputError("grades are 0 for no link, 1 for weak, 2 for likely and 3 for strong")
        for field, (dtype, rank, _) in ARRAYS.items():
            if getattr(self, field) is None:
                continue
            array: NDArray[Any] = np.array(getattr(self, field), dtype=dtype)
            if array.shape != shape[:rank]:
                raise InputError(f"{field} has shape {array.shape}, but must have {shape[:rank]}")
            if field.endswith("scores") and not np.isfinite(array).all():
                raise InputError(f"{field} must be finite for every candidate link")
            array.flags.writeable = False
            object.__setattr__(self, field, array)
        if self.has_lags and self.adjacency[:, :, 0].diagonal().any():
            raise InputError("a variable cannot cause itself at lag 0")
        object.__setattr__(self, "names", variable_names(self.names, shape[0]))

    @classmethod
    def from_adjacency(cls, adjacency: ArrayLike, **details: Any) -> Graph:
        """A graph that is known, not estimated: (d, d, max_lag + 1), or (d, d) without lags."""
        links = np.asarray(adjacency, dtype=bool)
        make = cls.from_summary if links.ndim == 2 else cls
        return make(links, links.astype(float), **details)

    @classmethod
    def from_summary(cls, adjacency: ArrayLike, scores: ArrayLike, **details: Any) -> Graph:
        """The graph of a method that has no lags, from (d, d) [cause, effect] arrays."""
        links, evidence = np.asarray(adjacency)[..., None], np.asarray(scores)[..., None]
        return cls(links, evidence, has_lags=False, **details)

    @property
    def n_variables(self) -> int:
        """The number of variables, d."""
        return len(self.names)

    @property
    def max_lag(self) -> int | None:
        """The largest lag considered, or ``None`` without lags."""
        return self.adjacency.shape[2] - 1 if self.has_lags else None

    def summary(self) -> NDArray[np.bool_]:
        """(d, d), true where the cause drives the effect at any lag."""
        return np.asarray(self.adjacency.any(axis=2))

    def summary_scores(self) -> NDArray[np.float64]:
        """(d, d): the method's own pooled evidence, or else the best score over the lags."""
        return self.scores.max(axis=2) if self.pair_scores is None else self.pair_scores

    def edges(self) -> pd.DataFrame:
        """One row per link, strongest first.

        The columns are ``cause, effect, lag, directed, score``, then those of ``delay`` (the lag
        in time), ``p_value``, ``weight``, ``standard_error``, ``share``, ``stability``, ``grade``,
        ``only_from`` and ``only_until`` that are known. An undirected link has one row. Without
        lags, ``lag`` is missing.
        """
        import pandas as pd

        cause, effect, lag = np.nonzero(self.adjacency)
        undirected = self.has_lags & (lag == 0) & self.adjacency[effect, cause, 0]
        rows = np.flatnonzero(~undirected | (cause < effect))
        rows = rows[np.argsort(-self.scores[cause, effect, lag][rows], kind="stable")]
        link = cause[rows], effect[rows], lag[rows]
        columns = {
            "cause": [self.names[i] for i in link[0]],
            "effect": [self.names[j] for j in link[1]],
            "lag": link[2] if self.has_lags else pd.array([None] * len(rows), dtype="Int64"),
            "directed": ~undirected[rows],
            "score": self.scores[link],
        }
        if self.step is not None and self.has_lags:
            columns["delay"] = [str(self.step * int(steps)) for steps in link[2]]
        for field, name in LINK_COLUMNS.items():
            if (array := getattr(self, field)) is not None:
                columns[name] = np.array(GRADES)[array[link]] if name == "grade" else array[link]
        return pd.DataFrame(columns)

    def to_tigramite(self, *, undirected: str = "o-o") -> dict[str, Any]:
        """A results dictionary like PCMCI's, for tigramite's plots and ``CausalEffects``.

        ``val_matrix`` is the evidence, scaled to at most 1 and signed as the weights are.
        ``CausalEffects`` takes no undirected links: pass ``undirected="<->"`` to treat them as
        the work of a hidden common cause, or ``""`` to leave them out.
        """
        return _exports.to_tigramite(self, undirected)

    def to_causal_learn(self, *, summary: bool = False) -> Any:
        """A causal-learn ``GeneralGraph`` on the nodes ``x(t), y(t), ..., x(t-1), ...``.

        With ``summary``, or without lags, there is one node per variable. Such a graph can hold
        no self-links, and shows a pair that is linked both ways as one undirected edge.
        """
        return _exports.to_causal_learn(self, summary)

    def to_networkx(self) -> Any:
        """A ``MultiDiGraph`` with an edge per link, keyed by lag; two for an undirected link."""
        return _exports.to_networkx(self)

    def to_dict(self) -> dict[str, Any]:
        """The graph as plain, versioned data that strict JSON can hold."""
        return _json.encode(self)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Graph:
        """The exact inverse of `to_dict`."""
        return cls(**_json.decode(stored))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the graph as JSON. The file is replaced whole, or not at all."""
        write_atomically(path, _json.dumps(self))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Graph:
        """Read what `save` wrote."""
        try:
            return cls.from_dict(_json.read(path))
        except InputError as error:
            raise InputError(f"cannot load a graph from {path}: {error}") from None

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling and copying make arrays writeable again.
        self.__dict__.update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        lags = f"lags up to {self.max_lag}" if self.has_lags else "no lags"
        return f"<Graph: {self.n_variables} variables, {len(self.edges())} links, {lags}>"


def widen(graph: Graph, usable: NDArray[np.bool_], names: Sequence[str]) -> Graph:
    """Put the variables that a fit left out back in, without links and as untestable."""
    if graph.testable is None:
        graph = replace(graph, testable=np.ones(graph.adjacency.shape[:2], dtype=bool))
    arrays: dict[str, Any] = {}
    for field, array, blank in _with_blanks(graph):
        arrays[field] = np.full((len(names), len(names), *array.shape[2:]), blank, array.dtype)
        arrays[field][np.ix_(usable, usable)] = array
    return replace(graph, names=names, **arrays)


def only_testable(graph: Graph, testable: NDArray[np.bool_]) -> Graph:
    """Erase what was found about untestable pairs: it rests on imputed values alone."""
    if graph.testable is not None:
        testable = testable & graph.testable
    arrays: dict[str, Any] = {}
    for field, array, blank in _with_blanks(graph):
        arrays[field] = array.copy()
        arrays[field][~testable] = blank
    arrays["testable"] = testable
    return replace(graph, **arrays)


def _with_blanks(graph: Graph) -> Iterator[tuple[str, NDArray[Any], float]]:
    """Each array that the graph has, and its value for a pair about which nothing is known."""
    for field, (_, _, blank) in ARRAYS.items():
        if (array := getattr(graph, field)) is not None:
            yield field, array, min(blank, array.min()) if field.endswith("scores") else blank
