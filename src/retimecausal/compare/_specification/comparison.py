"""Turn a specification into components, and find its mistakes before anything runs."""

import itertools
import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from retimecausal._errors import InputError
from retimecausal.api import Abilities, Declined, Imputer, Loader, Masker, Method, Scorer, create
from retimecausal.api._plugin_files import PluginFile, plugin_files
from retimecausal.api._registry import registry
from retimecausal.compare._complaints import at
from retimecausal.compare._execution.task import Limits
from retimecausal.compare._identity import footprint
from retimecausal.compare._identity.parcel import Parcel, as_json, pack
from retimecausal.compare._specification.schema import (
    DatasetSpec,
    MaxLag,
    MethodSpec,
    Spec,
)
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


@dataclass(frozen=True, kw_only=True)
class Contender:
    """A row of the leaderboard: a method with its options and its imputer.

    Attributes:
        columns: What every one of its rows in the results says about it.
        method: ``None`` where a package is absent; ``unavailable`` then has the install command.
    """

    label: str
    columns: Mapping[str, Any]
    method: Parcel | None = None
    imputer: Parcel | None = None
    unavailable: str = ""
    abilities: Abilities
    max_lag: MaxLag
    seeds: Sequence[int]
    limits: Limits

    @property
    def identities(self) -> dict[str, Any]:
        """What the manifest says of it."""
        parcels = {"method": self.method, "imputer": self.imputer}
        return {kind: parcel.identity for kind, parcel in parcels.items() if parcel}


@dataclass(frozen=True)
class Comparison:
    """A specification with every name resolved."""

    seeds: Sequence[int]
    benchmarks: Sequence[Benchmark]
    maskings: Sequence[Masking]
    contenders: Sequence[Contender]
    scorers: Sequence[Scorer]


def resolve(spec: Spec, folder: Path) -> Comparison:
    """Relative paths start from ``folder``."""
    _refuse_too_many_runs(spec)
    footprint.forget()
    with plugin_files([folder / path.expanduser() for path in spec.plugins]) as files:
        benchmarks = [_benchmark(n, entry, spec, folder) for n, entry in enumerate(spec.datasets)]
        _refuse_repeats("datasets", (benchmark.label for benchmark in benchmarks))
        contenders = _contenders(spec, files)
        return Comparison(spec.seeds, benchmarks, _maskings(spec), contenders, _scorers(spec))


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


def _benchmark(position: int, entry: DatasetSpec, spec: Spec, folder: Path) -> Benchmark:
    with at("datasets", position):
        loader = create(Loader, entry.loader, entry.options)
    settings = entry.options | _given(max_lag=entry.max_lag)
    label = entry.label or _label(f"{entry.loader}/{entry.name}", settings)
    return Benchmark(label, loader, entry.name, entry.max_lag or spec.max_lag, folder)


def _maskings(spec: Spec) -> list[Masking]:
    hiding = []
    for position, entry in enumerate(spec.masks):
        with at("masks", position):
            masker = create(Masker, entry.masker, entry.options)
        label = _label(entry.masker, entry.options)
        hiding += [Masking(label, masker, rate) for rate in entry.rates if rate > 0]
    if repeated := _repeated(f"{masking.label} at {masking.rate}" for masking in hiding):
        raise InputError(f"masks: {repeated} is listed twice")
    unmasked = not hiding or any(0 in entry.rates for entry in spec.masks)
    return [Masking(), *hiding] if unmasked else hiding


def _scorers(spec: Spec) -> list[Scorer]:
    with at("scorers"):
        scorers = [create(Scorer, name) for name in spec.scorers]
        if taken := [name for name in spec.scorers if name in COLUMNS]:
            raise InputError(f"{taken[0]!r} is a column of the results; rename the scorer")
    return scorers


