"""The tables of a leaderboard, as text that any format can set."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from retimecausal.report._board import TIME, Board, Estimate, Setting
from retimecausal.report._ranking import Duel

MAX_COLUMNS = 6
UNFINISHED, UNDEFINED, ABSENT = "†", "n/a", "–"


class Cell(NamedTuple):
    text: str
    best: bool = False
    reference: bool = False


@dataclass(frozen=True)
class Table:
    """``words`` are the positions of the columns that are not numbers."""

    title: str
    header: list[str]
    rows: list[list[Cell]]
    words: Sequence[int] = (0,)


def overall_table(board: Board) -> Table:
    """A line per row: its rank, its mean scores, and its record against the leader."""
    ranking = board.rankings[board.metric]
    ranks, places = ranking.mean_ranks, [ranking.place(label) for label in board.labels]
    columns = {
        "#": [Cell(str(place or ABSENT)) for place in places],
        "Method": _names(board),
        "Mean rank": [Cell(f"{ranks[x]:.2f}" if x in ranks else ABSENT) for x in board.labels],
    }
    for scorer in board.scorers:
        columns[heading(board, scorer)] = _scores(board, scorer, board.overall[scorer])
    columns[TIME] = [Cell(_seconds(board.overall[TIME].get(label))) for label in board.labels]
    if len(ranks) > 1:
        duels = [ranking.duels.get((label, board.labels[0])) for label in board.labels]
        columns["W–T–L v. first"] = [Cell(_record(duel)) for duel in duels]
        if ranking.tested:
            columns["p"] = [Cell(p_text(duel.p_value if duel else None)) for duel in duels]
    return _from_columns(f"Ranked by {board.metric}", columns.items(), words=(1,))


def setting_tables(board: Board, scorer: str) -> list[Table]:
    """One score in every setting, in as few narrow tables as will hold them."""
    by_dataset: dict[str, dict[str, Setting]] = defaultdict(dict)
    by_mask: dict[str, dict[str, Setting]] = defaultdict(dict)
    for setting in board.settings:
        by_dataset[setting.dataset][setting.mask] = setting
        by_mask[setting.mask][setting.dataset] = setting
    tables = []
    for title, settings in min(_chunks(by_dataset), _chunks(by_mask), key=len):
        columns = [("Method", _names(board))]
        for name, setting in settings:
            found = {x: board.estimates[scorer].get((setting, x)) for x in board.labels}
            columns.append((name, _scores(board, scorer, found)))
        table = _from_columns(f"{heading(board, scorer)}: {title}", columns)
        table.rows[:] = [row for row in table.rows if any(c.text != ABSENT for c in row[1:])]
        tables.append(table)
    return tables


def failure_table(board: Board) -> Table:
    """The runs that did not finish, on any seed, by row and status."""
    runs = board.merged.runs
    planned = runs["label"].value_counts()
    rows = []
    for (label, status), lost in runs[~runs["finished"]].groupby(["label", "status"], sort=False):
        reason = " ".join(lost["reason"].mode()[0].split())
        texts = [
            label,
            status,
            f"{len(lost)} of {planned[label]}",
            some_of(list(lost["dataset"].unique())),
            reason if len(reason) <= 140 else f"{reason[:139]}…",
        ]
        rows.append([Cell(text) for text in texts])
    header = ["Method", "Status", "Runs", "On", "Most common reason"]
    return Table("Runs that did not finish", header, rows, words=(0, 1, 3, 4))


def heading(board: Board, scorer: str) -> str:
    return f"{scorer} {'↑' if board.scorers[scorer] else '↓'}"


def decimals(board: Board, scorer: str) -> int:
    """Enough for three digits of the score's usual size: 0.912, but 14.3."""
    sizes = board.shared[scorer].abs()
    usual = sizes[sizes > 0].quantile(0.75)
    return 3 if math.isnan(usual) else max(0, 3 - math.ceil(math.log10(usual)))


def best_of(board: Board, scorer: str, found: Mapping[str, Estimate | None]) -> set[str]:
    """The rows with the best mean as printed, among those that finished every run."""
    digits = decimals(board, scorer)
    means = {
        label: round(estimate.mean, digits)
        for label, estimate in found.items()
        if estimate and estimate.scored and not estimate.unfinished
    }
    best = (max if board.scorers[scorer] else min)(means.values(), default=None)
    return {label for label, mean in means.items() if mean == best}


def p_text(p_value: float | None) -> str:
    if p_value is None:
        return ABSENT
    return "<0.001" if p_value < 0.001 else f"{p_value:.3f}"


def some_of(names: Sequence[str], limit: int = 3) -> str:
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest


def _names(board: Board) -> list[Cell]:
    return [Cell(label, reference=label in board.references) for label in board.labels]


def _scores(board: Board, scorer: str, found: Mapping[str, Estimate | None]) -> list[Cell]:
    digits, best = decimals(board, scorer), best_of(board, scorer, found)
    return [Cell(_mean(found.get(label), digits), label in best) for label in board.labels]


def _mean(estimate: Estimate | None, digits: int) -> str:
    if estimate is None:
        return ABSENT
    if not estimate.scored:
        return UNFINISHED if estimate.unfinished else UNDEFINED
    interval = "" if math.isnan(estimate.margin) else f" ±{estimate.margin:.{digits}f}"
    return f"{estimate.mean:.{digits}f}{interval}{UNFINISHED if estimate.unfinished else ''}"


def _seconds(estimate: Estimate | None) -> str:
    if estimate is None or not estimate.scored:
        return ABSENT
    return "<0.01" if estimate.mean < 0.01 else f"{estimate.mean:.{2 * (estimate.mean < 10)}f}"


def _record(duel: Duel | None) -> str:
    return f"{duel.wins}–{duel.ties}–{duel.losses}" if duel else ABSENT


def _chunks(groups: dict[str, dict[str, Setting]]) -> list[tuple[str, list[tuple[str, Setting]]]]:
    return [
        (title, list(columns.items())[start : start + MAX_COLUMNS])
        for title, columns in groups.items()
        for start in range(0, len(columns), MAX_COLUMNS)
    ]


def _from_columns(
    title: str, columns: Iterable[tuple[str, list[Cell]]], words: Sequence[int] = (0,)
) -> Table:
    header, cells = zip(*columns, strict=True)
    return Table(title, list(header), [list(row) for row in zip(*cells, strict=True)], words)
