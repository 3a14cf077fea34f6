"""The observations of several files as one: side by side, or as separate series."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from retimecausal._errors import InputError
from retimecausal.data._cells.names import STATISTIC, is_named
from retimecausal.data._options import Options, resolve
from retimecausal.data._tables.observations import Observations, Variables
from retimecausal.data._wording import listed, option

Files = dict[str, Observations]
Names = dict[tuple[str, str], str]
"""For a file and one of its variables, the name among all files."""


def file_labels(paths: list[Path]) -> list[str]:
    """The shortest names that tell the files apart: their own, or else with their folders."""
    full = [path.expanduser().absolute() for path in paths]
    if len({path.resolve() for path in full}) < len(full):
        raise InputError("a file is given twice")
    root = os.path.commonpath([path.parent for path in full])
    choices = [
        [path.name.partition(".")[0] for path in full],
        [path.stem for path in full],
        [path.parent.name for path in full],
        [path.relative_to(root).as_posix() for path in full],
    ]
    return next((each for each in choices if len(set(each) - {""}) == len(each)), choices[-1])


def combine(files: Files, options: Options, notes: list[str]) -> Observations:
    """Join the files or keep them apart, and keep the variables that the user wants."""
    files = _on_one_clock(files)
    joined = _belong_side_by_side(files) if options.join is None else options.join
    if joined:
        if len({len(each.times) for each in files.values() if not each.timed}) > 1:
            raise InputError(
                "the files have no times and differ in length, so their rows cannot be matched; "
                "name the column of times with --time, or give --no-join for separate series"
            )
        how = "on their times" if next(iter(files.values())).timed else "row by row"
        notes.append(f"The files were joined {how}. For a series from each, give --no-join.")
        names = _distinct_names(files, notes)
    else:
        notes.append("Each file is a series of its own. To set them side by side, give --join.")
        names = {(label, name): name for label, found in files.items() for name in found.variables}
    return _concatenated(files, _chosen(names, options), apart=not joined)


def _chosen(names: Names, options: Options) -> Names:
    """Users may call a variable by its new name, by its file's name for it, or by both in one."""
    meanings = defaultdict(list)
    for (label, name), new in names.items():
        for alias in (new, name, f"{label} {name}"):
            meanings[alias].append(new)

    def meant(given: Sequence[str]) -> list[str]:
        return [
            new for name in given for new in meanings[resolve(name, list(meanings), "variable")]
        ]

    asked = replace(options, columns=meant(options.columns), ignore=meant(options.ignore))
    chosen = asked.choose(list(dict.fromkeys(names.values())), "variable")
    order = {new: at for at, new in enumerate(chosen)}
    wanted = sorted(
        (key for key in names if names[key] in order), key=lambda key: order[names[key]]
    )
    return {key: names[key] for key in wanted}


def _belong_side_by_side(files: Files) -> bool:
    """Files with the same variables are separate series, unless only the file says what they are.

    So it is with one column in each file, or with a gauge's mean, maximum and minimum.
    """
    first, *others = files.values()
    if any(other.variables.keys() != first.variables.keys() for other in others):
        return True
    unnamed = len(first.variables) == 1 or all(is_named(n, STATISTIC) for n in first.variables)
    aligned = first.timed or len({len(each.times) for each in files.values()}) == 1
    return unnamed and aligned and any(_overlap(*pair) for pair in combinations(files.values(), 2))


def _overlap(one: Observations, other: Observations) -> bool:
    """Whether two files cover the same time, beyond the few rows that exports may share."""
    if one.ids is not None and other.ids is not None and not one.ids.isin(other.ids).any():
        return False
    shares = (
        a.times.between(b.times.min(), b.times.max()).mean()
        for a, b in ((one, other), (other, one))
    )
    return bool(max(shares) > 0.1)


