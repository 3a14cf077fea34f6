"""Finance: simulated returns of 25 portfolios, under three real market factors."""

import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from retimecausal import InputError
from retimecausal.api import Dataset, Loader, Source
from retimecausal.data import Step, TimeSeries
from retimecausal.graph import Graph
from retimecausal_plugins.loaders._cache import cached_by_file

MAX_LAG = 3
UNLINKED = "nocause"
GRAPHS = (
    "manyinputs",
    *(f"random-rels_20_1{letter}" for letter in "ABCDE"),
    "random-rels_20_1_3",
    "random-rels_40_1",
    "random-rels_40_1_3",
)
DAYS = {1: "30007000", 2: "800012000"}
SOURCE = Source(
    folder="finance",
    files=[
        *(f"relationships/{graph}.csv" for graph in GRAPHS),
        *(f"returns/{g}_returns{days}.csv" for g in (*GRAPHS, UNLINKED) for days in DAYS.values()),
    ],
    url="https://github.com/ckassaad/causal_discovery_for_time_series (data/FinanceCPT)",
    credit="Kleinberg 2013, under CC BY-NC 3.0.",
)


class Finance(Loader):
    """Simulated returns with hidden market factors: random-rels_20_1A, nocause, and others.

    Attributes:
        period: Which of the two stretches of 4,000 trading days supplies the factors.

    Notes:
        Both periods have the same graph. Where a copy of the collection has two draws of a graph,
        such as random-rels_40_1A and random-rels_40_1B, use those names.
    """

    name = "finance"
    example = "random-rels_20_1A"
    source = SOURCE

    period: Literal[1, 2] = 1

    def load(self, name: str, *, seed: int, data_dir: Path) -> Iterable[Dataset]:
        # The collection's own README also lists draws A and B of one graph, and a second spelling.
        graph = name if name in GRAPHS else re.sub("[AB]$", "", name)
        if graph not in (*GRAPHS, UNLINKED):
            raise InputError(
                f"finance has no data set {name!r}; choose from {', '.join(GRAPHS)}, {UNLINKED}"
            )
        days = DAYS[self.period]
        file, variant = f"returns/{name}_returns{days}.csv", f"returns/{name}{days}_returns.csv"
        if Path(data_dir, SOURCE.folder, variant).is_file():
            file = variant
        read = partial(SOURCE.read, data_dir=data_dir, loader=self.name)

        values = read(file, _read_returns)
        d = values.shape[1]
        links = np.zeros((d, d, MAX_LAG + 1), dtype=bool)
        if graph != UNLINKED:
            links = read(f"relationships/{graph}.csv", partial(_read_links, d=d))
        data = TimeSeries(values, step=Step(1, "day"))
        return [Dataset(data, Graph.from_adjacency(links), max_lag=MAX_LAG)]


@cached_by_file
def _read_returns(path: Path) -> NDArray[np.float64]:
    values = np.loadtxt(path, delimiter=",", ndmin=2, encoding="utf-8-sig")
    if not (values.size and np.isfinite(values).all()):
        raise ValueError("it is empty, or holds values that are not finite")
    return values


def _read_links(path: Path, d: int) -> NDArray[np.bool_]:
    links = np.zeros((d, d, MAX_LAG + 1), dtype=bool)
    for line in filter(str.strip, path.read_text(encoding="utf-8-sig").splitlines()):
        cause, effect, lag = map(int, line.split(","))
        if not (0 <= cause < d and 0 <= effect < d and 1 <= lag <= MAX_LAG):
            raise ValueError(f"{line!r} is no link among {d} portfolios at a lag up to {MAX_LAG}")
        links[cause, effect, lag] = True
    return links
