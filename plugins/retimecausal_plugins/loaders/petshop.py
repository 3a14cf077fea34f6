"""PetShop: latencies measured on the microservices of a web shop."""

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
from retimecausal_plugins.loaders._measured import on_grid

SCENARIOS = ("low_traffic", "high_traffic")
METRICS, CALLS = "{}/noissue/metrics.csv", "{}/graph.csv"
FEWEST_READINGS = 50
MINUTES = 5
SOURCE = Source(
    folder="petshop",
    files=[file.format(scenario) for scenario in SCENARIOS for file in (METRICS, CALLS)],
    url="https://github.com/amazon-science/petshop-root-cause-analysis (dataset)",
    credit="Hardt et al. 2024, under CC BY 4.0.",
)


class PetShop(Loader):
    """Measured latencies of microservices: low_traffic or high_traffic.

    A link runs from a service to the one that calls it, and so waits for it.

    Notes:
        The variables are the average latencies of the services that have at least 50 readings,
        and vary.
    """

    name = "petshop"
    example = "low_traffic"
    source = SOURCE

    def load(self, name: str, *, seed: int, data_dir: Path) -> Iterable[Dataset]:
        if name not in SCENARIOS:
            raise InputError(
                f"petshop has no scenario {name!r}; choose from {', '.join(SCENARIOS)}"
            )
        read = partial(SOURCE.read, data_dir=data_dir, loader=self.name)
        data = read(METRICS.format(name), _read_latencies)
        links = read(CALLS.format(name), partial(_read_links, services=list(data.names)))
        return [Dataset(data, Graph.from_adjacency(links, names=data.names), max_lag=1)]


@cached_by_file
def _read_latencies(path: Path) -> TimeSeries:
    import pandas as pd

    metrics = pd.read_csv(path, header=[0, 1, 2], index_col=0)
    if ("latency", "Average") not in {column[1:] for column in metrics}:
        raise ValueError("it has no average latency under three header rows")
    latencies = metrics.xs(("latency", "Average"), level=[1, 2], axis=1)
    usable = latencies.loc[:, (latencies.count() >= FEWEST_READINGS) & (latencies.nunique() > 1)]
    values = on_grid(usable.index, usable, 60 * MINUTES)
    return TimeSeries(values, names=list(usable), step=Step(MINUTES, "min"))


def _read_links(path: Path, services: list[str]) -> NDArray[np.bool_]:
    import pandas as pd

    calls = pd.read_csv(path, index_col=0)
    if absent := [name for name in services if name not in calls or name not in calls.index]:
        raise ValueError(f"it lacks the service {absent[0]!r}")
    if not calls.isin([0, 1]).all(axis=None):
        raise ValueError("it is not a matrix of 0 and 1")
    # The file is [caller, callee], and latency flows the other way.
    return calls.loc[services, services].to_numpy().T != 0
