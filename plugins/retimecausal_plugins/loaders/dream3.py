"""DREAM3: simulated gene expression, as many short series after a perturbation."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import PositiveInt

from retimecausal import InputError
from retimecausal.api import Dataset, Loader, Source
from retimecausal.data import Step, TimeSeries
from retimecausal.graph import Graph
from retimecausal_plugins.loaders._cache import cached_by_file

NETWORKS = ("Ecoli1", "Ecoli2", "Yeast1", "Yeast2", "Yeast3")
SERIES = "InSilicoSize{}-{}-trajectories.tsv"
TRUTH = "DREAM3GoldStandard_InSilicoSize{}_{}.txt"
SOURCE = Source(
    folder="dream3",
    files=[file.format(100, network) for network in NETWORKS for file in (SERIES, TRUTH)],
    url="https://github.com/MeiliangLiu/KANGCI",
    credit="Prill et al. 2010. No licence is known.",
)


class Dream3(Loader):
    """Simulated expression of 100 genes: Ecoli1, Ecoli2, Yeast1, Yeast2 or Yeast3.

    Attributes:
        genes: The size of the network. The challenge also has networks of 10 and 50 genes.
        series: Use only this many, from the first.
    """

    name = "dream3"
    example = "Ecoli1"
    source = SOURCE

    genes: Literal[10, 50, 100] = 100
    series: PositiveInt | None = None

    def load(self, name: str, *, seed: int, data_dir: Path) -> Iterable[Dataset]:
        if (network := name.capitalize()) not in NETWORKS:
            raise InputError(f"dream3 has no network {name!r}; choose from {', '.join(NETWORKS)}")
        read = partial(SOURCE.read, data_dir=data_dir, loader=self.name)
        names, step, series = read(SERIES.format(self.genes, network), _read_series)
        links = read(TRUTH.format(self.genes, network), partial(_read_links, names=names))
        data = TimeSeries.from_arrays(series[: self.series], names=names, step=step)
        return [Dataset(data, Graph.from_adjacency(links, names=names), max_lag=2)]


@cached_by_file
def _read_series(path: Path) -> tuple[list[str], Step, list[NDArray[np.float64]]]:
    header, *rows = path.read_text(encoding="utf-8-sig").splitlines()
    time, *names = header.replace('"', "").split()
    table = np.loadtxt(rows, ndmin=2)
    if time != "Time" or table.shape[1] != 1 + len(names) or not np.isfinite(table).all():
        raise ValueError("it is not a column Time and a column of finite numbers for each gene")
    # A series begins where the clock goes back, whether or not its blank line has survived.
    elapsed = np.diff(table[:, 0])
    if len(steps := np.unique(elapsed[elapsed > 0])) != 1:
        raise ValueError("its times are not evenly spaced")
    return names, Step(float(steps[0])), np.split(table[:, 1:], np.flatnonzero(elapsed <= 0) + 1)


def _read_links(path: Path, names: list[str]) -> NDArray[np.bool_]:
    links = np.zeros((len(names), len(names)), dtype=bool)
    position = {name: number for number, name in enumerate(names)}
    for line in filter(str.strip, path.read_text(encoding="utf-8-sig").splitlines()):
        cause, effect, present = line.split()
        if not (cause in position and effect in position and present in ("0", "1")):
            raise ValueError(f"{line!r} is not two of the genes, and 0 or 1")
        links[position[cause], position[effect]] = present == "1"
    if not links.any():
        raise ValueError("it holds no link")
    return links
