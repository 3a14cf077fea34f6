"""The leaderboard as one HTML page, which draws itself from the numbers packed into it."""

import base64
import json
import math
from typing import Any

import numpy as np
import pandas as pd

from retimecausal.compare._storage.results import SETTING
from retimecausal.graph import Graph
from retimecausal.report._html import render
from retimecausal.report._leaderboard.board import TIME, Board, Estimate
from retimecausal.report._leaderboard.captions import (
    caveats,
    failures,
    glossary,
    legend,
    scope,
    tunings,
    verdict,
)
from retimecausal.report._leaderboard.statistics import ALPHA
from retimecausal.report._leaderboard.tables import best_of, decimals, heading, without_score

# So that a page stays small enough to send, its graphs may take no more than this many bytes.
GRAPH_BUDGET = 150_000


def leaderboard_page(board: Board, markdown: str, home: str | None) -> str:
    """The page. A reader without JavaScript gets ``markdown``."""
    about = board.provenance
    examples, complete = _examples(board)
    numbers = {
        "alpha": ALPHA,
        "rows": [
            {"label": x, "reference": x in board.references}
            | {"choice": about.choice(x), "stale": about.stale.get(x)}
            for x in board.labels
        ],
        "settings": [{**setting._asdict(), "mask": setting.mask} for setting in board.settings],
        "scorers": [_scorer(board, name) for name in board.scorers],
        "time": _estimates(board, TIME),
        "examples": examples,
    }
    return render(
        "leaderboard.html",
        title=about.title,
        description=about.description,
        home=home,
        scope=scope(board),
        caveats=caveats(board),
        legend=legend(board),
        tunings=tunings(board),
        failures=failures(board),
        glossary=glossary(board.merged.sources, {setting.dataset for setting in board.settings}),
        all_examples=complete,
        markdown=markdown,
        numbers=numbers,
    )


def _scorer(board: Board, name: str) -> dict[str, Any]:
    ranking = board.rankings[name]
    position = {label: n for n, label in enumerate(board.labels)}
    return {
        "name": name,
        "heading": heading(board, name),
        "higherIsBetter": board.scorers[name],
        "decimals": decimals(board, name),
        "verdict": verdict(board, name),
        "places": [ranking.place(label) for label in board.labels],
        "ranks": [ranking.mean_ranks.get(label) for label in board.labels],
        "duels": [
            [position[a], position[b], duel.wins, duel.ties, duel.losses, _short(duel.p_value)]
            for (a, b), duel in ranking.duels.items()
            if position[a] < position[b]
        ],
        **_estimates(board, name),
    }


def _estimates(board: Board, name: str) -> dict[str, Any]:
    # Rounded here, since JavaScript rounds a half another way than the other formats do.
    digits = 4 if name == TIME else decimals(board, name)

    def number(value: float) -> float | None:
        return None if math.isnan(value) else round(float(value), digits)

    def why(estimate: Estimate) -> list[str]:
        return [] if estimate.scored else [without_score(estimate)]

    def column(found: dict[str, Estimate | None]) -> list[list[Any] | None]:
        best = set() if name == TIME else best_of(board, name, found)
        return [
            e and [number(e.mean), number(e.margin), int(e.unfinished), int(label in best), *why(e)]
            for label, e in found.items()
        ]

    return {
        "overall": column({x: board.overall[name].get(x) for x in board.labels}),
        "bySetting": [
            column({x: board.estimates[name].get((setting, x)) for x in board.labels})
            for setting in board.settings
        ],
    }


def _examples(board: Board) -> tuple[list[dict[str, Any]], bool]:
    """The graphs on each setting's first problem, and whether all of them fit the budget."""
    examples, room, complete = [], GRAPH_BUDGET, True
    runs_of = dict(iter(board.shared.groupby(SETTING)))
    for position, setting in enumerate(board.settings):
        if (example := _example(board, runs_of[setting])) is None:
            continue
        if (size := len(json.dumps(example))) > room:
            complete = False
            continue
        examples.append({"setting": position, **example})
        room -= size
    return examples, complete


def _example(board: Board, runs: pd.DataFrame) -> dict[str, Any] | None:
    # The first problem, and so one that was not chosen for anybody's score.
    instance, seed = runs.iloc[0][["instance", "seed"]]
    runs = runs[(runs["instance"] == instance) & (runs["seed"] == seed) & runs["finished"]]
    found, truth = {}, None
    for label, source, run in runs[["label", "source", "run"]].itertuples(index=False):
        if graph := board.merged.sources[source].graph(run):
            found[label] = _bits(graph)
            truth = truth or board.merged.sources[source].truth(run)
    if truth is None:
        return None
    return {
        "problem": f"seed {seed}" + (f", instance {instance}" if instance else ""),
        "names": list(truth.names),
        "truth": _bits(truth),
        "found": [found.get(label) for label in board.labels],
    }


def _bits(graph: Graph) -> str:
    return base64.b64encode(np.packbits(graph.summary()).tobytes()).decode()


def _short(p_value: float | None) -> float | None:
    return p_value and float(f"{p_value:.6g}")
