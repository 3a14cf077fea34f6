"""The tables of a leaderboard, as text that any format can set."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from retimecausal.report._leaderboard.board import TIME, Board, Estimate
from retimecausal.report._leaderboard.ranking import Duel

WIDTH = 120
UNFINISHED, CAPPED, UNDEFINED, ABSENT = "†", "over cap", "n/a", "–"


class Cell(NamedTuple):
    text: str
    best: bool = False
    reference: bool = False


Column = tuple[str, list[Cell]]


@dataclass(frozen=True)
class Table:
    """The column at position ``names`` holds the labels, and the others numbers."""

    title: str
    header: list[str]
    rows: list[list[Cell]]
    names: int


def all_tables(board: Board) -> list[Table]:
    """The overall standing, and the ranking score in each setting."""
    by_setting = _setting_tables(board) if len(board.settings) > 1 else []
    return [*_overall_tables(board), *by_setting]


def _overall_tables(board: Board) -> list[Table]:
    """A line per row: its mean scores, its rank, and its record against the leader."""
    ranking = board.rankings[board.metric]
    ranks = [ranking.mean_ranks.get(label) for label in board.labels]
    left = [("#", [Cell(str(ranking.place(x) or ABSENT)) for x in board.labels]), _names(board)]
    right = [("Mean rank", [Cell(f"{rank:.2f}" if rank else ABSENT) for rank in ranks])]
    if len(ranking.mean_ranks) > 1:
        duels = [ranking.duels.get((label, board.labels[0])) for label in board.labels]
        right.append(("W–T–L", [Cell(record_text(duel)) for duel in duels]))
        if ranking.tested:
            right.append(("p", [Cell(p_text(duel)) for duel in duels]))
    right.append((TIME, [Cell(seconds_text(board.overall[TIME].get(x))) for x in board.labels]))

    scores = [(heading(board, x), _scores(board, x, board.overall[x])) for x in board.scorers]
    first = _pack(scores, beside=[*left, *right])[0]
    more = _pack(scores[len(first) :], beside=[_names(board)])
    return [
        _from_columns(f"Ranked by {board.metric}", [*left, *first, *right], names=1),
        *(_from_columns("More scores", [_names(board), *columns]) for columns in more),
    ]


def _setting_tables(board: Board) -> list[Table]:
    """A table per data set or a table per mask, whichever makes fewer."""
    by_dataset, by_mask = defaultdict(list), defaultdict(list)
    for setting in board.settings:
        found = {x: board.estimates[board.metric].get((setting, x)) for x in board.labels}
        cells = _scores(board, board.metric, found)
        by_dataset[setting.dataset].append((setting.mask, cells))
        by_mask[setting.mask].append((setting.dataset, cells))
    layouts = [
        [
            _from_columns(f"{heading(board, board.metric)}: {title}", [_names(board), *some])
            for title, columns in groups.items()
            for some in _pack(columns, beside=[_names(board)])
        ]
        for groups in (by_dataset, by_mask)
    ]
    return [
        replace(table, rows=[row for row in table.rows if {c.text for c in row[1:]} != {ABSENT}])
        for table in min(layouts, key=len)
    ]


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
        label: round(float(estimate.mean), digits)
        for label, estimate in found.items()
        if estimate and estimate.scored and not estimate.unfinished
    }
    best = (max if board.scorers[scorer] else min)(means.values(), default=None)
    return {label for label, mean in means.items() if mean == best}


def _names(board: Board) -> Column:
    name = board.provenance.name
    return "Method", [Cell(name(x), reference=x in board.references) for x in board.labels]


def _scores(board: Board, scorer: str, found: Mapping[str, Estimate | None]) -> list[Cell]:
    digits, best = decimals(board, scorer), best_of(board, scorer, found)
    return [Cell(mean_text(found.get(label), digits), label in best) for label in board.labels]


def mean_text(estimate: Estimate | None, digits: int) -> str:
    if estimate is None:
        return ABSENT
    if not estimate.scored:
        return without_score(estimate)
    interval = "" if math.isnan(estimate.margin) else f" ±{estimate.margin:.{digits}f}"
    return f"{estimate.mean:.{digits}f}{interval}{UNFINISHED if estimate.unfinished else ''}"


def without_score(estimate: Estimate) -> str:
    """What stands for a mean of no runs."""
    if not estimate.unfinished:
        return UNDEFINED
    return CAPPED if estimate.capped == estimate.unfinished else UNFINISHED


def seconds_text(estimate: Estimate | None) -> str:
    if estimate is None or not estimate.scored:
        return ABSENT
    return "<0.01" if estimate.mean < 0.01 else f"{estimate.mean:.{2 * (estimate.mean < 10)}f}"


def p_text(duel: Duel | None) -> str:
    if duel is None or duel.p_value is None:
        return ABSENT
    return "<0.001" if duel.p_value < 0.001 else f"{duel.p_value:.3f}"


def record_text(duel: Duel | None) -> str:
    return f"{duel.wins}–{duel.ties}–{duel.losses}" if duel else ABSENT


def _pack(columns: list[Column], beside: list[Column]) -> list[list[Column]]:
    """Deal ``columns`` into tables that, with those ``beside`` them, fit a terminal."""

    def width(column: Column) -> int:
        header, cells = column
        return 3 + max(len(header), *(len(cell.text) + 4 * cell.best for cell in cells))

    tables: list[list[Column]] = []
    for column in columns:
        if tables and sum(map(width, [*beside, *tables[-1], column])) < WIDTH:
            tables[-1].append(column)
        else:
            tables.append([column])
    return tables


def _from_columns(title: str, columns: list[Column], names: int = 0) -> Table:
    header, cells = zip(*columns, strict=True)
    return Table(title, list(header), [list(row) for row in zip(*cells, strict=True)], names)
