"""Load and mask the data sets, one at a time. Only the coordinator ever holds a `Problem`."""

from collections.abc import Iterator
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from retimecausal._errors import InputError, one_line
from retimecausal.api import Dataset, Declined
from retimecausal.api._apply import ContractError
from retimecausal.compare._complaints import at
from retimecausal.compare._execution.task import Record
from retimecausal.compare._identity.fingerprint import fingerprint
from retimecausal.compare._identity.hashing import digest, series_digest, truth_digest
from retimecausal.compare._specification.comparison import (
    Benchmark,
    Comparison,
    Masking,
    check_size,
)
from retimecausal.compare._specification.contenders import Contender
from retimecausal.compare._specification.schema import MaxLag
from retimecausal.data import TimeSeries


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A data set under one mask, the same for every method.

    Attributes:
        columns: What every one of its rows in the results says about it.
        masked: What methods get: the values that are left, their names, and the step.
        fingerprint: Of the data before masking, the truth and the lag bound.
    """

    columns: dict[str, Any]
    dataset: Dataset
    hidden: NDArray[np.bool_]
    masked: TimeSeries
    masked_hash: str
    truth_hash: str
    fingerprint: str
    seed: int
    max_lag: MaxLag

    def lag_bound(self, contender: Contender) -> int | None:
        """The ``max_lag`` that the method is called with."""
        bound = contender.max_lag or self.max_lag
        if isinstance(bound, int):
            return bound
        return None if contender.abilities.chooses_max_lag else self.dataset.max_lag

    def imputation_key(self, contender: Contender) -> str | None:
        """The key of the imputation that the method waits for, if it waits for one."""
        if contender.imputer is None or not self.masked.has_gaps:
            return None
        return digest("imputer", contender.imputer.key, self.masked_hash, self.seed)

    def fit_key(self, contender: Contender) -> str:
        """A hash of all that decides the method's graph: not of labels, nor of the truth."""
        assert contender.method is not None
        data = self.imputation_key(contender) or self.masked_hash
        return digest(contender.method.key, data, self.seed, self.lag_bound(contender))


@dataclass(frozen=True)
class Unposed:
    """A problem that its loader or its masker could not make."""

    columns: dict[str, Any]
    seed: int
    record: Record


def count_runs(comparison: Comparison, data_dir: Path) -> int:
    """Load each data set for one seed, so that a wrong name or a bad file shows at the start."""
    runs = 0
    each = len(comparison.maskings) * sum(len(c.seeds) for c in comparison.contenders)
    for position, benchmark in enumerate(comparison.benchmarks):
        with at("datasets", position):
            try:
                for _ in _load(benchmark, comparison.seeds[0], data_dir):
                    check_size(runs := runs + each)
            except InputError:
                raise
            except Exception as error:
                raise InputError(f"loader {benchmark.loader.name!r}: {one_line(error)}") from error
    return runs


def problems(comparison: Comparison, data_dir: Path) -> Iterator[Problem | Unposed]:
    for benchmark in comparison.benchmarks:
        for seed in comparison.seeds:
            try:
                for dataset in _load(benchmark, seed, data_dir):
                    yield from _masked(comparison, benchmark, dataset, seed)
            except Exception as error:
                for masking in comparison.maskings:
                    columns = _columns(benchmark, "", masking, seed)
                    yield Unposed(columns, seed, _failure("loader", error))


def _load(benchmark: Benchmark, seed: int, data_dir: Path) -> Iterator[Dataset]:
    loader, seen = f"loader {benchmark.loader.name!r}", set()
    with chdir(benchmark.folder):
        datasets = iter(benchmark.loader.load(benchmark.name, seed=seed, data_dir=data_dir))
    while True:
        with chdir(benchmark.folder):
            if (dataset := next(datasets, None)) is None:
                break
        if dataset.instance in seen:
            raise InputError(f"{loader} gave two problems the instance {dataset.instance!r}")
        if dataset.truth.n_variables != dataset.data.n_variables:
            raise InputError(f"{loader} gave a truth and data with different variables")
        seen.add(dataset.instance)
        yield dataset
    if not seen:
        raise InputError(f"{loader} has no problem under {benchmark.name!r}")


def _masked(
    comparison: Comparison, benchmark: Benchmark, dataset: Dataset, seed: int
) -> Iterator[Problem | Unposed]:
    data, max_lag = dataset.data, benchmark.max_lag or int(dataset.max_lag)
    truth_hash = truth_digest(dataset.truth)
    data_hash = digest(series_digest(data), truth_hash, max_lag)
    data_fingerprint = fingerprint(data, truth_hash, max_lag)
    for masking in comparison.maskings:
        columns = _columns(benchmark, dataset.instance, masking, seed) | {"data_hash": data_hash}
        try:
            hidden = _draw_mask(masking, dataset, seed)
        except Exception as error:
            yield Unposed(columns, seed, _failure("masker", error))
            continue
        values = np.where(hidden, np.nan, data.values)
        masked = TimeSeries(values, data.lengths, data.names, data.step)
        yield Problem(
            columns=columns | {"mask_hash": digest(hidden)},
            dataset=dataset,
            hidden=hidden,
            masked=masked,
            masked_hash=series_digest(masked),
            truth_hash=truth_hash,
            fingerprint=data_fingerprint,
            seed=seed,
            max_lag=max_lag,
        )


def _draw_mask(masking: Masking, dataset: Dataset, seed: int) -> NDArray[np.bool_]:
    data = dataset.data
    hidden = np.zeros(data.values.shape, dtype=bool)
    if masker := masking.masker:
        # The data set enters by its shape and instance. Its label or path would tie the mask to a
        # spelling, and its values to the last bit of a generator's arithmetic.
        about = (data.lengths, data.n_variables, dataset.instance, masker.name, masking.rate, seed)
        rng = np.random.default_rng(int(digest(*about), 16))
        chosen = np.asarray(masker.hide(data, rate=masking.rate, rng=rng))
        if chosen.shape != hidden.shape or chosen.dtype != bool:
            raise ContractError(f"{masker.name!r} must return booleans of shape {hidden.shape}")
        hidden = chosen & data.observed
    hidden.flags.writeable = False
    return hidden


def _columns(benchmark: Benchmark, instance: str, masking: Masking, seed: int) -> dict[str, Any]:
    return {
        "dataset": benchmark.label,
        "instance": instance,
        "masker": masking.label,
        "rate": masking.rate,
        "seed": seed,
    }


def _failure(kind: str, error: Exception) -> Record:
    return Record(
        "skipped" if isinstance(error, Declined) else "failed", f"{kind}: {one_line(error)}"
    )
