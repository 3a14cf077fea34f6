"""Check the methods that are written here against what their authors' programs score.

    python benchmarks/parity.py [METHOD ...] [--seeds N] [--judged-only]

Prints the tables of docs/methods.md, and exits with status 1 on a miss. Finished fits are kept
under --out, so an interrupted run resumes; a change to an adapter makes its fits run again.
"""

import argparse
import hashlib
import json
import sys
import time
from collections import defaultdict
from pathlib import Path
from statistics import fmean

import numpy as np
import torch
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

import retimecausal_adapters
from retimecausal.api import Imputer, Method, create
from retimecausal.data import TimeSeries

ROOT = Path(__file__).resolve().parents[1]
PARITY = ROOT / "tests" / "parity"
ADAPTERS = Path(retimecausal_adapters.__file__).parent
REFERENCE = json.loads((PARITY / "reference.json").read_text())
SCORES = np.load(PARITY / "scores.npz")
DATA = {name: np.load(PARITY / f"{name}.npz") for name in ("var", "lorenz96")}
OFF_DIAGONAL = ~np.eye(10, dtype=bool)

AUROC_MARGIN, CORRELATION_MARGIN, WEIGHT_MARGIN = 0.03, 0.1, 1e-3
IMPUTATION_LIMITS = {"var": 0.88, "lorenz96": 0.33}
# Settings with which the authors' program itself scores below this are shown but not judged:
# their scores are largely noise, and there is only one seed of them.
WORKING_AUROC = 0.95

# For each method, our option for each of the reference's settings.
OPTIONS = {
    "dynotears": {"lambda_w": "lambda_w", "lambda_a": "lambda_a", "instantaneous": "instantaneous"},
    "cuts_plus": {
        "epochs": "epochs",
        "groups": "initial_groups",
        "layers": "gru_layers",
        "learning_rate": "predictor_lr",
        "graph_learning_rate": "graph_lr",
        "sparsity": "sparsity",
    },
    "rhino": {
        "noise": "noise",
        "sparsity": "lambda_sparse",
        "learning_rate": "lr",
        "rounds": "outer_rounds",
        "round_steps": "max_inner_steps",
    },
    "aerca": {"encoder_sparsity": "encoder_lambda", "encoder_smoothness": "encoder_gamma"},
}


def series(name, *, masked):
    values = TimeSeries(DATA[name]["x"]).standardized().values
    return TimeSeries(np.where(DATA[name]["mask"], values, np.nan) if masked else values)


def fit(run):
    """Our scores and weights at the settings of one reference run."""
    settings = run["settings"]
    options = {ours: settings[theirs] for ours, theirs in OPTIONS[run["method"]].items()}
    if options.get("noise") == "conditional_spline":
        options["noise"] = "spline"
    found = create(Method, run["method"].replace("_", "-"), options).discover(
        series(run["data"], masked=run["variant"].endswith("masked")),
        max_lag=settings.get("lags") or settings["window"],
        seed=run["seed"] or 0,
    )
    graph = getattr(found, "graph", found)
    return graph.weights if run["method"] == "dynotears" else graph.summary_scores()


def impute(name, seed):
    return create(Imputer, "timemixer").impute(series(name, masked=True), seed=seed).values


def remembered(out, method, key, compute, *arguments):
    """``compute(*arguments)`` and its CPU seconds, from disk unless the code has changed."""
    shared = "_regression.py" if method == "dynotears" else "_torch.py"
    sources = [ADAPTERS / shared, *(ADAPTERS / method).glob("*.py")]
    code = b"".join(path.read_bytes() for path in sorted(sources))
    path = out / f"{key}-{hashlib.sha256(code + repr(arguments).encode()).hexdigest()[:12]}.npz"
    if not path.exists():
        print(f"fitting {key}", file=sys.stderr)
        started = time.process_time()
        result = compute(*arguments)
        draft = path.with_suffix(".draft.npz")
        np.savez(draft, result=result, seconds=time.process_time() - started)
        draft.replace(path)
    with np.load(path) as stored:
        return stored["result"], float(stored["seconds"])


def verdict(**checks):
    misses = [name for name, passed in checks.items() if not passed]
    return f"MISS: {', '.join(misses)}" if misses else "ok"


def weight_rows(runs, out):
    for run in runs:
        weights, _ = remembered(out, "dynotears", run["key"], fit, run)
        theirs = np.stack([SCORES[f"{run['key']}__W"], *SCORES[f"{run['key']}__A"]], axis=-1)
        gap = np.abs(weights - theirs).max()
        yield run["variant"], run["data"], f"{gap:.1e}", verdict(weights=gap <= WEIGHT_MARGIN)


