"""Measure the check of the fit, the intervals, and how often each grade is right.

    python benchmarks/trust.py check       # how often the check fails, with the parts switched off
    python benchmarks/trust.py intervals   # the coverage of effects, forecasts and curves
    python benchmarks/trust.py grades      # on the benchmarks in RETIME_DATA; or name some
    python benchmarks/trust.py stored comparisons/netsim   # the same, from a comparison's runs

Each prints a Markdown table, a row at a time. Seeds from 100 up served for development.
"""

import argparse
import os
import warnings
from collections import Counter
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402

import retimecausal as rc  # noqa: E402
from retimecausal.api import Loader, create  # noqa: E402
from retimecausal.compare import read_results  # noqa: E402

DATA = Path(os.environ.get("RETIME_DATA", "."))
PARTS = ("season", "baseline", "hidden", "sensor_noise", "volatility", "interactions")
OFF = dict.fromkeys((*PARTS, "long_delays"), False)
NUISANCES = {
    "cycle": "season",
    "drift": "baseline",
    "level_shifts": "baseline",
    "hidden_driver": "hidden",
    "volatility": "volatility",
}
BENCHMARKS = {
    "Finance": ("finance", ["random-rels_20_1A", "random-rels_40_1_3", "nocause"], {}),
    "Feedback": (
        "feedback",
        ["Network1_amp", "Network4_amp", "Network6_amp", "Network9_amp_amp"],
        {},
    ),
    "NetSim": ("netsim", ["sim1", "sim2", "sim3"], {}),
    "Lorenz-96": ("lorenz96", ["10"], {}),
    "Medical": ("causaltime", ["medical"], {"series": 120}),
    "Traffic": ("causaltime", ["traffic"], {"series": 120}),
    "DREAM3": ("dream3", ["Ecoli1"], {}),
    "Flood": ("causalrivers", ["flood/random_5"], {"sample": 6}),
}
GRADES = ("strong", "likely", "weak")


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells):
    row(*cells)
    row("---", *["--:"] * (len(cells) - 1))


def with_gaps(values, rate, seed):
    return np.where(np.random.default_rng(seed).random(values.shape) < rate, np.nan, values)


def generated(seed, steps=2000, **nuisances):
    options = {"persistence": [0.4, 0.8], "weight_range": [0.25, 0.5], "steps": steps}
    loader = create(Loader, "synthetic", options | nuisances)
    (dataset,) = loader.load("LR-gaussian-10-12-2", seed=seed, data_dir=DATA)
    return dataset


def check(first, count, _):
    heading("Added", "Missing", "Fits", "Failed", "Named the part")
    for nuisance, kind in {"nothing": None, **NUISANCES}.items():
        for rate in (0, 0.5):
            seeds, checks = range(first, first + count * (1 if kind else 10)), []
            for seed in seeds:
                values = generated(seed, **({nuisance: True} if kind else {})).data.values
                model = rc.ReTimeCausal(2, random_state=seed, **OFF)
                checks.append(model.fit(with_gaps(values, rate, seed)).check_)
            named = sum(kind in (finding.kind for finding in c.findings) for c in checks)
            failed = sum(not each.passed for each in checks)
            row(nuisance, f"{rate:.0%}", len(seeds), failed, named if kind else "")


def responses(weights, horizon):
    """(step, cause, effect), for [cause, effect, lag] weights without lag 0."""
    steps = [np.eye(len(weights))]
    for _ in range(horizon):
        steps.append(sum(r @ w for r, w in zip(steps[::-1], weights.T[1:].mT, strict=False)))
    return np.array(steps)


def covered(frame, truth):
    return list((frame["lower"].to_numpy() <= truth) & (truth <= frame["upper"].to_numpy()))


def intervals(first, count, _):
    heading("95% interval", "Missing", "Fits", "Values", "Covered")
    for rate in (0, 0.4):
        hits, seeds = {"Effect": [], "Held effect": [], "Forecast": []}, range(3 * count)
        for seed in (first + k for k in seeds):
            dataset = generated(seed, steps=2010)
            past, future = np.split(dataset.data.values, [2000])
            model = rc.ReTimeCausal(2, random_state=seed).fit(with_gaps(past, rate, seed))
            weights, forecast = dataset.truth.weights, model.forecast(10)
            truth = responses(weights, 8)
            for cause, effect in np.argwhere(truth.any(axis=0) & ~np.eye(10, dtype=bool)).tolist():
                cut = weights * (np.arange(10) != cause)[:, None]
                held = responses(cut, 8)[:, cause, effect].cumsum()
                for name, true in (("Effect", truth[:, cause, effect]), ("Held effect", held)):
                    frame = model.effect(cause, effect, 8, held=name != "Effect")
                    hits[name] += covered(frame[true != 0], true[true != 0])
            for name, values in zip(model.graph_.names, future.T, strict=True):
                hits["Forecast"] += covered(forecast[name], values)
        for name, each in hits.items():
            row(name, f"{rate:.0%}", len(seeds), len(each), f"{np.mean(each):.1%}")
    for rate in (0, 0.4, 0.85):
        nonlinear(range(first, first + 2 * count), rate)


