"""Turn a specification's methods into the rows of its leaderboard."""

import itertools
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from retimecausal._errors import InputError
from retimecausal.api import Abilities, Declined, Imputer, Method, create
from retimecausal.api._plugin_files import PluginFile
from retimecausal.api._registry import registry
from retimecausal.compare._complaints import at
from retimecausal.compare._execution.task import Limits
from retimecausal.compare._identity.hashing import digest
from retimecausal.compare._identity.parcel import Parcel, as_json, pack
from retimecausal.compare._specification.labels import given, labelled, refuse_repeats
from retimecausal.compare._specification.schema import Grid, MaxLag, MethodSpec, Spec

_REMOVALS = {"remove_season", "remove_trend"}


@dataclass(frozen=True, kw_only=True)
class Contender:
    """A row of the leaderboard: a method with its options and its imputer.

    Attributes:
        columns: What every one of its rows in the results says about it.
        method: ``None`` where a package is absent; ``unavailable`` then has the install command.
        candidates: Of a row that is tuned. Until one is chosen, ``method`` is the first one's.
        point: Its values of the options that a grid or the tuning varies.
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
    candidates: Sequence["Contender"] = ()
    point: Mapping[str, Any] = field(default_factory=dict)

    @property
    def identities(self) -> dict[str, Any]:
        """What the manifest says of it."""
        parcels = {"method": self.method, "imputer": self.imputer}
        return {kind: parcel.identity for kind, parcel in parcels.items() if parcel}

    def choosing(self, candidate: "Contender") -> "Contender":
        """The tuned row, with this candidate's options."""
        return replace(candidate, label=self.label, columns=self.columns, seeds=self.seeds)


def contenders_of(spec: Spec, files: Sequence[PluginFile]) -> list[Contender]:
    contenders = []
    for position, entry in enumerate(spec.methods):
        with at("methods", position):
            _check_method(entry, spec)
            for point in _points(entry.grid):
                make = _tuned if entry.tune else _contender
                contenders.append(make(entry, point, spec, files))
    refuse_repeats("methods", (contender.label for contender in contenders))
    if contenders and not set.intersection(*(set(contender.seeds) for contender in contenders)):
        raise InputError("methods: no seed is given to all of them, so they could not be ranked")
    listed = {entry.method for entry in spec.methods} | {c.label for c in contenders}
    for name, known in registry().entries["method"].items():
        abilities = getattr(known.component, "abilities", None)
        if isinstance(abilities, Abilities) and abilities.is_reference and name not in listed:
            contenders.append(_contender(MethodSpec(method=name), {}, spec, files))
    return contenders


def _check_method(entry: MethodSpec, spec: Spec) -> None:
    for one, other in itertools.combinations(("options", "grid", "tune"), 2):
        if both := sorted(getattr(entry, one).keys() & getattr(entry, other).keys()):
            raise InputError(f"{both[0]!r} is in both {one} and {other}; keep one")
    if entry.tune and spec.tuning is None:
        raise InputError("tune needs a table [tuning], which sets the validation problems")
    if entry.imputer_options and entry.imputer is None:
        raise InputError("imputer_options needs an imputer")
    if foreign := [seed for seed in entry.seeds or () if seed not in spec.seeds]:
        raise InputError(f"seed {foreign[0]} is not among the comparison's seeds, {spec.seeds}")


def _points(grid: Grid) -> list[dict[str, Any]]:
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]


def _tuned(
    entry: MethodSpec, point: Mapping[str, Any], spec: Spec, files: Sequence[PluginFile]
) -> Contender:
    assert spec.tuning is not None
    untuned, settings = _described(entry, point)
    label, options = f"{untuned}, tuned", {**entry.options, **point}
    trial = entry.model_copy(
        update={"label": label, "options": options, "seeds": spec.tuning.seeds}
    )
    tried = _within(spec.tuning.budget, entry.tune)
    candidates = [_contender(trial, values, spec, files) for values in tried]
    refuse_repeats("tune", (candidate.label for candidate in candidates))
    # All that decides the choice, so that a row is not kept under another validation.
    validation = spec.model_dump(include={"tuning", "masks", "max_lag"}, exclude_defaults=True)
    datasets = [d.model_dump(exclude_defaults=True) for d in spec.tuning.datasets or spec.datasets]
    settings |= {
        "tune": as_json(entry.tune),
        "tuning": digest(as_json(validation | {"datasets": datasets}), spec.scorers[0]),
    }
    columns = {**candidates[0].columns, "label": label, "options": _as_text(settings)}
    return replace(
        candidates[0],
        label=label,
        columns=columns,
        seeds=entry.seeds or spec.seeds,
        candidates=candidates,
    )


def _within(budget: int, grid: Grid) -> list[dict[str, Any]]:
    """The whole grid if the budget allows, and else that many of its points, at random."""
    size, chosen = math.prod(map(len, grid.values())), set[int]()
    for draw in itertools.count():
        if len(chosen) == min(budget, size):
            break
        chosen.add(int(digest(draw), 16) % size)  # numpy's generators may change between releases.
    points = []
    for number in sorted(chosen):
        point = {}
        for option, values in reversed(grid.items()):
            number, position = divmod(number, len(values))
            point[option] = values[position]
        points.append(point)
    return points


def _as_text(settings: Mapping[str, Any]) -> str:
    return json.dumps(settings, sort_keys=True, ensure_ascii=False)


def _contender(
    entry: MethodSpec, point: Mapping[str, Any], spec: Spec, files: Sequence[PluginFile]
) -> Contender:
    options = {**entry.options, **point}
    removals = entry.model_dump(include=_REMOVALS)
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

    label, settings = _described(entry, point)
    unavailable = lacks or imputer_lacks
    return Contender(
        label=label,
        columns={
            "label": label,
            "method": entry.method,
            "imputer": entry.imputer or "",
            "options": _as_text(settings),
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
            entry.cpu_limit or spec.cpu_limit or Limits.cpu_seconds,
        ),
        point=as_json(point),
    )


def _described(entry: MethodSpec, point: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """A row's label, and its settings as the results list them."""
    settings = as_json({**entry.options, **point}) | given(max_lag=entry.max_lag)
    settings |= {key: value for key, value in entry.model_dump(include=_REMOVALS).items() if value}
    settings |= {f"imputer.{key}": value for key, value in as_json(entry.imputer_options).items()}
    title = f"{entry.method} + {entry.imputer}" if entry.imputer else entry.method
    return labelled(entry.label, point) if entry.label else labelled(title, settings), settings


def _if_installed(kind: Any, name: str | None, options: Mapping[str, Any]) -> tuple[Any, str]:
    """The component, or else ``None`` and what to install."""
    try:
        return (None if name is None else create(kind, name, options)), ""
    except Declined as error:
        return None, str(error)
