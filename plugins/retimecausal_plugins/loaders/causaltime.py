"""CausalTime: series from networks that were fitted to real data."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import PositiveInt

from retimecausal import InputError
from retimecausal.api import Dataset, Loader, Source
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph

DOMAINS = ("medical", "pm25", "traffic")
FIRST_GENERATED_STEP = 20
SOURCE = Source(
    folder="causaltime",
    files=[f"{domain}/{file}" for domain in DOMAINS for file in ("gen_data.npy", "graph.npy")],
    url="https://www.causaltime.cc/dataset/",
    credit="Cheng et al. 2024. No licence is known; Medical must not be redistributed.",
)


class CausalTime(Loader):
    """Many short series that imitate real ones: medical, pm25 or traffic.

    Attributes:
        window: ``"all"`` steps, as papers use, or only those ``"generated"`` from the graph.
        series: Use only this many, from the first.
    """

    name = "causaltime"
    example = "medical"
    source = SOURCE

    window: Literal["all", "generated"] = "all"
    series: PositiveInt | None = None

    def load(self, name: str, *, seed: int, data_dir: Path) -> Iterable[Dataset]:
        if (domain := name.lower()) not in DOMAINS:
            raise InputError(f"causaltime has no domain {name!r}; choose from {', '.join(DOMAINS)}")
        links = SOURCE.read(f"{domain}/graph.npy", _read_graph, data_dir=data_dir, loader=self.name)
        parse = partial(_read_series, variables=len(links))
        values = SOURCE.read(f"{domain}/gen_data.npy", parse, data_dir=data_dir, loader=self.name)
        start = FIRST_GENERATED_STEP if self.window == "generated" else 0
        data = TimeSeries.from_arrays(list(values[: self.series, start:]))
        return [Dataset(data, Graph.from_adjacency(links), max_lag=3)]


def _read_graph(path: Path) -> NDArray[np.bool_]:
    graph = np.load(path, allow_pickle=False)
    if graph.ndim != 2 or graph.shape != graph.T.shape or not np.isin(graph, (0, 1)).all():
        raise ValueError("it is not a square matrix of 0 and 1")
    # The generator reads the matrix as [effect, cause].
    return graph.T != 0


def _read_series(path: Path, variables: int) -> NDArray[np.float64]:
    values = np.load(path, allow_pickle=False)
    if values.shape[2:] != (2 * variables,) or values.shape[1] <= FIRST_GENERATED_STEP:
        raise ValueError(f"its shape is {values.shape}, not (series, 40, {2 * variables})")
    # The second half of the columns are the generator's residual terms.
    return values[:, :, :variables].astype(float)
