"""causRCA: on/off signals of a lathe, over many runs."""

import csv
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from retimecausal import InputError
from retimecausal.api import Dataset, Loader, Source
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal_plugins.loaders._cache import cached_by_file
from retimecausal_plugins.loaders._measured import named_links, on_grid

SIGNALS, TRUTH = "coolant.csv", "links.csv"
SOURCE = Source(
    folder="causrca",
    files=[SIGNALS, TRUTH],
    url="https://github.com/causalgraph/causRCA",
    credit="The causRCA data set, under Apache-2.0.",
)


class CausRca(Loader):
    """Measured on/off signals of a lathe, with the links that its experts gave: coolant.

    Notes:
        The files are not the collection's own, but its runs put on a grid. ``coolant.csv`` has the
        columns ``run`` and ``step``, and one for each signal. ``links.csv`` has ``cause,effect``.
        Empty rows at the end of a run are dropped.
    """

    name = "causrca"
    example = "coolant"
    source = SOURCE

    def load(self, name: str, *, seed: int, data_dir: Path) -> Iterable[Dataset]:
        if name != self.example:
            raise InputError(f"causrca has no data set {name!r}; choose {self.example}")
        read = partial(SOURCE.read, data_dir=data_dir, loader=self.name)
        data = read(SIGNALS, _read_signals)
        links = read(TRUTH, partial(_read_links, names=list(data.names)))
        return [Dataset(data, Graph.from_adjacency(links, names=data.names), max_lag=1)]


@cached_by_file
def _read_signals(path: Path) -> TimeSeries:
    import pandas as pd

    table = pd.read_csv(path)
    if list(table)[:2] != ["run", "step"]:
        raise ValueError("it does not begin with the columns run and step")
    names = list(table)[2:]
    read = table.dropna(how="all", subset=names)
    runs = [on_grid(run["step"], run[names], 1) for _, run in read.groupby("run", sort=False)]
    if not runs:
        raise ValueError("it holds no reading")
    return TimeSeries.from_arrays(runs, names=names)


def _read_links(path: Path, names: list[str]) -> NDArray[np.bool_]:
    header, *pairs = filter(None, csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
    if header != ["cause", "effect"]:
        raise ValueError("its columns are not cause and effect")
    return named_links(pairs, names)
