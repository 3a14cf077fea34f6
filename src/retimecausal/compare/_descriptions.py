"""What the manifest says of the problems, for readers who have only the table."""

import inspect
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from retimecausal.compare._problems import Problem
from retimecausal.compare._specification.comparison import Benchmark


class Descriptions:
    """Gathers each problem's fingerprint, by ``data_hash``, and each data set's sizes."""

    def __init__(self) -> None:
        self.fingerprints: dict[str, str] = {}
        self._sizes: dict[str, set[tuple[int, ...]]] = defaultdict(set)

    def add(self, problem: Problem) -> None:
        self.fingerprints[problem.columns["data_hash"]] = problem.fingerprint
        data, truth = problem.dataset.data, problem.dataset.truth.summary()
        links = int(truth.sum() - np.trace(truth))
        sizes = (data.n_variables, links, len(data.values), len(data.lengths))
        self._sizes[problem.columns["dataset"]].add(sizes)

    def sentences(self, benchmarks: Sequence[Benchmark]) -> dict[str, dict[str, str]]:
        """By label: its size, and the first line of its loader's docstring."""
        return {
            benchmark.label: {
                "size": _size(self._sizes[benchmark.label]),
                "loader": benchmark.loader.name,
                "about": inspect.cleandoc(type(benchmark.loader).__doc__ or "").partition("\n")[0],
            }
            for benchmark in benchmarks
            if benchmark.label in self._sizes
        }


def _size(sizes: set[tuple[int, ...]]) -> str:
    variables, links, steps, series = map(_span, zip(*sizes, strict=True))
    return (
        f"{variables} variables, {links} true link{'s' * (links != '1')} between them, "
        f"{steps} steps" + (f" in {series} series" if series != "1" else "")
    )


def _span(counts: Sequence[int]) -> str:
    return " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))
