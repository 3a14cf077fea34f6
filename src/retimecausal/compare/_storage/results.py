"""The results folder: ``results.csv`` and ``manifest.json``."""

from __future__ import annotations

import csv
import io
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from retimecausal._errors import InputError
from retimecausal.compare._specification.schema import read_text
from retimecausal.compare._storage.store import FORMAT_VERSION, Store, check_version
from retimecausal.data._text import csv_text, undefuse
from retimecausal.graph import Graph

if TYPE_CHECKING:
    import pandas as pd

_FORMAT = "retimecausal-results"

# The columns that precede the scores.
COLUMNS: dict[str, type] = {
    "dataset": str,
    "instance": str,
    "masker": str,
    "rate": float,
    "seed": int,
    "label": str,
    "method": str,
    "imputer": str,
    "options": str,
    "reference": bool,
    "status": str,
    "reason": str,
    "seconds": float,
    "imputer_seconds": float,
    "peak_memory_mb": float,
    "data_hash": str,
    "mask_hash": str,
    "run": str,
}
SETTING = ["dataset", "masker", "rate"]
# The rows of a leaderboard meet on a problem: one data set under one mask.
PROBLEM = [*SETTING, "instance", "seed"]
Row = dict[str, Any]

# The optional tables of a manifest, each with the type of its entries.
_SECTIONS = {"methods": dict, "datasets": dict, "masks": str, "fingerprints": str}
_STATUSES = ("ok", "skipped", "failed", "timeout")


@dataclass(frozen=True, eq=False)
class Results:
    """What a comparison found.

    The methods take a value of the ``run`` column, and return ``None`` where nothing is stored.

    Attributes:
        table: ``results.csv``: a row per run, and a column per score.
        scorers: For each score, in the specification's order, whether higher is better.
        folder: Where it is stored.
        manifest: ``manifest.json``: how each row was made.
        reused: How many fits `run` found stored. It is 0 for a folder that was only read.
    """

    table: pd.DataFrame
    scorers: Mapping[str, bool]
    folder: Path
    manifest: Mapping[str, Any] = field(default_factory=dict, repr=False)
    reused: int = 0

    @property
    def kept(self) -> list[str]:
        """The labels whose rows were taken over from an earlier table, and not run."""
        return [x for x, entry in self.manifest.get("methods", {}).items() if "kept_from" in entry]

    def graph(self, run: str) -> Graph | None:
        """The graph that the method found."""
        return Store(self.folder).graph(run.partition("-")[0])

    def truth(self, run: str) -> Graph | None:
        """The graph that it was scored against."""
        return Store(self.folder).graph(run.partition("-")[2])

    def details(self, run: str) -> dict[str, Any] | None:
        """Its options, seed, versions, warnings and traceback; the same under ``imputation``."""
        store = Store(self.folder)
        if (record := store.load(run.partition("-")[0])) is None:
            return None
        imputation = store.load(record.details.get("imputation") or "")
        return record.details | {"imputation": imputation.details if imputation else None}


def read_results(folder: str | os.PathLike[str]) -> Results:
    """Open a results folder. It needs only ``results.csv`` and ``manifest.json``."""
    folder = Path(folder).absolute()
    if not (folder / "results.csv").is_file():
        advice = "run its comparison again to finish it"
        if not (folder / "runs").is_dir():
            advice = "name a folder that `retime compare --out` wrote"
        raise InputError(f"{folder} has no results.csv; {advice}")
    manifest = _read_manifest(folder)
    table = _read_table(folder / "results.csv", list(manifest["scorers"]))
    scorers = {name: up for name, up in manifest["scorers"].items() if name in table}
    return Results(table, scorers, folder, manifest)


def check_folder(folder: Path) -> None:
    """Refuse a folder where a comparison would overwrite what is not its own."""
    if (folder / "manifest.json").exists() or (folder / "results.csv").exists():
        try:
            _read_manifest(folder)
        except InputError as error:
            raise InputError(f"{error}, or choose another folder") from None


