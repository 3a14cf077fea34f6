"""Keep rows of an earlier table beside new ones, if both were made on the same problems."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from retimecausal._errors import InputError, unknown
from retimecausal.compare._identity.changes import change
from retimecausal.compare._identity.fingerprint import agree
from retimecausal.compare._problems import Problem, Unposed, problems
from retimecausal.compare._specification.comparison import Comparison
from retimecausal.compare._specification.contenders import Contender
from retimecausal.compare._storage.results import COLUMNS, PROBLEM, Results, Row, read_results


@dataclass(frozen=True)
class Kept:
    """Rows that are not run again.

    Attributes:
        labels: The order of all the rows of a problem, kept and new.
        methods: By label, the earlier manifest's entry, and under ``kept_from`` when it was made.
        fingerprints: By ``data_hash``.
    """

    rows: Sequence[Row] = ()
    labels: Sequence[str] = ()
    methods: Mapping[str, Any] = field(default_factory=dict)
    fingerprints: Mapping[str, str] = field(default_factory=dict)

    def among(self, new: Sequence[Row]) -> Sequence[Row]:
        """All the rows, in the order that running them all would give."""
        if not self.rows:
            return new
        problem = {key: n for n, key in enumerate(dict.fromkeys(map(problem_of, new)))}
        label = {label: n for n, label in enumerate(self.labels)}
        return sorted(
            [*new, *self.rows],
            key=lambda row: (problem.get(problem_of(row), len(problem)), label[row["label"]]),
        )


def narrow(
    comparison: Comparison, only: Sequence[str], folder: Path | None, data_dir: Path
) -> tuple[Comparison, Kept]:
    """The part of a comparison that ``only`` names, and the rows of ``folder`` for the rest."""
    if not only:
        return comparison, Kept()
    wanted = [only] if isinstance(only, str) else only
    refuse_unknown("--only", wanted, comparison.contenders)
    labels = {c.label for c in comparison.contenders if names_of(c) & set(wanted)}
    return narrow_to(comparison, labels, folder, data_dir)


def narrow_to(
    comparison: Comparison, labels: Collection[str], folder: Path | None, data_dir: Path
) -> tuple[Comparison, Kept]:
    """As `narrow`, to the rows with these labels, and the references, which cost nothing."""
    chosen = [c for c in comparison.contenders if c.abilities.is_reference or c.label in labels]
    refuse_unavailable(chosen)
    part = replace(comparison, contenders=chosen)
    if folder is None or not (folder / "results.csv").exists():
        return part, Kept()

    earlier, refitted = read_results(folder), {contender.label for contender in chosen}
    others = {c.label: c for c in comparison.contenders if c.label not in refitted}
    rows = [row for row in earlier.table.to_dict("records") if row["label"] not in refitted]
    listed = [r for r in rows if r["label"] in others and r["seed"] in others[r["label"]].seeds]
    _refuse_other_options(listed, others)
    kept = keep(earlier, listed, part, data_dir)
    if rows and not kept.rows:
        raise InputError(f"no row of {folder} could be kept: it holds another comparison")
    _warn_of_differences(rows, kept, others, [scorer.name for scorer in comparison.scorers])
    return part, replace(kept, labels=[contender.label for contender in comparison.contenders])


def keep(earlier: Results, rows: Sequence[Row], comparison: Comparison, data_dir: Path) -> Kept:
    """Those of ``rows`` whose problems the comparison poses. Refuses if a problem has changed."""
    by_problem, loaded = defaultdict(list), set()
    for row in rows:
        by_problem[problem_of(row)].append(row)
        if row["mask_hash"]:
            loaded.add((row["dataset"], row["seed"]))
    fingerprints, kept = dict(earlier.manifest.get("fingerprints", {})), []
    for problem in problems(comparison, data_dir):
        own = by_problem[problem_of(problem.columns)]
        if isinstance(problem, Problem):
            fingerprints[problem.columns["data_hash"]] = problem.fingerprint
            for row in own:
                _refuse_another_problem(row, problem, fingerprints, earlier.folder)
        elif (problem.columns["dataset"], problem.seed) in loaded:
            _refuse_unposed(problem, own)
        kept += own

    scorers = [scorer.name for scorer in comparison.scorers]
    labels = list(dict.fromkeys(row["label"] for row in kept))
    origin = {key: earlier.manifest.get(key) for key in ("written", "versions")}
    entries = earlier.manifest.get("methods", {})
    return Kept(
        [_with_scores(row, scorers) for row in kept],
        [*labels, *(contender.label for contender in comparison.contenders)],
        # A row that is kept once more still dates from the comparison that ran it.
        {label: {"kept_from": origin} | entries.get(label, {}) for label in labels},
        {hashed: fingerprints[hashed] for r in kept if (hashed := r["data_hash"]) in fingerprints},
    )


def names_of(contender: Contender) -> set[str]:
    """What selects a row: its label, its method and its imputer."""
    columns = {contender.columns[key] for key in ("label", "method", "imputer")}
    return (columns | set(_component_names(contender.identities.values()))) - {""}


def refuse_unknown(flag: str, names: Iterable[str], contenders: Iterable[Contender]) -> None:
    valid = {name for contender in contenders for name in names_of(contender)}
    if wrong := [name for name in names if name not in valid]:
        raise InputError(f"{flag}: {unknown('label, method or imputer', wrong[0], valid)}")


def _component_names(identities: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """With the members of an ensemble, whose row is out of date when one of theirs is."""
    for identity in identities:
        yield identity["name"]
        yield from _component_names(identity.get("wrapped", ()))


def refuse_unavailable(contenders: Iterable[Contender]) -> None:
    for contender in contenders:
        if contender.unavailable:
            raise InputError(contender.unavailable)


def problem_of(row: Mapping[str, Any]) -> tuple[Any, ...]:
    return tuple(row[column] for column in PROBLEM)


def _refuse_other_options(rows: Sequence[Row], contenders: Mapping[str, Contender]) -> None:
    for row in rows:
        now = contenders[row["label"]].columns
        for column in ("method", "imputer", "options"):
            if row[column] != now[column]:
                raise InputError(
                    f"cannot keep {row['label']!r}: it was run with {column} {row[column]!r}, and "
                    f"the specification has {now[column]!r}. Name it with --only too"
                )


def other_problem(row: Row, problem: Problem, fingerprints: Mapping[str, str]) -> str:
    """What differs between the problem that the run was made on and ``problem``, if anything."""
    if row["data_hash"] and not agree(fingerprints.get(row["data_hash"]), problem.fingerprint):
        return "data (values, true graph or lag bound)"
    return "masks" if row["mask_hash"] not in ("", problem.columns["mask_hash"]) else ""


def _refuse_another_problem(
    row: Row, problem: Problem, fingerprints: Mapping[str, str], folder: Path
) -> None:
    if what := other_problem(row, problem, fingerprints):
        raise InputError(
            f"cannot keep the rows of {folder}: on {row['dataset']}, seed {row['seed']}, they were "
            f"made on different {what}. Run the whole comparison again"
        )


def _refuse_unposed(problem: Unposed, rows: Sequence[Row]) -> None:
    """A problem that cannot be made now is no reason to lose its rows, unless it never could."""
    if not rows or any(row["mask_hash"] for row in rows):
        where = f"{problem.columns['dataset']}, seed {problem.seed}"
        raise InputError(f"cannot check the rows to keep on {where}: {problem.record.reason}")


def _with_scores(row: Row, scorers: Sequence[str]) -> Row:
    cells = {column: row[column] for column in (*COLUMNS, *scorers) if column in row}
    if row["status"] == "ok" and (new := [name for name in scorers if name not in row]):
        note = f"kept from a table without {', '.join(new)}"
        cells["reason"] = f"{row['reason']}; {note}".removeprefix("; ")
    return cells


def _warn_of_differences(
    rows: Sequence[Row], kept: Kept, others: Mapping[str, Contender], scorers: Sequence[str]
) -> None:
    """Say, before anything runs, where the table will not be what a whole run would give."""
    dropped = Counter(row["label"] for row in rows) - Counter(row["label"] for row in kept.rows)
    findings = {
        "Runs that the specification no longer has are dropped": [
            f"{count} of {label}" for label, count in dropped.items()
        ],
        "Neither in the table nor named, so left out": [x for x in others if x not in kept.methods],
        "Kept, though their code, defaults or libraries have changed since": [
            label
            for label, entry in kept.methods.items()
            if change_in(entry, others[label], scorers)
        ],
    }
    for finding, labels in findings.items():
        if labels:
            warnings.warn(f"{finding}: {'; '.join(labels)}.", stacklevel=5)


def change_in(entry: Mapping[str, Any], contender: Contender, scorers: Sequence[str]) -> str:
    """Why the row that a manifest's ``entry`` describes is not what ``contender`` would give."""
    choice = entry.get("tuning", {}).get("choice")
    chosen = next((each for each in contender.candidates if each.point == choice), contender)
    return change(entry, chosen.identities, scorers)
