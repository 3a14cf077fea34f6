"""What happens when a first fit has to compile the kernels."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np
from numba.core import event

from retimecausal.estimator._estep.sampled.posterior import SampledPosterior
from retimecausal.estimator._estep.unknowns import Unknowns
from retimecausal.estimator._model.columns import CURVED, Columns
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.problem import Problem


class _FirstCompilation(event.Listener):
    def __init__(self, action: Callable[[], None]) -> None:
        self.pending = [action]

    def on_start(self, _: Any) -> None:
        while self.pending:
            self.pending.pop()()

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def on_first_compilation(action: Callable[[], None]) -> Iterator[None]:
    """Call ``action`` once, if a kernel is not found in the cache within the block."""
    with event.install_listener("numba:compile", _FirstCompilation(action)):
        yield


@contextmanager
def compiling_ahead(enabled: bool) -> Iterator[None]:
    """While a first fit compiles its linear stages, another process compiles the sampler."""

    def start() -> None:
        command = [sys.executable, "-P", "-c", f"import {__name__} as m; m.compile_sampler()"]
        quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with suppress(OSError):  # The fit then compiles it itself.
            cleanup.callback(cleanup.enter_context(subprocess.Popen(command, **quiet)).kill)

    with ExitStack() as cleanup:
        if enabled and sys.executable and not getattr(sys, "frozen", False):
            cleanup.enter_context(on_first_compilation(start))
        yield


def compile_sampler() -> None:
    """Use each of its kernels once, which leaves them in the cache."""
    rng = np.random.default_rng(0)
    values = rng.standard_normal((20, 2))
    chains, values[::3] = np.array([values, values]), np.nan
    problem, model = Problem(values, np.arange(20), 1), Model.empty(Columns(2, 1, curved=True))
    model.forms[:, 2:], model.curves[:, 2:] = CURVED, 0.1
    unknowns = Unknowns(problem, problem.missing)
    posterior = SampledPosterior(unknowns, model, chains, rng, burn_in=1, sweeps=2)
    posterior.scores(np.arange(2), model.columns, np.empty((2, 20, model.columns.width), "f4"))
