"""CausalRivers: discharge at German river gauges, where water running downstream is the truth."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import PositiveInt, field_validator

from retimecausal import InputError
from retimecausal.api import Dataset, Loader, Source
from retimecausal.data import Step, TimeSeries
from retimecausal.graph import Graph
from retimecausal_plugins.loaders.causalrivers import _subgraphs
from retimecausal_plugins.loaders.causalrivers._files import (
    Network,
    read_discharge,
    read_network,
    read_networks,
)

if TYPE_CHECKING:
    import pandas as pd

# Each region, with what the official subgraph sets call it.
REGIONS = {"flood": "flood", "east_germany": "east", "bavaria": "bav"}
SOURCE = Source(
    folder="causalrivers/product",
    files=[file for r in REGIONS for file in (f"rivers_{r}.p", f"rivers_ts_{r}.csv")],
    url="https://github.com/CausalRivers/benchmark/releases/download/First_release/product.zip",
    sha256="4f779fa9222653af092046eacba39a955cc65638bfb70fb7e31a32d9d8373b55",
    credit="Stein et al. 2025, from German federal and state water authorities; dl-de/by-2-0.",
)
# The archive holds no sets of subgraphs; the benchmark's own code makes them.
OFFICIAL_SETS = Source(
    folder="causalrivers/datasets", files=(), url="https://github.com/CausalRivers/benchmark"
)
MINUTES = {"day": 1440, "h": 60, "min": 1}


class CausalRivers(Loader):
    """River gauges: a region (flood), a set of subgraphs (flood/random_5) or one (flood/174-175).

    A set such as random_5 holds connected groups of 5 stations. Links run downstream.

    Attributes:
        resample: Average over bins of this width, such as ``"6h"``, the official default.
        bins: A reading's time is rounded to the ``"nearest"`` bin, as the official code does, or
            down to the ``"start"`` of one.
        sample: Draw this many of a set's subgraphs, by the seed.
        trim_start: Drop the rows before every station has begun to report.

    Notes:
        Where a random_N set has over 50,000 members, as flood/random_10 has, ``sample`` of them
        (100 by default) are grown from a random station by adding random neighbours. They depend on
        the seed, and are not uniform over the set.

        The CSV must be as published; one that a spreadsheet has saved in another format is refused.
        Only the columns needed are converted. The .p files are pickles, and are read without
        importing or calling anything that they name.
    """

    name = "causalrivers"
    example = "flood/random_3"
    source = SOURCE

    resample: str | None = None
    sample: PositiveInt | None = None
    trim_start: bool = False
    bins: Literal["nearest", "start"] = "nearest"

    @field_validator("resample")
    @classmethod
    def _is_a_width(cls, width: str | None) -> str | None:
        if width is not None:
            _minutes(width)
        return width

    def load(self, name: str, *, seed: int, data_dir: Path) -> Iterable[Dataset]:
        region, _, part = name.partition("/")
        if region not in REGIONS:
            raise InputError(
                f"causalrivers has no region {region!r}; choose from {', '.join(REGIONS)}"
            )
        networks = self._choose(region, part, np.random.default_rng(seed), data_dir)
        stations = tuple(sorted(set().union(*networks)))
        width = _minutes(self.resample) if self.resample else None
        table, minutes = SOURCE.read(
            f"rivers_ts_{region}.csv",
            lambda path: read_discharge(path, stations, width, self.bins == "nearest"),
            data_dir=data_dir,
            loader=self.name,
        )
        unit = next(unit for unit, size in MINUTES.items() if minutes % size == 0)
        step = Step(minutes // MINUTES[unit], unit)
        # One at a time: thousands of five-year series would not fit in memory together.
        return (self._dataset(network, table, step, labelled=bool(part)) for network in networks)

    def _choose(
        self, region: str, part: str, rng: np.random.Generator, data_dir: Path
    ) -> list[Network]:
        """The subgraphs that the part of the name after the region stands for."""
        whole = SOURCE.read(f"rivers_{region}.p", read_network, data_dir=data_dir, loader=self.name)
        if not part:
            return [whole]
        if re.fullmatch(r"\d+([-,] ?\d+)+", part):
            stations = {int(station) for station in re.findall(r"\d+", part)}
            if strangers := sorted(stations - whole.keys()):
                raise InputError(f"the region {region} has no station {strangers[0]}")
            return [_subgraphs.induced(whole, stations)]
        if not (match := re.fullmatch(r"(\w+)_(\d+)(?:/(\d+))?", part)):
            raise InputError(
                f"causalrivers has no data set '{region}/{part}'; names look like {region}, "
                f"{region}/random_5, {region}/random_5/0 or {region}/174-175-176"
            )

        kind, size, index = match[1], int(match[2]), match[3]
        if kind == "random":
            count = self.sample if index is None else int(index) + 1
            found = _subgraphs.connected(whole, size, count, rng)
        elif kind == "root_cause":
            found = _subgraphs.chains(whole, size)
        else:
            found = self._official(f"{kind}_{size}/{REGIONS[region]}.p", data_dir)
        if not found:
            raise InputError(f"the region {region} has no subgraph of the kind {kind}_{size}")
        if index is not None:
            if int(index) >= len(found):
                raise InputError(f"{region}/{kind}_{size} has the subgraphs 0 to {len(found) - 1}")
            return [found[int(index)]]
        if self.sample and self.sample < len(found):
            return [found[i] for i in np.sort(rng.choice(len(found), self.sample, replace=False))]
        return found

    def _official(self, file: str, data_dir: Path) -> list[Network]:
        try:
            return OFFICIAL_SETS.read(file, read_networks, data_dir=data_dir, loader=self.name)
        except InputError as error:
            raise InputError(f"{error} Only random_N and root_cause_N need no file.") from None

    def _dataset(
        self, network: Network, table: pd.DataFrame, step: Step, *, labelled: bool
    ) -> Dataset:
        stations = sorted(network)
        names = [str(station) for station in stations]
        values = table.to_numpy()[:, [table.columns.get_loc(name) for name in names]]
        start = np.isnan(values).argmin(axis=0).max() if self.trim_start else 0
        links = [[effect in network[cause] for effect in stations] for cause in stations]
        return Dataset(
            TimeSeries(values[start:], names=names, step=step, index=table.index[start:]),
            Graph.from_adjacency(links, names=names),
            max_lag=5,
            instance="-".join(names) if labelled else "",
        )


def _minutes(width: str) -> int:
    if not (match := re.fullmatch(r"([1-9]\d{0,4}) ?(min|h|d)(?:(?<=d)ays?)?", width.lower())):
        raise ValueError('give whole minutes, hours or days, such as "30min", "6h" or "1d"')
    return int(match[1]) * MINUTES["day" if match[2] == "d" else match[2]]