def score_rows(runs, out):
    by_setting = defaultdict(list)
    for run in runs:
        by_setting[run["method"], run["variant"], run["data"]].append(run)
    for (method, variant, name), group in by_setting.items():
        fits = [remembered(out, method, run["key"], fit, run) for run in group]
        truth = DATA[name]["graph"][OFF_DIAGONAL]
        auroc = fmean(roc_auc_score(truth, scores[OFF_DIAGONAL]) for scores, _ in fits)
        correlation = min(
            np.corrcoef(scores[OFF_DIAGONAL], SCORES[run["key"]][OFF_DIAGONAL])[0, 1]
            for (scores, _), run in zip(fits, group, strict=True)
        )
        seconds = fmean(seconds for _, seconds in fits)
        their_auroc = fmean(run["auroc"] for run in group)
        their_seconds = fmean(run["cpu_seconds"] for run in group)
        between_seeds = their_correlation(method, variant, name)
        outcome = verdict(
            auroc=abs(auroc - their_auroc) <= AUROC_MARGIN,
            correlation=correlation >= between_seeds - CORRELATION_MARGIN,
            time=seconds <= their_seconds,
        )
        yield (
            *(method.replace("_", "-"), variant, name, len(group)),
            f"{auroc:.3f} / {their_auroc:.3f}",
            f"{correlation:.2f} / {between_seeds:.2f}",
            f"{seconds:.1f} / {their_seconds:.1f}",
            outcome if works(method, variant) else "not judged",
        )


def their_correlation(method, variant, name):
    """The least between the reference's seeds; for a one-seed variant, the method's least."""
    spreads = [s for s in REFERENCE["seed_spread"] if (s["method"], s["data"]) == (method, name)]
    own = [s for s in spreads if s["variant"] == variant]
    return min(s["min_pearson_between_seeds"] for s in own or spreads)


def works(method, variant):
    runs = [r for r in REFERENCE["runs"] if (r["method"], r["variant"]) == (method, variant)]
    return min(run["auroc"] for run in runs) >= WORKING_AUROC


def imputation_rows(seeds, out):
    for name, limit in IMPUTATION_LIMITS.items():
        truth, hidden = series(name, masked=False).values, ~DATA[name]["mask"]
        fits = [
            remembered(out, "timemixer", f"timemixer__{name}__seed{seed}", impute, name, seed)
            for seed in range(seeds)
        ]
        error = max(np.mean((filled - truth)[hidden] ** 2) for filled, _ in fits)
        seconds = fmean(seconds for _, seconds in fits)
        yield name, seeds, f"{error:.3f}", limit, f"{seconds:.1f}", verdict(error=error <= limit)


def show(header, rows):
    """Print a Markdown table unless it is empty, and say whether it holds a miss."""
    rows = list(rows)
    if rows:
        for row in [header, ["---"] * len(header), *rows]:
            print(f"| {' | '.join(map(str, row))} |")
        print()
    return any(row[-1].startswith("MISS") for row in rows)


def main():
    names = ["dynotears", "cuts-plus", "rhino", "aerca", "timemixer"]
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("methods", nargs="*", help=f"from {', '.join(names)}; by default all")
    parser.add_argument("--seeds", type=int, default=3, choices=[1, 2, 3], help="the most seeds")
    parser.add_argument("--judged-only", action="store_true", help="skip settings that fail")
    parser.add_argument("--out", type=Path, default=ROOT / "build" / "parity")
    given = parser.parse_args()
    if unknown := set(given.methods) - set(names):
        parser.error(f"unknown method {unknown.pop()!r}; choose from {', '.join(names)}")
    chosen = [name.replace("-", "_") for name in given.methods or names]
    given.out.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    threadpool_limits(1)

    runs = [r for r in REFERENCE["runs"] if r["method"] in chosen]
    # A leaky run was shown the hidden values, which no method here can be.
    runs = [r for r in runs if (r["seed"] or 0) < given.seeds and "leaky" not in r["variant"]]
    runs = [r for r in runs if works(r["method"], r["variant"]) or not given.judged_only]
    misses = [
        show(
            ["DYNOTEARS settings", "Data", "Largest difference in a weight", "Verdict"],
            weight_rows([r for r in runs if r["method"] == "dynotears"], given.out),
        ),
        show(
            ["Method", "Settings", "Data", "Seeds", "AUROC", "Correlation", "CPU s", "Verdict"],
            score_rows([r for r in runs if r["method"] != "dynotears"], given.out),
        ),
        show(
            ["TimeMixer on", "Seeds", "Worst squared error", "Limit", "CPU s", "Verdict"],
            imputation_rows(given.seeds, given.out) if "timemixer" in chosen else [],
        ),
    ]
    return int(any(misses))


if __name__ == "__main__":
    sys.exit(main())
