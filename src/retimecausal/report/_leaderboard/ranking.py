"""Rank the rows of a comparison by how they fare against each other on the same problems.

Everything is averaged in the same order: over the problems of a setting, over the settings of a
data set, and over the data sets. So a data set weighs the same however many runs it has.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from retimecausal.compare._storage.results import PROBLEM, SETTING
from retimecausal.report._leaderboard.statistics import datasets_needed, holm, signed_rank_p


@dataclass(frozen=True)
class Duel:
    """One row against another, counted in data sets. ``p_value`` is adjusted, or not tested."""

    wins: int
    ties: int
    losses: int
    p_value: float | None


@dataclass(frozen=True)
class Ranking:
    """The standing on one score.

    Attributes:
        mean_ranks: By label, best first. A row that cannot be ranked is absent.
        duels: By (row, opponent), for the pairs that met.
        tests: How many pairs the adjustment allows for.
    """

    mean_ranks: dict[str, float]
    duels: dict[tuple[str, str], Duel]
    tests: int

    @property
    def tested(self) -> bool:
        return any(duel.p_value is not None for duel in self.duels.values())

    def place(self, label: str) -> int | None:
        """1 for the best. Equal mean ranks share a place."""
        if label not in self.mean_ranks:
            return None
        return 1 + sum(other < self.mean_ranks[label] for other in self.mean_ranks.values())


def rank(runs: pd.DataFrame, scorer: str, higher_is_better: bool) -> Ranking:
    """Rank ``runs``, which hold shared problems only. Those marked ``core`` decide the ranks."""
    runs = runs[runs[scorer].notna().groupby(runs["label"]).transform("any")]
    if runs.empty:
        return Ranking({}, {}, 0)
    # A run that did not finish loses to every score. An undefined score is compared with nothing.
    merit = (runs[scorer] * (1 if higher_is_better else -1)).where(runs["finished"], -np.inf)
    merits = runs.assign(merit=merit).pivot(index=PROBLEM, columns="label", values="merit")
    merits = merits[np.isfinite(merits).any(axis=1)]

    core = runs[runs["core"]]
    core_merits = merits.loc[
        merits.index.isin(pd.MultiIndex.from_frame(core[PROBLEM])),
        merits.columns.isin(core["label"]),
    ]
    references = set(runs.loc[runs["reference"], "label"])
    return Ranking(_mean_ranks(core_merits), *_duels(merits, references))


def _leads(merits: pd.DataFrame) -> NDArray[np.float64]:
    """[data set, row, opponent]: the share of problems won less the share lost; NaN if none."""
    by_setting = {}
    for setting, block in merits.groupby(level=SETTING):
        # Rounded, so that the same score reached by different sums is a tie.
        values = block.to_numpy().round(12)
        row, opponent = values[:, :, None], values[:, None, :]
        met = (~np.isnan(row) & ~np.isnan(opponent)).sum(axis=0)
        net = (row > opponent).sum(axis=0) - (row < opponent).sum(axis=0)
        by_setting[setting] = (net / np.where(met, met, np.nan)).ravel()
    leads = pd.DataFrame(by_setting).T.groupby(level=0).mean().to_numpy()
    return leads.reshape(-1, merits.shape[1], merits.shape[1]).round(12)


def _mean_ranks(merits: pd.DataFrame) -> dict[str, float]:
    """One, plus the share of problems lost to each opponent, a tie counting half.

    That is the usual mean rank where every score is defined, and stays fair where some are not.
    """
    merits = merits.loc[:, np.isfinite(merits).any()]
    if merits.empty:
        return {}
    lead = np.ma.masked_invalid(_leads(merits)).mean(axis=0).filled(0.0)
    ranks = ((len(lead) + 1 - lead.sum(axis=1)) / 2).round(9)
    return pd.Series(ranks, merits.columns).sort_values(kind="stable").to_dict()


def _duels(merits: pd.DataFrame, references: set[str]) -> tuple[dict[tuple[str, str], Duel], int]:
    leads = _leads(merits)
    met = {
        (a, b): lead[~np.isnan(lead)]
        for (i, a), (j, b) in combinations(enumerate(merits.columns), 2)
        if not np.isnan(lead := leads[:, i, j]).all()
    }
    # Nobody asks which yardstick is the better, so those pairs cost the others no power.
    family = [pair for pair in met if not references.issuperset(pair)]
    adjusted = holm([signed_rank_p(met[pair]) for pair in family])
    p_values = {
        pair: float(p)
        for pair, p in zip(family, adjusted, strict=True)
        if len(met[pair]) >= datasets_needed(len(family))
    }
    duels = {}
    for (a, b), lead in met.items():
        duels[a, b] = _duel(lead, p_values.get((a, b)))
        duels[b, a] = _duel(-lead, p_values.get((a, b)))
    return duels, len(family)


def _duel(lead: NDArray[np.float64], p_value: float | None) -> Duel:
    wins, ties, losses = (int((np.sign(lead) == sign).sum()) for sign in (1, 0, -1))
    return Duel(wins, ties, losses, p_value)
