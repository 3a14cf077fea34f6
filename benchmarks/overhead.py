"""What the harness itself costs per run: ``python benchmarks/overhead.py``.

The method does next to nothing, so the time is that of masking, hashing, sending, storing, scoring
and writing the table. A second pass over the same folder finds every run stored.
"""

import argparse
import os
import tempfile
import time

import numpy as np
import psutil

from retimecausal import Graph, TimeSeries
from retimecausal.api import Abilities, Dataset, Loader, Method, register
from retimecausal.compare import run

STEPS, VARIABLES = 200, 5
ROWS_PER_SEED = 10  # Five of the trivial method, and the five references.


@register
class Noise(Loader):
    name = "noise"

    def load(self, name, *, seed, data_dir):
        values = np.random.default_rng(seed).standard_normal((STEPS, VARIABLES))
        return [Dataset(TimeSeries(values), Graph.from_adjacency(np.eye(VARIABLES, k=1)))]


@register
class Trivial(Method):
    name = "trivial"
    abilities = Abilities(takes_gaps=True, gives_lags=False)
    variant: int = 0

    def discover(self, data, *, max_lag, seed):
        return Graph.from_adjacency(np.eye(data.n_variables, k=1))


def cpu_seconds() -> float:
    """Of this process, and of the workers that have ended."""
    return sum(os.times()[:4])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    spec = {
        "seeds": list(range(arguments.runs // ROWS_PER_SEED)),
        "scorers": ["f1", "shd", "auroc"],
        "datasets": [{"loader": "noise", "name": "white"}],
        "masks": [{"masker": "mcar", "rates": [0.2]}],
        "methods": [{"method": "trivial", "grid": {"variant": list(range(ROWS_PER_SEED - 5))}}],
    }
    with tempfile.TemporaryDirectory() as folder:
        for title in ("first pass", "second pass"):
            clock, cpu = time.perf_counter(), cpu_seconds()
            table = run(spec, folder, jobs=arguments.jobs).table
            clock, cpu = time.perf_counter() - clock, cpu_seconds() - cpu
            print(
                f"{title}: {(table['status'] == 'ok').sum()} of {len(table)} runs ok; per run "
                f"{1000 * clock / len(table):.2f} ms on the clock, "
                f"{1000 * cpu / len(table):.2f} ms of CPU; "
                f"{psutil.Process().memory_info().rss / 2**20:.0f} MB resident"
            )


if __name__ == "__main__":
    main()
