"""Read the benchmark's two formats: pickled graphs, and tables of discharge."""

from __future__ import annotations

import pickle
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from retimecausal import InputError
from retimecausal_plugins.loaders._cache import cached_by_file

if TYPE_CHECKING:
    import pandas as pd

# Each station, with the stations just downstream of it.
Network = dict[int, frozenset[int]]

TIME = "datetime"
# A grid this much longer than the file means a mistyped date, and could exhaust the memory.
MAX_STEPS_PER_ROW = 100


class _PickledGraph:
    """Receives the attributes of a pickled ``networkx.DiGraph``, and has no behaviour to abuse."""

    _adj: dict[int, dict[int, Any]]


class _CachedView:
    """Stands in for a view that networkx cached in a graph. It only repeats the graph's content."""

    def __setstate__(self, state: Any) -> None:
        pass


_STAND_INS: dict[str, type] = {
    "networkx.classes.digraph.DiGraph": _PickledGraph,
    "networkx.classes.coreviews.AdjacencyView": _CachedView,
    **{
        f"networkx.classes.reportviews.{kind}View": _CachedView
        for kind in ("Node", "OutEdge", "InEdge", "DiDegree", "OutDegree", "InDegree")
    },
}


class _GraphUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> type:
        if (stand_in := _STAND_INS.get(f"{module}.{name}")) is None:
            raise pickle.UnpicklingError(f"it asks for {module}.{name}, which is not allowed")
        return stand_in


@cached_by_file
def read_networks(path: Path) -> list[Network]:
    """The graphs in a pickle of one ``DiGraph`` or of a list of them."""
    with path.open("rb") as file:
        content = _GraphUnpickler(file).load()
    graphs = content if isinstance(content, list) else [content]
    if not all(isinstance(graph, _PickledGraph) and graph._adj for graph in graphs):
        raise ValueError("it holds something other than graphs of stations")
    return [
        {int(station): frozenset(map(int, below)) for station, below in graph._adj.items()}
        for graph in graphs
    ]


def read_network(path: Path) -> Network:
    if len(networks := read_networks(path)) != 1:
        raise ValueError(f"it holds {len(networks)} graphs, not one")
    return networks[0]


@cached_by_file
def read_discharge(
    path: Path, stations: tuple[int, ...], bin_minutes: int | None, nearest: bool
) -> tuple[pd.DataFrame, int]:
    """The columns of ``stations`` on a regular grid, and its step in minutes.

    A reading goes to the bin that starts before it or, with ``nearest``, to the nearest in time.
    """
    import pandas as pd

    table = _read_columns(path, [str(station) for station in stations])
    minutes = _step_minutes(table.index)
    if bin_minutes is not None and bin_minutes % minutes:
        raise InputError(f"resample must be a multiple of the {minutes} minutes between readings")
    step = pd.Timedelta(minutes=bin_minutes or minutes)
    if bin_minutes and nearest:
        # As the benchmark's own code does, with pandas' rule for a time that lies halfway.
        table = table.groupby(table.index.round(step)).mean().asfreq(step)
    else:
        table = table.resample(step).mean() if bin_minutes else table.asfreq(step)
    # In one block, from which taking a subgraph's columns copies nothing else.
    return pd.DataFrame(table.to_numpy(), table.index, table.columns), bin_minutes or minutes


def _read_columns(path: Path, columns: list[str]) -> pd.DataFrame:
    # Arrow converts only the columns asked for and, unlike pandas, refuses a row that is cut off.
    import pandas as pd
    import pyarrow as pa
    from pyarrow import csv

    types = {TIME: pa.string()} | dict.fromkeys(columns, pa.float64())
    try:
        table = csv.read_csv(
            path,
            csv.ReadOptions(use_threads=False, block_size=1 << 24),
            convert_options=csv.ConvertOptions(column_types=types, include_columns=list(types)),
        ).to_pandas(use_threads=False)
    except KeyError as error:
        raise ValueError(f"its comma-separated header lacks a column: {error.args[0]}") from None
    text = table.pop(TIME)
    table.index = pd.DatetimeIndex(pd.to_datetime(text, format="ISO8601", errors="coerce"))
    if table.index.hasnans:
        raise ValueError(f"{text[table.index.isna()].iloc[0]!r} is not like 2024-09-09 00:15:00")
    if np.isinf(table.to_numpy()).any():
        raise ValueError("it holds an infinite value")
    return table.sort_index()


def _step_minutes(times: pd.DatetimeIndex) -> int:
    if len(times) < 2:
        raise ValueError("it has fewer than two rows")
    if times.has_duplicates:
        raise ValueError(f"the time {times[times.duplicated()][0]} occurs twice")
    gaps = np.diff(times.values) / np.timedelta64(1, "m")
    sizes, counts = np.unique(gaps, return_counts=True)
    step = max(1, int(sizes[counts.argmax()]))
    if (uneven := gaps % step != 0).any():
        raise ValueError(f"the time {times[1:][uneven][0]} is off the grid of the others")
    if gaps.mean() > MAX_STEPS_PER_ROW * step:
        raise ValueError(f"its few rows span {times[0]} to {times[-1]}")
    return step