def write_results(
    store: Store, rows: Sequence[Mapping[str, Any]], scorers: Mapping[str, bool], **about: Any
) -> None:
    """Replace the table and the manifest, which also records ``about``."""
    import pandas as pd

    manifest = {"format": _FORMAT, "version": FORMAT_VERSION, "scorers": scorers, **about}
    table = pd.DataFrame(rows, columns=[*COLUMNS, *scorers])
    files = {
        store.folder / "manifest.json": (json.dumps(manifest, indent=1) + "\n").encode(),
        store.folder / "results.csv": csv_text(table).encode(errors="backslashreplace"),
    }
    store.write(files, durable=True)


def _read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / "manifest.json"
    if not path.exists():
        raise InputError(f"{folder} has a results.csv without its manifest.json; put that back")
    try:
        manifest = json.loads(read_text(path))
    except json.JSONDecodeError:
        manifest = None
    if isinstance(manifest, dict) and manifest.get("format") == _FORMAT:
        check_version(manifest.get("version"), path)
        sound = (_holds(manifest.get(key, {}), kind) for key, kind in _SECTIONS.items())
        if isinstance(manifest.get("scorers"), dict) and all(sound) and _tunings_hold(manifest):
            return manifest
    raise InputError(f"{path} is damaged or is not a comparison's manifest; restore it")


def _holds(section: object, kind: type) -> bool:
    return isinstance(section, dict) and all(isinstance(entry, kind) for entry in section.values())


def _tunings_hold(manifest: Mapping[str, Any]) -> bool:
    for entry in manifest.get("methods", {}).values():
        match entry.get("tuning"):
            case None:
                pass
            case {
                "choice": dict(),
                "scorer": str(),
                "datasets": [*_],
                "seeds": [*_],
                "tried": [*_],
            }:
                pass
            case _:
                return False
    return True


def _read_table(path: Path, scorers: Sequence[str]) -> pd.DataFrame:
    import pandas as pd

    header, lines = _read_cells(path)
    if absent := [name for name in COLUMNS if name not in header]:
        raise InputError(f"{path} lacks the column {absent[0]!r}; run its comparison again")
    kinds = COLUMNS | {name: float for name in scorers if name in header}
    columns = {}
    for name, kind in kinds.items():
        position, values = header.index(name), []
        for number, cells in lines:
            try:
                values.append(_parse(cells[position], name, kind))
            except (ValueError, KeyError):
                raise InputError(
                    f"{path}, line {number}: {cells[position]!r} is not a valid {name}; "
                    "run its comparison again to rewrite the file"
                ) from None
        columns[name] = pd.Series(values, dtype=kind)
    return pd.DataFrame(columns)


def _read_cells(path: Path) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header and the numbered rows, also of a table that a spreadsheet has saved again."""
    text = read_text(path)
    start = text.rfind("\n", 0, max(text.find("data_hash"), 0)) + 1
    separator = max(",;\t|", key=text[start:].partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text[start:]), delimiter=separator, skipinitialspace=True)
    try:
        header = [name.strip() for name in next(reader, [])]
        above = text.count("\n", 0, start)
        lines = [(above + reader.line_num, cells) for cells in reader if "".join(cells).strip()]
    except csv.Error as error:
        raise InputError(f"{path} is damaged: {error}") from None
    width = len(header) - header.count("")
    for number, cells in lines:
        if len(cells) < width or "".join(cells[len(header) :]).strip():
            raise InputError(
                f"{path}, line {number}: {len(cells)} cells under {width} columns; "
                "run its comparison again to rewrite the file"
            )
    return header, lines


def _parse(cell: str, column: str, kind: type) -> Any:
    cell = undefuse(cell.strip())
    if kind is bool:
        return {"true": True, "false": False}[cell.lower()]
    if kind is str:
        if column == "status" and cell not in _STATUSES:
            raise ValueError(cell)
        if column == "options":
            json.loads(cell or "{}")
        return cell
    # Our numbers have no thousands separators, so a comma is a spreadsheet's decimal mark.
    number = float(cell.replace(",", ".") or "nan")
    if (column == "rate" and not 0 <= number < 1) or (kind is int and not number.is_integer()):
        raise ValueError(cell)
    return kind(number)
