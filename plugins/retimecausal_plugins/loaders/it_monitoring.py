"""IT monitoring: metrics of two servers during an antivirus run."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from retimecausal import InputError
from retimecausal.api import Dataset, Loader, Source
from retimecausal.data import Step, TimeSeries
from retimecausal.graph import Graph
from retimecausal_plugins.loaders._cache import cached_by_file
from retimecausal_plugins.loaders._measured import named_links, on_grid

METRICS, TRUTH = "preprocessed_2.csv", "structure.txt"
MINUTES = 5
SOURCE = Source(
    folder="it_monitoring",
    files=[METRICS, TRUTH],
    url="https://github.com/ckassaad/Case_Studies_of_Causal_Discovery_from_IT_Monitoring_Time_Series",
    credit="Aït-Bachir et al. 2023. No licence is known.",
)


class ItMonitoring(Loader):
    """Measured server metrics, with a graph that the system's experts drew: antivirus."""

    name = "it-monitoring"
    example = "antivirus"
    source = SOURCE

    def load(self, name: str, *, seed: int, data_dir: Path) -> Iterable[Dataset]:
        if name != self.example:
            raise InputError(f"it-monitoring has no data set {name!r}; choose {self.example}")
        read = partial(SOURCE.read, data_dir=data_dir, loader=self.name)
        data = read(METRICS, _read_metrics)
        links = read(TRUTH, partial(_read_links, names=list(data.names)))
        return [Dataset(data, Graph.from_adjacency(links, names=data.names), max_lag=3)]


@cached_by_file
def _read_metrics(path: Path) -> TimeSeries:
    import pandas as pd

    table = pd.read_csv(path, index_col=0)
    times = pd.to_datetime(table.index, format="ISO8601")
    values = on_grid((times - times.min()).total_seconds(), table, 60 * MINUTES)
    return TimeSeries(values, names=list(table), step=Step(MINUTES, "min"))


def _read_links(path: Path, names: list[str]) -> NDArray[np.bool_]:
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    return named_links((line.split() for line in lines if line.strip()), names)
