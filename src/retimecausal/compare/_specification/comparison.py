"""Turn a specification into components, and find its mistakes before anything runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from retimecausal._errors import InputError
from retimecausal.api import Loader, Masker, Scorer, create
from retimecausal.api._plugin_files import plugin_files
from retimecausal.compare._complaints import at
from retimecausal.compare._identity import footprint
from retimecausal.compare._specification.contenders import Contender, contenders_of
from retimecausal.compare._specification.labels import first_repeat, given, labelled, refuse_repeats
from retimecausal.compare._specification.schema import DatasetSpec, MaxLag, Spec
from retimecausal.compare._storage.results import COLUMNS

# The coordinator holds the whole table in memory, at a few kilobytes a row.
MOST_RUNS = 1_000_000


@dataclass(frozen=True)
class Benchmark:
    """An entry of ``datasets``. Its loader runs in ``folder``, where the specification is."""

    label: str
    loader: Loader
    name: str
    max_lag: MaxLag
    folder: Path


@dataclass(frozen=True)
class Masking:
    """A masker at one rate. Without a masker, nothing is hidden."""

    label: str = "none"
    masker: Masker | None = None
    rate: float = 0.0


@dataclass(frozen=True)
class Comparison:
    """A specification with every name resolved.

    Attributes:
        heading: Its ``title`` and ``description``, where it has them.
        validation: The problems on which rows are tuned, without any row.
    """

    seeds: Sequence[int]
    benchmarks: Sequence[Benchmark]
    maskings: Sequence[Masking]
    contenders: Sequence[Contender]
    scorers: Sequence[Scorer]
    heading: dict[str, str]
    validation: "Comparison | None" = None


def resolve(spec: Spec, folder: Path, *, afresh: bool = True) -> Comparison:
    """Relative paths start from ``folder``. Unless ``afresh``, code is not looked at again."""
    _refuse_too_many_runs(spec)
    if afresh:
        footprint.forget()
    with plugin_files([folder / path.expanduser() for path in spec.plugins]) as files:
        benchmarks = _benchmarks(spec.datasets, spec, folder)
        contenders = contenders_of(spec, files)
        heading = given(title=spec.title, description=spec.description)
        whole = Comparison(
            spec.seeds, benchmarks, _maskings(spec), contenders, _scorers(spec), heading
        )
        if spec.tuning is None:
            return whole
        with at("tuning"):
            apart = _benchmarks(spec.tuning.datasets or spec.datasets, spec, folder)
        validation = Comparison(spec.tuning.seeds, apart, whole.maskings, [], whole.scorers[:1], {})
        return replace(whole, validation=validation)


def check_size(runs: int) -> None:
    if runs > MOST_RUNS:
        raise InputError(
            f"the specification expands to at least {runs:,} runs, and the limit is "
            f"{MOST_RUNS:,}; shorten its grids, seeds or rates, or split it and merge the folders"
        )


def _refuse_too_many_runs(spec: Spec) -> None:
    """From the lengths of its lists, before any grid is expanded."""
    rates = [rate for entry in spec.masks for rate in entry.rates]
    maskings = sum(rate > 0 for rate in rates) + (0 in rates or not rates)
    fits = sum(
        math.prod(map(len, entry.grid.values())) * len(entry.seeds or spec.seeds)
        for entry in spec.methods
    )
    check_size(len(spec.datasets) * maskings * fits)
    if tuning := spec.tuning:
        tried = sum(min(tuning.budget, math.prod(map(len, e.tune.values()))) for e in spec.methods)
        check_size(len(tuning.datasets or spec.datasets) * maskings * len(tuning.seeds) * tried)


def _benchmarks(entries: Sequence[DatasetSpec], spec: Spec, folder: Path) -> list[Benchmark]:
    benchmarks = [_benchmark(n, entry, spec, folder) for n, entry in enumerate(entries)]
    refuse_repeats("datasets", (benchmark.label for benchmark in benchmarks))
    return benchmarks


def _benchmark(position: int, entry: DatasetSpec, spec: Spec, folder: Path) -> Benchmark:
    with at("datasets", position):
        loader = create(Loader, entry.loader, entry.options)
    settings = entry.options | given(max_lag=entry.max_lag)
    label = entry.label or labelled(f"{entry.loader}/{entry.name}", settings)
    return Benchmark(label, loader, entry.name, entry.max_lag or spec.max_lag, folder)


def _maskings(spec: Spec) -> list[Masking]:
    hiding = []
    for position, entry in enumerate(spec.masks):
        with at("masks", position):
            masker = create(Masker, entry.masker, entry.options)
        label = labelled(entry.masker, entry.options)
        hiding += [Masking(label, masker, rate) for rate in entry.rates if rate > 0]
    if repeated := first_repeat(f"{masking.label} at {masking.rate}" for masking in hiding):
        raise InputError(f"masks: {repeated} is listed twice")
    unmasked = not hiding or any(0 in entry.rates for entry in spec.masks)
    return [Masking(), *hiding] if unmasked else hiding


def _scorers(spec: Spec) -> list[Scorer]:
    with at("scorers"):
        scorers = [create(Scorer, name) for name in spec.scorers]
        if taken := [name for name in spec.scorers if name in COLUMNS]:
            raise InputError(f"{taken[0]!r} is a column of the results; rename the scorer")
    return scorers
