"""What the manifest says of the problems, for readers who have only the table."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from retimecausal.api import Component
from retimecausal.compare._problems import Problem
from retimecausal.compare._specification.comparison import Benchmark, Masking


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

    def datasets(self, benchmarks: Sequence[Benchmark]) -> dict[str, dict[str, str]]:
        """By label: its size, and what its loader says of its data sets."""
        return {
            benchmark.label: {
                "size": _size(self._sizes[benchmark.label]),
                "loader": benchmark.loader.name,
                "about": _about(benchmark.loader),
            }
            for benchmark in benchmarks
            if benchmark.label in self._sizes
        }


def masks(maskings: Sequence[Masking]) -> dict[str, str]:
    """By label: what its masker says of itself."""
    return {masking.label: _about(masking.masker) for masking in maskings if masking.masker}


def _about(component: Component) -> str:
    """Its docstring down to the first section, such as ``Attributes:``, as plain text."""
    prose = re.split(r"^\s*\w+:$", type(component).__doc__ or "", flags=re.MULTILINE)[0]
    return " ".join(prose.replace("`", "").split())


def _size(sizes: set[tuple[int, ...]]) -> str:
    variables, links, steps, series = map(_span, zip(*sizes, strict=True))
    return (
        f"{variables} variables, {links} true link{'s' * (links != '1')} between them, "
        f"{steps} steps" + (f" in {series} series" if series != "1" else "")
    )


def _span(counts: Sequence[int]) -> str:
    return " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))
