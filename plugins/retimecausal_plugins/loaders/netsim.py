"""NetSim: simulated fMRI from 28 small networks."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic import PositiveInt

from retimecausal import InputError
from retimecausal.api import Dataset, Loader, Source
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal_plugins.loaders._cache import cached_by_file

SOURCE = Source(
    folder="netsim",
    files=[f"sim{number}.mat" for number in range(1, 29)],
    url="https://www.fmrib.ox.ac.uk/datasets/netsim/sims.tar.gz",
    sha256="fec5040650e40c059dbe76199c9efb38e61aa414c5ca4a8841822633a7981a21",
    credit="Smith et al. 2011. No licence is known.",
)


class NetSim(Loader):
    """Simulated fMRI, sim1 to sim28, with the subjects pooled or one by one.

    Attributes:
        pooled: One problem with a series per subject. Otherwise each subject is a problem.
        subjects: Use only this many, from the first.
    """

    name = "netsim"
    example = "sim3"
    source = SOURCE

    pooled: bool = True
    subjects: PositiveInt | None = None

    def load(self, name: str, *, seed: int, data_dir: Path) -> Iterable[Dataset]:
        if (file := f"{name}.mat") not in SOURCE.files:
            raise InputError(f"netsim has no data set {name!r}; choose from sim1 to sim28")
        series, links = SOURCE.read(file, _read, data_dir=data_dir, loader=self.name)
        series, links = series[: self.subjects], links[: self.subjects]
        if not self.pooled:
            return [
                Dataset(TimeSeries(values), Graph.from_adjacency(truth), instance=f"subject-{n}")
                for n, (values, truth) in enumerate(zip(series, links, strict=True), start=1)
            ]
        if (links != links[0]).any():
            raise InputError(
                f"the subjects of {name} have different graphs and cannot be pooled; "
                "set the option pooled = false"
            )
        return [Dataset(TimeSeries.from_arrays(list(series)), Graph.from_adjacency(links[0]))]


@cached_by_file
def _read(path: Path) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The series as [subject, step, node], and the links as [subject, cause, effect]."""
    from scipy.io import loadmat

    content = loadmat(path)
    # These can be stored as uint8, whose products overflow.
    subjects, steps, d = (
        int(content[key].item()) for key in ("Nsubjects", "Ntimepoints", "Nnodes")
    )
    series, net = content["ts"].astype(float), content["net"]
    if series.shape != (subjects * steps, d) or net.shape != (subjects, d, d):
        raise ValueError(f"its arrays do not fit {subjects} subjects, {steps} steps and {d} nodes")
    if not (np.isfinite(series).all() and np.isfinite(net).all()):
        raise ValueError("it holds values that are not finite")
    return series.reshape(subjects, steps, d), net != 0
