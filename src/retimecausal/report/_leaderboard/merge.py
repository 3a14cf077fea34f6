"""Join result folders, unless their runs do not belong on one leaderboard."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from retimecausal._errors import InputError
from retimecausal.compare import Results
from retimecausal.compare._identity.fingerprint import agree
from retimecausal.compare._storage.results import PROBLEM
from retimecausal.report._leaderboard.selection import Selection

_DATA = ["dataset", "instance", "seed"]


@dataclass(frozen=True)
class Merged:
    """The runs of one or more comparisons.

    Attributes:
        runs: One line per problem and label. ``source`` is its folder's place in ``sources``.
        scorers: Those that every folder has, each with whether higher is better.
        left_out: The other scorers.
        unselected: How many values of ``label`` and of ``dataset`` a selection took away.
    """

    runs: pd.DataFrame
    scorers: dict[str, bool]
    left_out: list[str]
    sources: Sequence[Results]
    unselected: dict[str, int]


def merge(sources: Sequence[Results], selection: Selection | None = None) -> Merged:
    """Join what ``selection`` takes of ``sources``. A run that several hold counts once."""
    if not sources or any(results.table.empty for results in sources):
        raise InputError("there are no runs to rank; `retime compare` makes them")
    selection, shared = selection or Selection(), _shared_scorers(sources)
    scorers = selection.of_scorers(shared)
    tables = [results.table.assign(source=n) for n, results in enumerate(sources)]
    whole = pd.concat(tables, ignore_index=True)
    runs = selection.of_runs(whole).astype(dict.fromkeys(scorers, float))
    texts = ["instance", "imputer", "options", "reason", "data_hash", "mask_hash"]
    runs[texts] = runs[texts].fillna("")
    runs["finished"] = runs["status"] == "ok"
    runs["capped"] = runs["status"] == "timeout"
    runs.loc[~runs["finished"], list(scorers)] = np.nan
    runs[list(scorers)] = runs[list(scorers)].where(np.isfinite)

    _refuse_different_problems(runs.assign(data_hash=_up_to_rounding(runs, sources)))
    _refuse_ambiguous_labels(runs)
    _refuse_conflicting_repeats(runs, list(scorers))
    # Of a repeated run, the copy that finished is kept.
    runs = runs.sort_values("finished", ascending=False, kind="stable")
    runs = runs.drop_duplicates([*PROBLEM, "label"]).sort_index()
    every = dict.fromkeys(name for results in sources for name in results.scorers)
    left_out = [name for name in every if name not in shared and not selection.scores]
    unselected = {key: whole[key].nunique() - runs[key].nunique() for key in ("label", "dataset")}
    return Merged(runs, scorers, left_out, sources, unselected)


def _shared_scorers(sources: Sequence[Results]) -> dict[str, bool]:
    shared = {
        name: higher
        for name, higher in sources[0].scorers.items()
        if all(name in results.scorers for results in sources)
    }
    if not shared:
        raise InputError(
            "the folders have no scorer in common; add one to a specification and run "
            "`retime compare` again, which refits nothing"
        )
    for name, higher in shared.items():
        if any(results.scorers[name] != higher for results in sources):
            raise InputError(f"the folders disagree on whether a higher {name!r} is better")
    return shared


def _up_to_rounding(runs: pd.DataFrame, sources: Sequence[Results]) -> pd.Series:
    """Each run's ``data_hash``, or its problem's first one where only rounding parts the two."""
    known = {
        h: f for results in sources for h, f in results.manifest.get("fingerprints", {}).items()
    }
    own = runs["data_hash"]
    first = own.where(own != "").groupby([runs[key] for key in _DATA]).transform("first")
    same = [a != b and agree(known.get(a), known.get(b)) for a, b in zip(own, first, strict=True)]
    return own.mask(same, first)


def _refuse_different_problems(runs: pd.DataFrame) -> None:
    checks = [
        ("data_hash", _DATA, "data (values, true graph or lag bound)"),
        ("mask_hash", PROBLEM, "masks"),
    ]
    for column, key, what in checks:
        known = runs[runs[column] != ""]
        if clash := _first_clash(known, key, known[column]):
            raise InputError(
                f"cannot rank runs made on different {what} together: {clash}. "
                "Put the methods in one specification, and run that"
            )


def _refuse_ambiguous_labels(runs: pd.DataFrame) -> None:
    options = {text: _options(text) for text in runs["options"].unique()}
    meaning = runs["method"] + " " + runs["imputer"] + " " + runs["options"].map(options)
    if clash := _first_clash(runs, ["label"], meaning):
        raise InputError(
            f"one label stands for different methods, imputers or options: {clash}. "
            "Give one of them another label in its specification"
        )


def _options(text: str) -> str:
    """In one spelling. A tuned row is the same row where other data sets chose its options."""
    options = json.loads(text or "{}")
    if isinstance(options, dict) and "tune" in options:
        options.pop("tuning", None)
    return json.dumps(options, sort_keys=True)


def _refuse_conflicting_repeats(runs: pd.DataFrame, scorers: list[str]) -> None:
    key = [*PROBLEM, "label"]
    finished = runs[runs["finished"]]
    # Every folder has the references, and rounding may break their ties another way.
    first_hash = finished.groupby(key)["data_hash"].transform("first")
    finished = finished[~finished["reference"] | (finished["data_hash"] == first_hash)]
    repeats = finished[finished.duplicated(key, keep=False)]
    first = repeats.groupby(key)[scorers].transform("first")
    for name in scorers:
        same = np.isclose(repeats[name], first[name], rtol=1e-6, atol=1e-9, equal_nan=True)
        if clash := _first_clash(repeats, key, repeats[name].where(~same, first[name])):
            raise InputError(
                f"the same run has two values of {name!r}, so the method or the scorer changed: "
                f"{clash}. Run both folders again, or give one of the rows another label"
            )


def _first_clash(runs: pd.DataFrame, key: list[str], values: pd.Series) -> str | None:
    """Describe the first two runs that share ``key`` and differ in ``values``."""
    distinct = runs[[*key, "source"]].assign(value=values).drop_duplicates([*key, "value"])
    clashing = distinct[distinct.duplicated(key, keep=False)]
    if clashing.empty:
        return None
    one, other = next(iter(clashing.groupby(key)))[1].to_dict("records")[:2]
    where = ", ".join(f"{name} {one[name]!r}" for name in key if one[name] != "")
    return (
        f"{where} has {one['value']!r} in folder {one['source'] + 1} "
        f"and {other['value']!r} in folder {other['source'] + 1}"
    )
