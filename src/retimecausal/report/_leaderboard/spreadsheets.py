"""The leaderboard as CSV: our own table, and CausalRivers' submission format."""

import re
from collections import defaultdict

import pandas as pd

from retimecausal.data._text import csv_text
from retimecausal.report._leaderboard.board import Board, Estimate, estimate

_RIVER_SET = re.compile(r"causalrivers/(\w+)/(\w+)_(\d+)( \(.*\))?")
# The official leaderboard's name for a set, where it is not that of the set's folder.
_RIVER_TITLES = {"1_random": "Random+1"}


def spreadsheets(board: Board) -> dict[str, str]:
    """The text of each file, by its name."""
    return {"leaderboard.csv": _scores(board), "head-to-head.csv": _duels(board), **_rivers(board)}


def _scores(board: Board) -> str:
    """A line per score and row over everything (``dataset`` is empty), then in each setting."""
    lines, about = [], board.provenance
    for scorer, ranking in board.rankings.items():
        all_seeds = estimate(board.merged.runs, scorer)
        for label in board.labels:
            row = {"score": scorer, "label": label, "reference": label in board.references}
            row |= {"stale": label in about.stale, "choice": about.choice(label)}
            if found := board.overall[scorer].get(label):
                lines.append(row | _summary(found) | {"mean_rank": ranking.mean_ranks.get(label)})
            for setting in board.settings:
                if found := board.estimates[scorer].get((setting, label)):
                    whole = all_seeds[setting, label]
                    more = {"all_seeds_mean": whole.mean, "all_seeds_runs": whole.scored}
                    lines.append(row | setting._asdict() | _summary(found) | more)
    columns = [
        *("score", "label", "reference", "dataset", "masker", "rate", "mean", "low", "high"),
        *("runs", "unfinished", "mean_rank", "all_seeds_mean", "all_seeds_runs"),
        *("stale", "choice"),
    ]
    frame = pd.DataFrame(lines, columns=columns).astype({"all_seeds_runs": "Int64"})
    return csv_text(frame.round(8))


def _summary(found: Estimate) -> dict[str, float]:
    return {
        "mean": found.mean,
        "low": found.mean - found.margin,
        "high": found.mean + found.margin,
        "runs": found.scored,
        "unfinished": found.unfinished,
    }


def _duels(board: Board) -> str:
    lines = [
        (scorer, a, b, duel.wins, duel.ties, duel.losses, duel.p_value)
        for scorer, ranking in board.rankings.items()
        for (a, b), duel in ranking.duels.items()
        if board.labels.index(a) < board.labels.index(b)
    ]
    columns = ["score", "label", "opponent", "wins", "ties", "losses", "p_value"]
    return csv_text(pd.DataFrame(lines, columns=columns))


def _rivers(board: Board) -> dict[str, str]:
    """A submission for each region, choice of loader options and mask, since none may be mixed."""
    sheets: dict[str, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    for (setting, label), found in board.estimates.get("auroc", {}).items():
        match = _RIVER_SET.fullmatch(setting.dataset)
        # The format cannot say that a mean leaves out failures, so such a cell stays empty.
        if match and found.scored and not found.unfinished:
            region, kind, size, options = match.groups("")
            mask = "" if setting.masker == "none" else setting.mask
            name = "-".join(re.findall(r"[\w.]+", f"causalrivers {region} {options} {mask}"))
            title = _RIVER_TITLES.get(kind) or kind.replace("_", " ").capitalize()
            sheets[name][f"{title} {size}"][label] = found.mean
    files = {}
    for name, columns in sheets.items():
        frame = pd.DataFrame(columns).reindex(board.labels).dropna(how="all")
        files[f"{name}.csv"] = csv_text(frame.round(8).rename_axis(""), index=True)
    return files