def nonlinear(seeds, rate):
    """A skewed cause with gaps acts through a curve that is no spline."""
    hits = {"Nonlinear effect": [], "Curve": [], "Curve, outer 5% of readings": []}

    def curve(x):
        return 2 * np.tanh(x - 1.5)

    for seed in seeds:
        rng = np.random.default_rng(seed)
        cause, many = rng.gamma(2, size=1000), rng.gamma(2, size=10**6)
        effect = np.roll(curve(cause), 1) + rng.standard_normal(1000)
        values = np.column_stack([with_gaps(cause, rate, seed + 1), effect])
        model = rc.ReTimeCausal(1, random_state=seed, mechanism="nonlinear").fit(values)
        true = (curve(many + 1) - curve(many)).mean()
        hits["Nonlinear effect"] += covered(model.effect(0, 1, 1)[1:], true)
        for fitted in (c for c in model.curves_ if (c.cause, c.effect) == ("x0", "x1")):
            error = fitted.y - curve(fitted.x) + np.nanmean(curve(values[:, 0]))
            inside = np.abs(error) <= 2 * fitted.standard_error
            hits["Curve"] += list(inside)
            hits["Curve, outer 5% of readings"] += list(inside[fitted.x > np.quantile(many, 0.95)])
    for name, each in hits.items():
        row(name, f"{rate:.0%} of the cause", len(seeds), len(each), f"{np.mean(each):.1%}")


def problems(name):
    """Each (data, true graph, lag bound) of a benchmark."""
    if name in BENCHMARKS:
        loader, names, options = BENCHMARKS[name]
        for each in names:
            for found in create(Loader, loader, options).load(each, seed=0, data_dir=DATA):
                yield found.data, found.truth.summary(), found.max_lag
    elif name == "Air quality":
        values, truth = (np.load(DATA / f"air_quality/{file}.npy") for file in ("data", "graph"))
        yield rc.read(values[:1000, :18]), truth[:18, :18] > 0, 3
    elif name == "IT":
        data = rc.read(DATA / "it_monitoring/preprocessed_2.csv", keep="all")
        links = pd.read_csv(DATA / "it_monitoring/structure.txt", sep=r"\s+", header=None)
        yield data, among(data.names, links), 3
    elif name == "Coolant":
        data = rc.read(DATA / "causrca/coolant.csv")
        yield data, among(data.names, pd.read_csv(DATA / "causrca/links.csv")), 3


def among(names, links):
    pairs = set(zip(links.iloc[:, 0], links.iloc[:, 1], strict=True))
    return np.array([[(cause, effect) in pairs for effect in names] for cause in names])


def tally(name, graphs_and_truths):
    """A pair has its best link's grade. An undirected one is right if either direction is."""
    found, right, fits = Counter(), Counter(), 0
    for graph, truth in graphs_and_truths:
        edges, fits = graph.edges().query("cause != effect"), fits + 1
        edges = edges.sort_values("grade", key=lambda grades: grades.map(GRADES.index))
        for link in edges.drop_duplicates(["cause", "effect"]).itertuples():
            i, j = graph.names.index(link.cause), graph.names.index(link.effect)
            found[link.grade] += 1
            right[link.grade] += bool(truth[i, j] or (truth[j, i] and not link.directed))
    row(name, fits, *(f"{right[grade]} of {found[grade]}" for grade in GRADES))


def grades(_first, _count, names):
    heading("Benchmark", "Fits", *GRADES)
    for name in names or [*BENCHMARKS, "Air quality", "IT", "Coolant"]:
        fits = (
            (rc.ReTimeCausal(max_lag, random_state=0).fit(data).graph_, truth)
            for data, truth, max_lag in problems(name)
        )
        tally(name, fits)


def stored(_first, _count, folders):
    """From the graphs that ``retime compare`` has stored, at all their rates of missing cells."""
    heading("Data", "Fits", *GRADES)
    for results in map(read_results, folders):
        table = results.table.query("label == 'retimecausal' and status == 'ok'")
        for name, runs in table.groupby("dataset")["run"]:
            pairs = ((results.graph(run), results.truth(run)) for run in runs)
            tally(name, ((g, truth.summary()) for g, truth in pairs if g and g.grades is not None))


def main():
    measures = {"check": check, "intervals": intervals, "grades": grades, "stored": stored}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=measures)
    parser.add_argument("benchmarks", nargs="*")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=10, help="cheap cases get a multiple of it")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    measures[args.what](args.first_seed, args.seeds, args.benchmarks)


if __name__ == "__main__":
    main()
