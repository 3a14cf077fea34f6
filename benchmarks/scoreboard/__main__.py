"""Fit the development problems, and set the figures beside the committed ones.

    python benchmarks/scoreboard                # all, in about ten minutes on two cores
    python benchmarks/scoreboard five rivers    # some groups

RETIME_DATA names the folder of the benchmarks and the textbook series. The figures of every run
are written to figures.csv, to be committed with the change that gave them.
"""

import argparse
import io
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
from problems import GROUPS, Group
from scipy import stats

from retimecausal.compare import Results, run

FIGURES = Path(__file__).with_name("figures.csv")
LINE, RUN = ["group", "dataset", "rate", "measure"], ["instance", "seed"]
# A paired change is marked if a t test gives it less than this p, and it is large enough to matter.
LEVEL, LEAST_CHANGE, LEAST_TIME_FACTOR = 0.05, 0.01, 1.25
LOWER_IS_BETTER = {"seconds", "shd", "absurd", "false_positive_rate"}


def measure(name: str, group: Group, out: Path, jobs: int) -> pd.DataFrame:
    """A row for each run and measure."""
    results = run(group.specification(), out / name, jobs=jobs)
    table = results.table
    ours = table[table.method == "retimecausal"].copy()
    for row in table[table.status != "ok"].query("not reference").itertuples():
        print(f"{row.status}: {row.dataset} {row.instance}, seed {row.seed}: {row.reason}")
    measures = [*group.scorers, "seconds"]
    if group.twice:
        pairs = zip(ours.run, table.run[table.method == "reseeded"], strict=True)
        ours["agreement"] = [agreement(results, *pair) for pair in pairs]
        measures.append("agreement")
    return ours.assign(group=name).melt([*LINE[:-1], *RUN], measures, "measure")


def agreement(results: Results, *runs: str) -> float:
    """The F1 of one fit's links between variables, with the other's as the truth."""
    graphs = [results.graph(key) for key in runs]
    if None in graphs:
        return np.nan
    first, second = (g.summary() & ~np.eye(g.n_variables, dtype=bool) for g in graphs)
    return 2 * (first & second).sum() / total if (total := first.sum() + second.sum()) else 1.0


def committed() -> pd.DataFrame:
    command = ["git", "show", f"HEAD:./{FIGURES.name}"]
    text = subprocess.run(command, cwd=FIGURES.parent, capture_output=True, text=True).stdout
    return read(io.StringIO(text or ",".join([*LINE, *RUN, "value"])))


def read(source: Path | io.StringIO) -> pd.DataFrame:
    return pd.read_csv(source, dtype={"instance": str, "rate": float}).fillna({"instance": ""})


def verdict(runs: pd.DataFrame) -> str:
    """Whether the runs of one measure have changed by more than their noise."""
    name, pairs = runs.measure.iloc[0], runs.dropna(subset=["value", "before"])
    changes, least = (pairs.value - pairs.before).to_numpy(float), LEAST_CHANGE
    if name == "seconds":
        changes, least = np.log(pairs.value / pairs.before.astype(float)), np.log(LEAST_TIME_FACTOR)
    if not len(changes) or abs(changes.mean()) < least:
        return ""
    if np.ptp(changes) > 0 and stats.ttest_1samp(changes, 0).pvalue > LEVEL:
        return ""
    return " better" if (changes.mean() < 0) == (name in LOWER_IS_BETTER) else " WORSE"


def describe(label: str, runs: pd.DataFrame) -> str:
    cells = []
    for name, own in runs.groupby("measure", sort=False):
        digits = 1 if name in ("seconds", "shd", "absurd") else 3
        now, before = own.value.mean(), own.before.astype(float).mean()
        cells.append(f"{name} {now:.{digits}f} ({before:.{digits}f}){verdict(own)}".ljust(32))
    return f"{label:<28} {' '.join(cells)}".rstrip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("out/scoreboard"))
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(GROUPS):
        parser.error(f"there is no group {unknown.pop()!r}")
    before = committed().rename(columns={"value": "before"})
    print("The committed figures are in brackets.")
    for name in arguments.groups or GROUPS:
        figures = measure(name, GROUPS[name], arguments.out, arguments.jobs).round(4)
        runs = figures.merge(before, "left", LINE + RUN)
        print(f"\n{describe(name.upper(), runs)}")
        for (dataset, rate), own in runs.groupby(["dataset", "rate"], sort=False):
            print(describe(f"  {dataset}, {rate:.0%}", own), flush=True)
        others = [read(FIGURES).query("group != @name")] if FIGURES.exists() else []
        table = pd.concat([*others, figures])[[*LINE, *RUN, "value"]]
        table.sort_values(LINE + RUN).to_csv(FIGURES, index=False)


if __name__ == "__main__":
    main()
