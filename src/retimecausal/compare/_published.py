"""The comparisons that come with the package, and adding one's own method to one."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from retimecausal._errors import InputError, unknown
from retimecausal.api._sources import data_folder
from retimecausal.compare._kept import keep, refuse_unavailable
from retimecausal.compare._run import Folder, conduct, open_store
from retimecausal.compare._specification.comparison import resolve
from retimecausal.compare._specification.schema import read_spec, validate
from retimecausal.compare._storage.results import Results, read_results


def published() -> dict[str, Path]:
    """The results folder of each published comparison, by name. Its specification is beside it."""
    return {name: path for name, path in specified().items() if (path / "results.csv").exists()}


def specified() -> dict[str, Path]:
    """As `published`, with the comparisons that have no results yet."""
    package = Path(__file__).parents[1]
    # A wheel has them inside the package, and a clone at its root.
    home = package if (package / "comparisons").is_dir() else package.parents[1]
    return {path.stem: path.with_suffix("") for path in sorted(home.glob("comparisons/*.toml"))}


def find_results(name: Folder) -> Path:
    """The results folder at this path, or else the published one of this name."""
    path, known = Path(name), published()
    if (path / "results.csv").exists() or (path.exists() and str(name) not in known):
        return path
    if str(name) not in known:
        complaint = unknown("published comparison", str(name), known)
        raise InputError(f"there is no folder {path}; {complaint}")
    return known[str(name)]


def join(
    comparison: Folder,
    method: Mapping[str, Any],
    out: Folder,
    *,
    plugins: Sequence[str | os.PathLike[str]] = (),
    jobs: int = 1,
    scheduler: str | None = None,
    data_dir: Folder | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Run one method on a finished comparison's problems, and write the joint table to ``out``.

    Args:
        comparison: The name of a published one, such as ``"linear"``; or a results folder ``X``
            that has its specification beside it, as ``X.toml``.
        method: An entry of a specification's ``methods``: ``{"method": "mine"}``. By default it
            runs on the seeds that all the rows were given, since only those are ranked.
        plugins: Python files with your own components.

    The other arguments are those of `run`.

    Raises:
        InputError: A name is wrong, or the problems here differ from those of the table.
    """
    earlier = read_results(_with_specification(comparison))
    store, files = open_store(out, jobs, scheduler), data_folder(data_dir)
    if store.folder.resolve() == earlier.folder.resolve():
        raise InputError(f"{out} is the comparison to join; choose another folder for the results")
    spec, folder = read_spec(specification_of(earlier.folder))
    seeds = earlier.table.groupby("label")["seed"].unique()
    shared = [seed for seed in spec.seeds if all(seed in given for given in seeds)]
    content = spec.model_dump(exclude_unset=True) | {
        "methods": [{"seeds": shared or spec.seeds, **method}],
        "plugins": [*spec.plugins, *(Path(path).expanduser().absolute() for path in plugins)],
    }
    mine = resolve(validate(content), folder)
    refuse_unavailable(mine.contenders)
    labels = {contender.label: contender for contender in mine.contenders}
    if taken := [x for x, c in labels.items() if x in seeds and not c.abilities.is_reference]:
        raise InputError(f"the table already has a row {taken[0]!r}; give yours another --label")
    rows = [row for row in earlier.table.to_dict("records") if row["label"] not in labels]
    kept = keep(earlier, rows, mine, files)
    if len(kept.rows) < len(rows):
        raise InputError(
            f"{earlier.folder} has runs on problems that its specification does not pose here; "
            "check that you have the same benchmark files and the same release"
        )
    return conduct(mine, kept, store, jobs, scheduler, files, progress)


def specification_of(folder: Path) -> Path:
    return folder.parent / f"{folder.name}.toml"


def _with_specification(comparison: Folder) -> Path:
    """As `find_results`, but an earlier ``--out linear`` does not hide the published ``linear``."""
    name = str(comparison).removesuffix(".toml")
    if name in published() and not specification_of(Path(name)).exists():
        return published()[name]
    return find_results(name)