def _on_one_clock(files: Files) -> Files:
    """Refuse times that cannot be compared. Years can be, with dates."""
    if any(found.times.dtype.kind == "M" for found in files.values()):
        files = {label: _with_years_as_dates(found) for label, found in files.items()}
    kinds = {_kind_of_time(found): label for label, found in reversed(files.items())}
    if len(kinds) > 1:
        (one, first), (other, second), *_ = reversed(kinds.items())
        zones = all(kind.startswith("dates") for kind in kinds)
        fix = option("timezone", "Europe/Berlin") if zones else "--time"
        raise InputError(f"{first!r} has {one}, but {second!r} has {other}; settle it with {fix}")
    return files


def _kind_of_time(found: Observations) -> str:
    if not found.timed:
        return "no column of times"
    if found.times.dtype.kind == "M":
        return f"dates with{'out' * (found.times.dt.tz is None)} a time zone"
    if found.times.dtype.kind == "m":
        return "times without a date"
    return f"times in {found.unit}" if found.unit else "plain numbers for times"


def _with_years_as_dates(found: Observations) -> Observations:
    years = found.times
    if found.unit != "year" or years.dtype.kind != "f":
        return found
    if not years.between(1000, 9999).all() or (years % 1).any():
        return found
    dates = pd.to_datetime(years.astype(int).astype(str), format="%Y")
    return replace(found, times=dates, unit="")


def _distinct_names(files: Files, notes: list[str]) -> Names:
    """A name that two files use for the same time gets the name of each file."""
    owners = defaultdict(list)
    for found in files.values():
        for name in found.variables:
            owners[name].append(found)
    shared = {
        name: None
        for name, each in owners.items()
        if any(_overlap(*pair) for pair in combinations(each, 2))
    }
    if shared:
        notes.append(f"Several files have {listed(shared)}, so each got its file's name.")
    sole = all(len(found.variables) == 1 for found in files.values()) and len(owners) == 1
    return {
        (label, name): name if name not in shared else label if sole else f"{label} {name}"
        for label, found in files.items()
        for name in found.variables
    }


def _concatenated(files: Files, names: Names, *, apart: bool) -> Observations:
    """All rows, one file after another. Files that are kept ``apart`` share no series."""
    first = next(iter(files.values()))
    if not apart and len({found.ids is None for found in files.values()}) > 1:
        raise InputError(
            "some of the files hold several series and some hold one, so they cannot be joined; "
            "name the column that tells series apart with --id"
        )
    labels: list[object] = []
    series, starts, start = [], {}, 0
    for label, found in files.items():
        own = [""] if found.ids is None else found.ids.tolist()
        series.append(found.series + len(labels))
        labels += [f"{label}, {each}".removesuffix(", ") for each in own] if apart else own
        starts[label], start = start, start + len(found.times)

    def gathered(parts: dict[str, Variables]) -> Variables:
        pieces = defaultdict(list)
        for (label, name), new in names.items():
            if name in parts[label]:
                rows, values = parts[label][name]
                pieces[new].append((rows + starts[label], values))
        return {
            name: (np.concatenate([r for r, _ in each]), np.concatenate([v for _, v in each]))
            for name, each in pieces.items()
        }

    codes, ids = pd.factorize(pd.Index(labels))
    times = [found.times for found in files.values()]
    if first.times.dtype.kind == "M" and first.times.dt.tz is not None:
        times = [each.dt.tz_convert(first.times.dt.tz) for each in times]
    key = "file" if apart else None if first.ids is None else first.ids.name
    return replace(
        first,
        times=pd.concat(times, ignore_index=True).rename(first.times.name),
        series=codes[np.concatenate(series)],
        ids=None if key is None else ids.rename(key),
        variables=gathered({label: found.variables for label, found in files.items()}),
        censored=gathered({label: found.censored for label, found in files.items()}),
        is_long=not apart or any(found.is_long for found in files.values()),
        counted=frozenset(new for (at, name), new in names.items() if name in files[at].counted),
    )
