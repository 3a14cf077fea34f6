"""``rc.read`` against ``pandas.read_csv`` on clean numeric text: ``python benchmarks/reader.py``.

pandas only parses, and leaves the times as text. ``rc.read`` also finds the layout, reads the
times, looks for codes and lays the grid. Times are CPU seconds, the least of three turns each.
"""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import retimecausal as rc

TURNS = 3


def table(rows, columns, *, timed=True, missing=0.0):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((rows, columns)).round(4)).add_prefix("v")
    frame = frame.mask(rng.random(frame.shape) < missing)
    if timed:
        frame.insert(0, "time", pd.date_range("2020-01-01", periods=rows, freq="min"))
    return frame


# What to write, and how it is written and read by pandas.
CASES = {
    "300 × 5,000": (lambda: table(300, 5_000), {}),
    "300 × 5,000, a fifth missing": (lambda: table(300, 5_000, missing=0.2), {}),
    "300 × 5,000, whole numbers": (lambda: (table(300, 5_000, timed=False) * 99).astype(int), {}),
    "300 × 5,000, decimal commas": (lambda: table(300, 5_000), {"sep": ";", "decimal": ","}),
    "10,000 × 200": (lambda: table(10_000, 200), {}),
    "500,000 × 10": (lambda: table(500_000, 10), {}),
    "500,000 × 10, a fifth missing": (lambda: table(500_000, 10, missing=0.2), {}),
    "500,000 × 10, no times, spaces": (lambda: table(500_000, 10, timed=False), {"sep": " "}),
    "1,000,000 × 3": (lambda: table(1_000_000, 3), {}),
    "1,000,000 rows of time, variable, value": (lambda: table(100_000, 10).melt("time"), {}),
}


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def main():
    print("| Table | pandas, s | rc.read, s | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for name, (make, spelling) in CASES.items():
            make().to_csv(path, index=False, **spelling)
            readers = (partial(pd.read_csv, path, **spelling), partial(rc.read, path))
            theirs, ours = np.min([list(map(seconds, readers)) for _ in range(TURNS)], axis=0)
            print(f"| {name} | {theirs:.2f} | {ours:.2f} | {ours / theirs:.1f} |", flush=True)


if __name__ == "__main__":
    main()
