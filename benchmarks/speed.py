"""Time the default estimator beside PCMCI, and over the size of the problem.

    python benchmarks/speed.py real         # five real benchmarks; RETIME_DATA names their folder
    python benchmarks/speed.py generated    # linear and nonlinear systems of 20 and 50 variables
    python benchmarks/speed.py length       # ten times the steps, plain and with every part
    python benchmarks/speed.py width 1000   # many variables
    python benchmarks/speed.py cores        # one core against two
    python benchmarks/speed.py command      # the first `retime discover`, and a later one

Each fit has a process of its own and one thread, and is timed in CPU seconds after small fits that
pay for imports and compilation. Memory is the peak of the whole process. `cores` and `command` are
timed on the clock. PCMCI uses partial correlation, on linearly interpolated data.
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
from typing import NamedTuple

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np  # noqa: E402

import retimecausal as rc  # noqa: E402
from retimecausal.api import Loader, Masker, Outcome, Scorer, create  # noqa: E402

PCMCI = {"method": "pcmci", "imputer": "linear"}
REAL = {
    "Traffic": ("causaltime", "traffic"),
    "Medical": ("causaltime", "medical"),
    "Finance": ("finance", "random-rels_20_1A"),
    "Flood, 42 stations": ("causalrivers", "flood"),
    "DREAM3": ("dream3", "Ecoli1"),
}
NUISANCES = {"persistence": [0.4, 0.8], "weight_range": [0.25, 0.5]} | dict.fromkeys(
    ("cycle", "drift", "hidden_driver", "sensor_noise", "volatility"), True
)
EVERY_PART = {"hidden": 1} | dict.fromkeys(
    ("season", "baseline", "sensor_noise", "volatility", "interactions", "long_delays"), True
)


class Work(NamedTuple):
    loader: str
    name: str
    options: dict | None = None
    rate: float = 0.6


class Cost(NamedTuple):
    cpu: float
    clock: float
    f1: float
    mebibytes: float


def linear(d, **options):
    return Work("synthetic", f"LR-gaussian-{d}-{d}-2", options)


def nonlinear(d, **options):
    return Work("synthetic", f"TANH-laplace-{d}-{2 * d}", options)


def fit(work, seed, options):
    loader, folder = create(Loader, work.loader, work.options), os.environ.get("RETIME_DATA", "")
    (dataset,) = loader.load(work.name, seed=seed, data_dir=Path(folder))
    rng = np.random.default_rng(seed)
    hidden = create(Masker, "mcar").hide(dataset.data, rate=work.rate, rng=rng)
    data = dataset.data.with_values(np.where(hidden, np.nan, dataset.data.values))
    cpu, clock = time.process_time(), time.perf_counter()
    graph = rc.discover(data, max_lag=dataset.max_lag, seed=seed, **options)
    cpu, clock = time.process_time() - cpu, time.perf_counter() - clock
    return cpu, clock, create(Scorer, "f1").score(Outcome(graph, dataset.truth))


def warm_and_fit(work, seeds, options):
    warnings.simplefilter("ignore")
    for small in (linear(4, steps=300), nonlinear(4, steps=300)):
        fit(small, 0, options if options == PCMCI else {})
    means = np.mean([fit(work, seed, options) for seed in range(seeds)], axis=0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Cost(*means, peak / (2**20 if sys.platform == "darwin" else 2**10))


def measure(work, options=None, seeds=1):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(warm_and_fit, work, seeds, options or {}).result()


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(first, *others):
    row(first, *others)
    row("---", *["--:"] * len(others))


def beside_pcmci(rows):
    """Each row is a label, the work, its number of seeds, and the work on which PCMCI is timed."""
    header("Data", "`retimecausal`", "`pcmci`", "Ratio")
    ratios, pcmci = [], {}
    for label, work, seeds, theirs in rows:
        ours = measure(work, seeds=seeds).cpu
        if theirs.name not in pcmci:
            pcmci[theirs.name] = measure(theirs, PCMCI, seeds).cpu
        ratios.append(ours / pcmci[theirs.name])
        row(label, f"{ours:.1f}", f"{pcmci[theirs.name]:.1f}", f"{ratios[-1]:.2f}")
    return ratios


def real(_):
    """PCMCI gets a filled table of the same size at either rate, and so is timed at one."""
    rows = [
        (f"{label}, {rate:.0%}", Work(*source, rate=rate), 1, Work(*source, rate=0.2))
        for label, source in REAL.items()
        for rate in (0.2, 0.5)
    ]
    row("Geometric mean", "", "", f"{np.exp(np.log(beside_pcmci(rows)).mean()):.2f}")


def generated(sizes):
    """A short fit is the noisiest to time, so small sizes are means over several seeds."""
    beside_pcmci(
        (f"{family.__name__.capitalize()}, {d} variables", family(d), max(1, 100 // d), family(d))
        for family in (linear, nonlinear)
        for d in sizes or (20, 50)
    )


def scale(rows):
    header("Problem", "CPU s", "Peak MiB", "`f1`")
    for label, work, options in rows:
        cost = measure(work, options)
        row(label, f"{cost.cpu:.1f}", f"{cost.mebibytes:,.0f}", f"{cost.f1:.3f}")


def length(sizes):
    sizes = sizes or (2000, 20_000)
    plain = [(f"20 variables, {n:,} steps", linear(20, steps=n), {}) for n in sizes]
    messy = [
        (f"10 variables, {n:,} steps, every part", linear(10, steps=n, **NUISANCES), EVERY_PART)
        for n in sizes
    ]
    scale(plain + messy)


def width(sizes):
    scale((f"{d:,} variables, 2,000 steps", linear(d), {}) for d in sizes or (200,))


def cores(sizes):
    header("Data", "One core", "Two cores", "Gain")
    for family in (linear, nonlinear):
        for d in sizes or (50,):
            one, two = (measure(family(d), {"n_jobs": n}, seeds=2).clock for n in (1, 2))
            label = f"{family.__name__.capitalize()}, {d} variables"
            row(label, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}")


def command(_):
    """An empty cache for numba is what a new installation has."""
    with tempfile.TemporaryDirectory() as cache:
        for which in ("first", "second"):
            start, call = time.perf_counter(), ["-m", "retimecausal", "discover", rc.example_file()]
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run(
                [sys.executable, *call], check=True, capture_output=True, env=environment
            )
            print(f"The {which} `retime discover`: {time.perf_counter() - start:.1f} s")


def main():
    benchmarks = {f.__name__: f for f in (real, generated, length, width, cores, command)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=benchmarks)
    parser.add_argument("sizes", nargs="*", type=int)
    args = parser.parse_args()
    benchmarks[args.what](args.sizes)


if __name__ == "__main__":
    main()
