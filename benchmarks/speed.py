"""Time the default estimator beside its rivals, and over the size of the problem.

    python benchmarks/speed.py rivals     # beside PCMCI and CUTS+, at 20, 50 and 100 variables
    python benchmarks/speed.py length     # from 2,000 to 200,000 steps
    python benchmarks/speed.py width 200 400
    python benchmarks/speed.py command    # a second `retime discover` on a small file

The data is LR-gaussian-d-d-2 (or another family, with --family) at 60% missing. Each row has a
process of its own and one thread, and is timed in CPU seconds after a small fit that pays for
imports and compilation. Beside rivals, small sizes are means over 100 / d seeds, since a short fit
is the noisiest to time. Memory is the peak of the whole process.
"""

import argparse
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np  # noqa: E402

import retimecausal as rc  # noqa: E402
from retimecausal.api import Loader, Masker, Outcome, Scorer, create  # noqa: E402

FAMILIES = {"linear": "LR-gaussian-{d}-{d}-2", "nonlinear": "TANH-laplace-{d}-{edges}"}


def problem(family, d, steps, seed=0):
    name = FAMILIES[family].format(d=d, edges=2 * d)
    loader = create(Loader, "synthetic", {"steps": steps})
    (dataset,) = loader.load(name, seed=seed, data_dir=Path())
    hidden = create(Masker, "mcar").hide(dataset.data, rate=0.6, rng=np.random.default_rng(seed))
    return dataset, dataset.data.with_values(np.where(hidden, np.nan, dataset.data.values))


def fit(family, d, steps, seed, options):
    dataset, data = problem(family, d, steps, seed)
    start = time.process_time()
    graph = rc.discover(data, max_lag=dataset.max_lag, seed=seed, **options)
    return time.process_time() - start, create(Scorer, "f1").score(Outcome(graph, dataset.truth))


def measure(family, d, steps, seeds, options):
    warnings.simplefilter("ignore")
    fit(family, 4, 1000, 0, options)
    seconds, f1 = np.mean([fit(family, d, steps, seed, options) for seed in range(seeds)], axis=0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), f1


def table(family, rows, *, averaged=False):
    """Print a Markdown row for each (label, d, steps, options), as it finishes."""
    print("| Method | Variables | Steps | CPU s | Peak MiB | F1 |\n|---|--:|--:|--:|--:|--:|")
    for label, d, steps, options in rows:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            seeds = max(1, 100 // d) if averaged else 1
            seconds, mebibytes, f1 = pool.submit(measure, family, d, steps, seeds, options).result()
        cells = f"{label} | {d} | {steps:,} | {seconds:.2f} | {mebibytes:.0f} | {f1:.3f}"
        print(f"| {cells} |", flush=True)


def time_the_command():
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "small.csv")
        problem("linear", 5, 500)[1].to_frame().to_csv(file, index=False)
        times = []
        for _ in range(6):
            start = time.perf_counter()
            command = [sys.executable, "-m", "retimecausal", "discover", file]
            subprocess.run(command, check=True, capture_output=True)
            times.append(time.perf_counter() - start)
    print(f"retime discover, 500 steps of 5 variables: {np.median(times[1:]):.2f} s on the clock")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["rivals", "length", "width", "command"])
    parser.add_argument("sizes", nargs="*", type=int)
    parser.add_argument("--family", choices=FAMILIES, default="linear")
    parser.add_argument("--without", nargs="*", default=[], help="rivals to leave out")
    args = parser.parse_args()
    methods = {
        "retimecausal": {},
        "retimecausal, mechanism given": {"mechanism": args.family},
        "pcmci + linear": {"method": "pcmci", "imputer": "linear"},
        "cuts-plus": {"method": "cuts-plus"},
    }
    if args.what == "command":
        time_the_command()
    elif args.what == "rivals":
        kept = {label: o for label, o in methods.items() if o.get("method") not in args.without}
        sizes = args.sizes or (20, 50, 100)
        rows = [(label, d, 2000, options) for d in sizes for label, options in kept.items()]
        table(args.family, rows, averaged=True)
    elif args.what == "length":
        sizes = args.sizes or (2000, 20_000, 200_000)
        table(args.family, [("retimecausal", 20, steps, {}) for steps in sizes])
    else:
        table(args.family, [("retimecausal", d, 2000, {}) for d in args.sizes or (200,)])


if __name__ == "__main__":
    main()
