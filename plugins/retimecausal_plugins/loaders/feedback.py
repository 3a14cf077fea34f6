"""Feedback networks: simulated fMRI from graphs with cycles."""

import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic import PositiveInt

from retimecausal import InputError
from retimecausal.api import Dataset, Loader, Source
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph

TRUTH = "ground.truth/{0}/{0}.ground.truth.graph.txt"
SUBJECT = "data/{0}/sim-{1:02}.{0}.continuous.txt"
# Those of the published comparison. Any other network in the folder loads as well.
NETWORKS = ("Network1_amp", "Network4_amp", "Network6_amp", "Network9_amp_amp")
SOURCE = Source(
    folder="feedback",
    files=[
        *(TRUTH.format(network) for network in NETWORKS),
        *(SUBJECT.format(network, number) for network in NETWORKS for number in range(1, 11)),
    ],
    url="https://github.com/cmu-phil/example-causal-datasets (simulated/feedbacks)",
    credit="Sanchez-Romero et al. 2019, under CC0.",
)


class Feedback(Loader):
    """Simulated fMRI with cycles and measurement noise: Network1_amp, and the other networks.

    Attributes:
        pooled: One problem with a series per subject. Otherwise each subject is a problem.
        subjects: Use only this many, from the first.

    Notes:
        Any network in the folder loads by its name, with the subjects that are there. ``retime data
        list`` counts the first ten subjects of the four networks of the published comparison.
    """

    name = "feedback"
    example = "Network1_amp"
    source = SOURCE

    pooled: bool = True
    subjects: PositiveInt | None = None

    def load(self, name: str, *, seed: int, data_dir: Path) -> Iterable[Dataset]:
        if not re.fullmatch(r"\w[\w-]*", name):
            raise InputError(f"feedback has no network {name!r}; a name is like {self.example}")
        read = partial(SOURCE.read, data_dir=data_dir, loader=self.name)
        truth = read(TRUTH.format(name), _read_truth)

        folder = Path(data_dir, SOURCE.folder, "data", name)
        found = (re.match(r"sim-(\d+)\.", path.name) for path in folder.glob("*.continuous.txt"))
        # With no subject in place, reading the first says where to get it.
        numbers = sorted({int(match[1]) for match in found if match})[: self.subjects] or [1]
        parse = partial(_read_subject, names=list(truth.names))
        series = {number: read(SUBJECT.format(name, number), parse) for number in numbers}
        if self.pooled:
            return [Dataset(TimeSeries.from_arrays([*series.values()], names=truth.names), truth)]
        return [
            Dataset(TimeSeries(values, names=truth.names), truth, instance=f"subject-{number}")
            for number, values in series.items()
        ]


def _read_truth(path: Path) -> Graph:
    """A graph in Tetrad's text format."""
    text = path.read_text(encoding="utf-8-sig")
    if not (parts := re.search(r"Graph Nodes:(.*)Graph Edges:(.*)", text, re.DOTALL)):
        raise ValueError("it lacks the headings 'Graph Nodes:' and 'Graph Edges:'")
    names = re.findall(r"[^,;\s]+", parts[1])
    links = np.zeros((len(names), len(names)), dtype=bool)
    for cause, mark, effect in re.findall(r"^\d+\. +(\S+) +(\S+) +(\S+)", parts[2], re.MULTILINE):
        if mark != "-->" or not {cause, effect} <= set(names):
            raise ValueError(f"'{cause} {mark} {effect}' is no arrow between two of its nodes")
        links[names.index(cause), names.index(effect)] = True
    return Graph.from_adjacency(links, names=names)


def _read_subject(path: Path, names: list[str]) -> NDArray[np.float64]:
    header, *rows = path.read_text(encoding="utf-8-sig").splitlines()
    if sorted(columns := header.split()) != sorted(names):
        raise ValueError(f"its columns are not the network's nodes, {', '.join(names)}")
    values = np.loadtxt(rows, ndmin=2)
    if values.shape[1] != len(names) or not np.isfinite(values).all():
        raise ValueError(f"its rows are not {len(names)} finite numbers each")
    return values[:, [columns.index(name) for name in names]]
