"""Several comparisons at a glance: on each data set, how far the methods are from no learning."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

from retimecausal.compare import Results
from retimecausal.report._html import render
from retimecausal.report._leaderboard.board import Board, build_board
from retimecausal.report._leaderboard.captions import glossary
from retimecausal.report._leaderboard.markdown import bullets, markdown_table
from retimecausal.report._leaderboard.merge import merge
from retimecausal.report._leaderboard.provenance import STALE
from retimecausal.report._leaderboard.selection import Selection
from retimecausal.report._leaderboard.tables import ABSENT, Cell, Table, decimals, heading

KEY = [
    "The gap is a method's lead over the best reference on that data set. References learn no "
    "links, so a method has shown something only where its gap is positive.",
    "Means are over a data set's masks, on the seeds that all its rows were given. Ahead counts "
    "the methods with a positive gap; one that did not finish every run has no mean, and no gap.",
    "Nothing here is tested. Each comparison's leaderboard has the intervals.",
    f"{STALE} marks a stale row, which today's code may not reproduce.",
]
_HEADER = ["Comparison: data set", "Score", "Best reference", "Best method", "Gap", "Ahead"]


@dataclass(frozen=True)
class Standing:
    """One data set of one comparison.

    Attributes:
        means: By label, best first, for the rows that finished every run there.
        gaps: For those that are methods; empty if no reference has the score.
        methods: How many methods were run, finished or not.
    """

    comparison: str
    dataset: str
    score: str
    digits: int
    means: dict[str, float]
    gaps: dict[str, float]
    methods: int
    best_method: str | None
    best_reference: str | None
    stale: Collection[str]

    def name(self, label: str | None) -> str:
        return f"{label} {STALE}" if label in self.stale else label or ""

    def mean(self, label: str | None) -> str:
        return ABSENT if label is None else f"{self.means[label]:.{self.digits}f}"

    def gap(self, label: str | None) -> str:
        return f"{self.gaps[label]:+z.{self.digits}f}" if label in self.gaps else ABSENT

    @property
    def ahead(self) -> str:
        ahead = sum(gap > 0 for gap in self.gaps.values())
        return f"{ahead} of {self.methods}" if self.best_reference else ABSENT


def overview(
    comparisons: Sequence[Results], metric: str | None, home: str | None
) -> dict[str, str]:
    """The text of each file. A comparison without ``metric`` is shown on its own first score."""
    standings: list[Standing] = []
    for results in comparisons:
        taken = [name for name in results.scorers if results.table[name].notna().any()]
        shown = [metric] if metric in taken else taken[:1]
        board = build_board(merge([results], Selection(scores=shown)))
        standings += _standings(results.folder.name, board)
    table = Table("Overview", _HEADER, [list(map(Cell, _line(s))) for s in standings], names=0)
    page = render(
        "overview.html",
        title="Overview",
        home=home,
        standings=standings,
        labels=sorted({label for standing in standings for label in standing.gaps}),
        reach=_reach(standings),
        key=KEY,
        glossary=glossary(comparisons, {standing.dataset for standing in standings}),
    )
    return {"overview.md": f"{markdown_table(table)}\n\n{bullets(KEY)}\n", "overview.html": page}


def _standings(comparison: str, board: Board) -> Iterator[Standing]:
    estimates, digits = board.estimates[board.metric], decimals(board, board.metric)
    sign = 1 if board.scorers[board.metric] else -1
    for dataset in dict.fromkeys(setting.dataset for setting in board.settings):
        settings = [setting for setting in board.settings if setting.dataset == dataset]
        found = {x: [estimates.get((setting, x)) for setting in settings] for x in board.labels}
        means = {
            label: fmean(e.mean for e in own if e)
            for label, own in found.items()
            if all(e and not e.unfinished and not math.isnan(e.mean) for e in own)
        }
        means = dict(sorted(means.items(), key=lambda item: -sign * item[1]))
        methods = [label for label in means if label not in board.references]
        reference = next((label for label in means if label in board.references), None)
        # Rounded as printed, so that "+0.000" is never counted as ahead.
        gaps = {
            x: round(sign * (means[x] - means[reference]), digits) for x in methods if reference
        }
        yield Standing(
            comparison,
            dataset,
            heading(board, board.metric),
            digits,
            means,
            gaps,
            sum(any(own) for label, own in found.items() if label not in board.references),
            next(iter(methods), None),
            reference,
            board.provenance.stale,
        )


def _line(standing: Standing) -> list[str]:
    best = [
        f"{standing.name(label)} {standing.mean(label)}" if label else ABSENT
        for label in (standing.best_reference, standing.best_method)
    ]
    name = f"{standing.comparison}: {standing.dataset}"
    return [name, standing.score, *best, standing.gap(standing.best_method), standing.ahead]


def _reach(standings: Sequence[Standing]) -> dict[str, float]:
    """The largest gap on each score, so that the lines of one score share a scale."""
    reach: dict[str, float] = {}
    for standing in standings:
        reach[standing.score] = max(
            [reach.get(standing.score, 0), *map(abs, standing.gaps.values())]
        )
    return {score: gap or 1.0 for score, gap in reach.items()}