def _contenders(spec: Spec, files: Sequence[PluginFile]) -> list[Contender]:
    contenders = []
    for position, entry in enumerate(spec.methods):
        with at("methods", position):
            _check_method(entry, spec)
            for values in itertools.product(*entry.grid.values()):
                point = dict(zip(entry.grid, values, strict=True))
                contenders.append(_contender(entry, point, spec, files))
    _refuse_repeats("methods", (contender.label for contender in contenders))
    if contenders and not set.intersection(*(set(contender.seeds) for contender in contenders)):
        raise InputError("methods: no seed is given to all of them, so they could not be ranked")
    listed = {entry.method for entry in spec.methods} | {c.label for c in contenders}
    for name, known in registry().entries["method"].items():
        abilities = getattr(known.component, "abilities", None)
        if isinstance(abilities, Abilities) and abilities.is_reference and name not in listed:
            contenders.append(_contender(MethodSpec(method=name), {}, spec, files))
    return contenders


def _check_method(entry: MethodSpec, spec: Spec) -> None:
    if both := sorted(entry.grid.keys() & entry.options.keys()):
        raise InputError(f"{both[0]!r} is in both options and grid; keep one")
    if entry.imputer_options and entry.imputer is None:
        raise InputError("imputer_options needs an imputer")
    if foreign := [seed for seed in entry.seeds or () if seed not in spec.seeds]:
        raise InputError(f"seed {foreign[0]} is not among the comparison's seeds, {spec.seeds}")


def _contender(
    entry: MethodSpec, point: Mapping[str, Any], spec: Spec, files: Sequence[PluginFile]
) -> Contender:
    options = {**entry.options, **point}
    removals = {"remove_season": entry.remove_season, "remove_trend": entry.remove_trend}
    if any(removals.values()):
        # The imputer goes inside too, so that it fills the gaps of the adjusted data.
        of = entry.model_dump(include={"method", "imputer", "imputer_options"})
        method, lacks = _if_installed(
            Method, "adjusted", {"of": of | {"options": options}, **removals}
        )
        imputer, imputer_lacks = None, ""
    else:
        method, lacks = _if_installed(Method, entry.method, options)
        imputer, imputer_lacks = _if_installed(Imputer, entry.imputer, entry.imputer_options)
    abilities = method.abilities if method else Abilities()
    if method and entry.max_lag == "auto" and not abilities.chooses_max_lag:
        raise InputError(f"method {entry.method!r} cannot choose its own max_lag; give a number")

    settings = as_json(options) | _given(max_lag=entry.max_lag)
    settings |= {key: removal for key, removal in removals.items() if removal}
    settings |= {f"imputer.{key}": value for key, value in as_json(entry.imputer_options).items()}
    title = f"{entry.method} + {entry.imputer}" if entry.imputer else entry.method
    label = _label(entry.label, point) if entry.label else _label(title, settings)
    unavailable = lacks or imputer_lacks
    return Contender(
        label=label,
        columns={
            "label": label,
            "method": entry.method,
            "imputer": entry.imputer or "",
            "options": json.dumps(settings, sort_keys=True, ensure_ascii=False),
            "reference": abilities.is_reference,
        },
        method=pack(method, files) if method and not unavailable else None,
        imputer=pack(imputer, files) if imputer and not unavailable else None,
        unavailable=unavailable,
        abilities=abilities,
        max_lag=entry.max_lag,
        seeds=entry.seeds or spec.seeds,
        limits=Limits(
            entry.time_limit or spec.time_limit or Limits.seconds,
            entry.memory_limit_mb or spec.memory_limit_mb or Limits.memory_mb,
        ),
    )


def _if_installed(kind: Any, name: str | None, options: Mapping[str, Any]) -> tuple[Any, str]:
    """The component, or else ``None`` and what to install."""
    try:
        return (None if name is None else create(kind, name, options)), ""
    except Declined as error:
        return None, str(error)


def _given(**settings: Any) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if value is not None}


def _label(title: str, settings: Mapping[str, Any]) -> str:
    """``pcmci + linear (pc_alpha=0.01)``, whatever the order in which the settings were written."""
    words = [
        f"{name}={value if isinstance(value, str) else json.dumps(value, sort_keys=True)}"
        for name, value in sorted(as_json(settings).items())
    ]
    return f"{title} ({', '.join(words)})" if words else title


def _repeated(labels: Iterable[str]) -> str | None:
    return next((label for label, count in Counter(labels).items() if count > 1), None)


def _refuse_repeats(key: str, labels: Iterable[str]) -> None:
    if label := _repeated(labels):
        raise InputError(f"{key}: two entries are both {label!r}; remove one, or give it a label")
