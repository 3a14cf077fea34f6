"""The sentences that say what a leaderboard covers, and how far it can be trusted."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from textwrap import shorten
from typing import NamedTuple

from retimecausal.compare import Results
from retimecausal.compare._specification.labels import labelled
from retimecausal.compare._storage.results import SETTING
from retimecausal.data._wording import counted
from retimecausal.report._leaderboard.board import Board
from retimecausal.report._leaderboard.provenance import STALE
from retimecausal.report._leaderboard.statistics import ALPHA, datasets_needed
from retimecausal.report._leaderboard.tables import CAPPED, UNDEFINED, UNFINISHED, without_score

LONGEST_REASON = 300


def scope(board: Board) -> str:
    """What was run."""
    datasets = list(dict.fromkeys(setting.dataset for setting in board.settings))
    masks = list(dict.fromkeys(setting.mask for setting in board.settings))
    where = datasets[0] if len(datasets) == 1 else counted(len(datasets), "data set")
    instances = board.shared.groupby("dataset")["instance"].nunique().max()
    if instances > 1:
        where += f" ({'up to ' * (len(datasets) > 1)}{instances} instances)"
    return (
        f"{counted(len(board.labels) - len(board.references), 'method')} and "
        f"{counted(len(board.references), 'reference')} on {where}; {_some_of(masks, 6)}; "
        f"{counted(board.shared['seed'].nunique(), 'seed')}; {counted(len(board.shared), 'run')}."
    )


def verdict(board: Board, scorer: str) -> str:
    """Whether the differences were tested, and if not, why."""
    ranking = board.rankings[scorer]
    if not ranking.tests:
        return f"Fewer than two rows can be compared on {scorer}, so nothing is tested."
    pairs = f"{counted(ranking.tests, 'pair')} of rows"
    if ranking.tested:
        return (
            f"p is from Wilcoxon's signed-rank test over data sets, with Holm's adjustment for "
            f"{pairs}. A difference with p above {ALPHA} may be chance."
        )
    most = max(
        duel.wins + duel.ties + duel.losses
        for pair, duel in ranking.duels.items()
        if not board.references.issuperset(pair)
    )
    return (
        f"Too few data sets to test the differences: {most}, where {pairs} would need "
        f"{datasets_needed(ranking.tests)}. Seeds, masks and instances of one data set are not "
        "independent, and do not count."
    )


def caveats(board: Board) -> list[str]:
    """Whatever was left out of the ranking, or is missing from the comparison."""
    notes = [*_stale(board), *_fewer_problems(board)]
    if partial := [label for label in board.labels if label not in board.overall[board.metric]]:
        notes.append(f"Not run in every ranked setting, so unranked: {_some_of(partial, 8)}.")
    if rest := [str(setting) for setting in board.settings if setting not in board.core]:
        notes.append(
            f"Overall figures cover {len(board.core)} of the {len(board.settings)} settings, as "
            f"not every ranked row was run on {_some_of([f'({name})' for name in rest])}."
        )
    nouns = {"label": "row", "dataset": "data set"}
    if hidden := [counted(n, nouns[key]) for key, n in board.merged.unselected.items() if n]:
        notes.append(f"This is a selection, ranked and tested without {' and '.join(hidden)}.")
    if board.merged.left_out:
        notes.append(f"Not in every folder, so left out: {', '.join(board.merged.left_out)}.")
    if kept := [x for x in board.labels if any(x in s.kept for s in board.merged.sources)]:
        notes.append(
            f"Kept from an earlier comparison, so perhaps timed on another machine: "
            f"{_some_of(kept)}. manifest.json says how they were made."
        )
    if not board.references:
        notes.append("These results have no reference rows to show what no learning would score.")
    return notes


def failures(board: Board) -> list[str]:
    """The runs that did not finish, on any seed, by row and status, with the commonest reason."""
    runs = board.merged.runs
    planned = runs["label"].value_counts()
    unfinished = runs[~runs["finished"]].groupby(["label", "status"], sort=False)
    return [
        f"{label}: {status} in {len(lost)} of {counted(planned[label], 'run')}, "
        f"on {_some_of(list(lost['dataset'].unique()))}. "
        f"Reason: {shorten(lost['reason'].mode()[0], LONGEST_REASON, placeholder=' …')}"
        for (label, status), lost in unfinished
    ]


def tunings(board: Board) -> list[str]:
    """How each tuned row's options were chosen."""
    lines = []
    for label in board.labels:
        for account in board.provenance.tunings.get(label, ()):
            tried, seeds = account["tried"], [str(seed) for seed in account["seeds"]]
            mean = next(each["mean"] for each in tried if each["options"] == account["choice"])
            outcome = (
                f"the first of {len(tried)} candidates, since none had a score"
                if mean is None
                else f"the best of {len(tried)} candidates, at mean {account['scorer']} {mean:.3g}"
            )
            lines.append(
                f"{labelled(label, account['choice'])}: {outcome} on "
                f"{_some_of(account['datasets'])} (seeds {_some_of(seeds, 10)}). The search took "
                f"{sum(each['seconds'] for each in tried):,.0f} CPU s, which no table counts."
            )
    return lines


