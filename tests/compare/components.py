"""A plugin file of small components, some of which misbehave on request."""

import ctypes
import gc
import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np

from retimecausal import Graph, TimeSeries
from retimecausal.api import (
    Abilities,
    Dataset,
    Declined,
    Discovery,
    Imputer,
    Loader,
    Method,
    Scorer,
)


def note(diary, text):
    if diary:
        with Path(diary).open("a") as file:
            file.write(f"{text}\n")


class Toy(Loader):
    """x0 drives x1 at lag 1, though the stated truth can be another link."""

    name = "toy"
    link: tuple[int, int] = (0, 1)
    instances: int = 1

    def load(self, name, *, seed, data_dir):
        truth = np.zeros((3, 3, 2), dtype=bool)
        truth[(*self.link, 1)] = True
        for instance in range(self.instances):
            values = np.random.default_rng([seed, instance]).standard_normal((200, 3))
            values[1:, 1] += 2 * values[:-1, 0]
            yield Dataset(TimeSeries(values), Graph.from_adjacency(truth), instance=str(instance))


class Stored(Loader):
    name = "stored"

    def load(self, name, *, seed, data_dir):
        yield Dataset(TimeSeries(np.loadtxt(name)), Graph.from_adjacency(np.eye(3, k=1)))


class Correlation(Method):
    """Thresholds lagged correlations, after doing whatever ``mischief`` names on ``on_seed``."""

    name = "correlation"
    abilities = Abilities(takes_gaps=True)
    threshold: float = 0.3
    diary: str = ""
    mischief: str = ""
    on_seed: int = 100
    unless_exists: str = ""

    def discover(self, data, *, max_lag, seed):
        note(self.diary, f"{seed} {os.getpid()} {os.getppid()}")
        forgiven = self.unless_exists and Path(self.unless_exists).exists()
        if self.mischief and seed == self.on_seed and not forgiven:
            MISCHIEF[self.mischief]()
        windows = np.nan_to_num(data.standardized().windows(max_lag))
        scores = np.abs(np.einsum("tlc,te->cel", windows, windows[:, 0])) / len(windows)
        scores[:, :, 0] = 0
        # From the global generator, which the harness must have seeded.
        scores += 1e-9 * np.random.random(scores.shape)  # noqa: NPY002
        return Discovery(
            Graph(scores > self.threshold, scores),
            completed=data.with_values(np.nan_to_num(data.values, nan=7.0)),
        )


def _throw(error):
    raise error


def _hoard():
    hoard = [np.ones(2**22) for _ in range(8)]
    time.sleep(600)
    return hoard


def _spin():
    while True:
        pass


def _chatter():
    print("chatter")  # noqa: T201
    os.write(1, b"chatter\n" * 20_000)
    warnings.warn("careful", stacklevel=1)


MISCHIEF = {
    "raise": lambda: _throw(ZeroDivisionError("on purpose")),
    "decline": lambda: _throw(Declined("not this one")),
    "exit": lambda: sys.exit(3),
    "die": lambda: os._exit(3),
    "abort": lambda: os.kill(os.getpid(), 9),
    "hang": lambda: ctypes.PyDLL(None).sleep(600),  # It holds the GIL, as compiled code can.
    "spin": _spin,
    "nap": lambda: time.sleep(1),
    "hoard": _hoard,
    "spike": lambda: np.ones(2**25).sum(),
    "chatter": _chatter,
    "malloc": lambda: _throw(LookupError(os.environ.get("MALLOC_TRIM_THRESHOLD_"))),
    "import": lambda: __import__("slow_to_import"),
}


class Snoop(Method):
    """Reports every array and graph that it can reach, and the sizes of its thread pools."""

    name = "snoop"
    abilities = Abilities(takes_gaps=True)

    def discover(self, data, *, max_lag, seed):
        from threadpoolctl import threadpool_info

        gc.collect()
        reach = gc.get_objects()
        for frame in sys._current_frames().values():
            while frame:
                reach += [*frame.f_locals.values(), *frame.f_globals.values()]
                frame = frame.f_back
        seen, numbers, graphs = {}, set(), 0
        while reach:
            if id(found := reach.pop()) in seen:
                continue
            seen[id(found)] = found
            graphs += type(found) in (Graph, Dataset)
            if type(found) is np.ndarray:
                reach.append(found.base)
                if found.dtype == float:
                    numbers.update(found[np.isfinite(found)].tolist())
            else:
                reach += gc.get_referents(found)
        threads = max(pool["num_threads"] for pool in threadpool_info())
        nothing = np.zeros((3, 3, max_lag + 1))
        return Discovery(Graph(nothing, nothing), notes=[graphs, threads, *numbers])


class Chooser(Method):
    name = "chooser"
    abilities = Abilities(takes_gaps=True, chooses_max_lag=True)

    def discover(self, data, *, max_lag, seed):
        return Graph.from_adjacency(np.zeros((3, 3, (max_lag or 9) + 1)))


class Exotic(Chooser):
    name = "exotic"
    requires = {"a_module_nobody_has": "exotic-package"}  # noqa: RUF012


class Dependent(Chooser):
    name = "dependent"
    requires = {"rich.errors": "rich"}  # noqa: RUF012


class Constant(Imputer):
    name = "constant"
    value: float = 0.0
    diary: str = ""

    def impute(self, data, *, seed):
        note(self.diary, seed)
        return data.with_values(np.where(data.observed, data.values, self.value))


class MeanImputed(Scorer):
    name = "mean_imputed"

    def score(self, outcome):
        if outcome.imputed is None:
            return None
        assert outcome.imputed.shape == outcome.data.values[outcome.hidden].shape
        return outcome.imputed.mean()


class Faulty(Scorer):
    name = "faulty"

    def score(self, outcome):
        raise KeyError("no such thing")
