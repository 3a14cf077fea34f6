"""Everything that a leaderboard shows, worked out once for all the formats."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from retimecausal._errors import InputError, unknown
from retimecausal.compare._storage.results import PROBLEM, SETTING
from retimecausal.report._leaderboard.merge import Merged
from retimecausal.report._leaderboard.provenance import Provenance, provenance
from retimecausal.report._leaderboard.ranking import Ranking, rank
from retimecausal.report._leaderboard.statistics import margin

# Beside the scorers, under a name that none of them can have.
TIME = "CPU s"


class Setting(NamedTuple):
    """A data set under one masker at one rate."""

    dataset: str
    masker: str
    rate: float

    @property
    def mask(self) -> str:
        return "no mask" if self.masker == "none" else f"{self.masker} {100 * self.rate:.10g}%"

    def __str__(self) -> str:
        return f"{self.dataset}, {self.mask}"


class Estimate(NamedTuple):
    """A mean over the runs that have a score, with half its 95% interval. Either can be NaN.

    Of the ``unfinished`` runs, ``capped`` passed a limit on their time.
    """

    mean: float
    margin: float
    scored: int
    unfinished: int
    capped: int


@dataclass(frozen=True)
class Board:
    """A ranked comparison.

    Attributes:
        merged: All the runs.
        shared: The runs on the problems that every row of their setting was given.
        scorers: Each with whether higher is better. The first one orders the rows.
        labels: The rows, best first, and then those without a rank.
        settings: In the order of the specification.
        core: The settings that the overall figures cover.
        estimates: By score (or `TIME`), then by setting and label.
        overall: By score (or `TIME`), then by label, for the rows given all of ``core``.
    """

    merged: Merged
    shared: pd.DataFrame
    scorers: dict[str, bool]
    labels: list[str]
    references: frozenset[str]
    settings: list[Setting]
    core: list[Setting]
    rankings: dict[str, Ranking]
    estimates: dict[str, dict[tuple[Setting, str], Estimate]]
    overall: dict[str, dict[str, Estimate]]
    provenance: Provenance

    @property
    def metric(self) -> str:
        return next(iter(self.scorers))


def build_board(merged: Merged, metric: str | None = None) -> Board:
    """Rank ``merged`` by ``metric``; by default, by the first scorer that has any value."""
    if metric is None:
        metric = merged.runs[list(merged.scorers)].notna().any().idxmax()
    if metric not in merged.scorers:
        raise InputError(unknown("metric", metric, merged.scorers))
    scorers = {metric: merged.scorers[metric], **merged.scorers}

    shared = _on_shared_problems(merged.runs)
    settings = _settings(shared)
    core, contenders = _core(shared)
    seconds = shared["seconds"].astype(float) + shared["imputer_seconds"].astype(float).fillna(0)
    shared = shared.assign(
        core=pd.MultiIndex.from_frame(shared[SETTING]).isin(core) & shared.label.isin(contenders),
        **{TIME: seconds.where(shared["finished"])},
    )
    rankings = {name: rank(shared, name, higher) for name, higher in scorers.items()}
    columns = [*scorers, TIME]
    return Board(
        merged=merged,
        shared=shared,
        scorers=scorers,
        labels=list(dict.fromkeys([*rankings[metric].mean_ranks, *merged.runs["label"]])),
        references=frozenset(shared.loc[shared["reference"], "label"]),
        settings=settings,
        core=[setting for setting in settings if setting in core],
        rankings=rankings,
        estimates={name: estimate(shared, name) for name in columns},
        overall={name: _overall(shared[shared["core"]], name) for name in columns},
        provenance=provenance(merged.sources, set(merged.runs["label"])),
    )


def estimate(runs: pd.DataFrame, score: str) -> dict[tuple[Setting, str], Estimate]:
    """The mean for each setting and label.

    Its interval is over the seeds, or over the instances where a data set has several: another
    mask on the same subject is not another subject.
    """
    key = [*SETTING, "label"]
    several = runs.groupby(SETTING)["instance"].transform("nunique") > 1
    unit = runs["instance"].where(several, runs["seed"].astype(str))
    units = runs.groupby([*key, unit])[score].mean().groupby(level=key)
    groups = runs.groupby(key)
    columns = (
        units.mean(),
        margin(units.std(), units.count()),
        groups[score].count(),
        groups.size() - groups["finished"].sum(),
        groups["capped"].sum(),
    )
    return {
        (Setting(*index[:-1]), index[-1]): Estimate(*values)
        for index, *values in zip(columns[0].index, *columns, strict=True)
    }


def _overall(runs: pd.DataFrame, score: str) -> dict[str, Estimate]:
    by_setting = estimate(runs, score)
    if len({setting for setting, _ in by_setting}) == 1:
        return {label: found for (_, label), found in by_setting.items()}
    # No interval: it would measure how the data sets differ, and not how well the mean is known.
    frame = pd.DataFrame(by_setting.values()).assign(
        dataset=[setting.dataset for setting, _ in by_setting],
        label=[label for _, label in by_setting],
    )
    means = frame.groupby(["label", "dataset"])["mean"].mean().groupby("label").mean()
    counts = frame.groupby("label")[["scored", "unfinished", "capped"]].sum()
    return {
        label: Estimate(means[label], float("nan"), *numbers)
        for label, *numbers in counts.itertuples()
    }


def _settings(runs: pd.DataFrame) -> list[Setting]:
    datasets, maskers = list(runs["dataset"].unique()), list(runs["masker"].unique())
    found = [Setting(*row) for row in runs[SETTING].drop_duplicates().itertuples(index=False)]
    return sorted(found, key=lambda s: (datasets.index(s.dataset), maskers.index(s.masker), s.rate))


def _on_shared_problems(runs: pd.DataFrame) -> pd.DataFrame:
    """Keep the problems that were given to every row of their setting, however the runs ended."""
    rows_of_setting = runs.groupby(SETTING)["label"].transform("nunique")
    shared = runs[runs.groupby(PROBLEM)["label"].transform("size") == rows_of_setting]
    kept = set(_settings(shared))
    for setting in _settings(runs):
        if setting not in kept:
            raise InputError(
                f"cannot rank runs made on different data or masks together: on {setting}, no "
                "seed and instance was given to every row. Run them on some of the same seeds"
            )
    return shared


def _core(runs: pd.DataFrame) -> tuple[list[Setting], list[str]]:
    """Choose the settings to rank on, and the rows that were given all of them.

    Normally that is everything. Otherwise it is the choice that allows the most comparisons
    between methods, so that one row with few settings does not take the others' results away.
    """
    given = {label: frozenset(_settings(own)) for label, own in runs.groupby("label", sort=False)}
    references = set(runs.loc[runs["reference"], "label"])

    def contenders(settings: frozenset[Setting]) -> list[str]:
        return [label for label, own in given.items() if own >= settings]

    def comparisons(settings: frozenset[Setting]) -> tuple[int, int, int]:
        methods = len(set(contenders(settings)) - references)
        return (methods - 1) * len(settings), methods, len(settings)

    choices = [a & b for a in given.values() for b in given.values() if a & b]
    best = max(dict.fromkeys(choices), key=comparisons)
    return list(best), contenders(best)