def legend(board: Board) -> list[str]:
    """How to read the tables."""
    found = [e for scorer in board.scorers for e in board.estimates[scorer].values()]
    unit = "seeds"
    if board.shared.groupby(SETTING)["instance"].nunique().max() > 1:
        unit = "the instances of a data set, or over seeds where it has only one"
    lines = [
        "Rows are ranked on each problem (one data set, mask and seed), so mean ranks and mean "
        "scores can differ in order. Every data set weighs the same in both.",
        "W–T–L counts the data sets that a row won, tied and lost against the first row. "
        "CPU s is per run, with the imputer.",
        f"± is a 95% interval over {unit}. Bold is the best mean. Italic rows are references, "
        "which learn no links.",
    ]
    if any(estimate.unfinished for estimate in found):
        lines.append(
            f"{UNFINISHED} Some runs did not finish. They rank last, and the mean is of the rest."
        )
    if any(not estimate.scored and without_score(estimate) == CAPPED for estimate in found):
        lines.append(f"{CAPPED}: every run passed its limit on time, and ranks last.")
    if any(not estimate.scored and not estimate.unfinished for estimate in found):
        lines.append(
            f"{UNDEFINED}: the score is not defined or was not taken there. It is no failure."
        )
    return lines


class Term(NamedTuple):
    """A loader with its data sets, or a masker."""

    name: str
    meaning: str
    members: list[str]


def glossary(sources: Sequence[Results], datasets: Collection[str]) -> list[Term]:
    """What the folders' manifests say of ``datasets``, and of the masks."""
    described = {k: v for s in sources for k, v in s.manifest.get("datasets", {}).items()}
    loaders: dict[str, Term] = {}
    for label, entry in described.items():
        if label in datasets:
            term = loaders.setdefault(entry["loader"], Term(entry["loader"], entry["about"], []))
            term.members.append(f"{label}: {entry['size']}.")
    masks = {k: v for s in sources for k, v in s.manifest.get("masks", {}).items()}
    return [*loaders.values(), *(Term(label, about, []) for label, about in masks.items())]


def _stale(board: Board) -> list[str]:
    if not (stale := [label for label in board.labels if label in board.provenance.stale]):
        return []
    reason = board.provenance.stale[stale[0]]
    return [
        f"{STALE} marks {counted(len(stale), 'stale row')}, which today's code may not reproduce "
        f"({stale[0]}: {reason}). The command retime stale has every reason."
    ]


def _fewer_problems(board: Board) -> list[str]:
    runs = board.merged.runs
    if len(board.shared) == len(runs):
        return []
    datasets = defaultdict(list)
    for dataset, seeds in board.shared.groupby("dataset", sort=False)["seed"]:
        datasets[_some_of([str(seed) for seed in sorted(set(seeds))], 10)].append(dataset)
    which = "; ".join(
        seeds if len(datasets) == 1 else f"{seeds} on {_some_of(names)}"
        for seeds, names in datasets.items()
    )
    return [
        f"Rows are compared on the problems that all were given (seeds {which}). The other "
        f"{counted(len(runs) - len(board.shared), 'run')} count only in the all-seeds means of "
        "leaderboard.csv."
    ]


def _some_of(names: Sequence[str], limit: int = 3) -> str:
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest
