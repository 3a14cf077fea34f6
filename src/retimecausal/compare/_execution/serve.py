"""The program of a worker process: take a task, perform it, answer, and forget it.

Tasks come on standard input. The answers go to standard output: `Running` and `Paused` as the
clock starts and stops, and then the `Record`.
"""

import faulthandler
import json
import os
import pickle
import platform
import random
import select
import signal
import sys
import traceback
import warnings
from importlib import import_module
from typing import Any

import numpy as np

from retimecausal._errors import one_line
from retimecausal.api import Component, Declined, Imputer, Method
from retimecausal.api._apply import apply_imputer, apply_method
from retimecausal.compare._execution.meter import Meter
from retimecausal.compare._execution.task import Record, Task
from retimecausal.compare._identity.footprint import installed_version

_LIBRARIES = ("retimecausal", "numpy", "scipy", "numba", "scikit-learn")
_MOST_WARNINGS = 20


def serve() -> None:
    # Keep the pipes to ourselves: a method reads nothing, and what it prints joins standard error.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()

    def answer(message: object) -> None:
        pickle.dump(message, answers)
        answers.flush()

    _die_with_parent(answers.fileno())
    while requests.peek():
        answer(_perform(pickle.load(requests), Meter(answer)))


def versions(*packages: str) -> dict[str, str]:
    """The versions of Python, of the numerical libraries and of ``packages``."""
    found = {name: installed_version(name) for name in (*_LIBRARIES, *packages) if name}
    return {"python": platform.python_version(), **{n: v for n, v in found.items() if v}}


def _die_with_parent(pipe: int) -> None:
    """Leave a sentry that kills our process group once nobody reads ``pipe``.

    The coordinator may be killed outright, and a thread could not interrupt compiled code.
    """
    if sys.platform == "win32":
        return
    if child := os.fork():
        os.waitpid(child, 0)
        return
    if os.fork() == 0:  # Twice, so that the sentry's memory is not counted as a method's.
        os.closerange(0, pipe)
        watch = select.poll()
        watch.register(pipe, select.POLLHUP | select.POLLERR)
        watch.poll()
        os.killpg(os.getpgrp(), signal.SIGKILL)
    os._exit(0)


def _perform(task: Task, meter: Meter) -> Record:
    details: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught:
        try:
            component = task.parcel.unpack()
            identity = task.parcel.identity
            details["versions"] = versions(identity["package"], *identity["libraries"])
            for module in component.requires:
                import_module(module)
            _seed_global_generators(task.seed)
            record = _call(component, task, meter)
        except Declined as error:
            record = Record("skipped", one_line(error).removeprefix("Declined: "))
        except BaseException as error:
            record = Record("failed", one_line(error))
            details["traceback"] = traceback.format_exc()
    said = dict.fromkeys(f"{warning.category.__name__}: {warning.message}" for warning in caught)
    record.details |= {**details, "warnings": list(said)[:_MOST_WARNINGS]}
    record.seconds, record.peak_memory_mb = meter.seconds, meter.peak_memory_mb
    return record


def _call(component: Component, task: Task, meter: Meter) -> Record:
    gaps = ~task.data.observed
    if isinstance(component, Imputer):
        with meter:
            completed = apply_imputer(component, task.data, seed=task.seed)
        return Record("ok", filled=completed.values[gaps])
    assert isinstance(component, Method)
    with meter:
        found = apply_method(component, task.data, max_lag=task.max_lag, seed=task.seed)
    return Record(
        "ok",
        graph=json.dumps(found.graph.to_dict()),
        filled=found.completed.values[gaps] if found.completed and gaps.any() else None,
        details={"notes": [str(note) for note in found.notes]},
    )


def _seed_global_generators(seed: int) -> None:
    """A method that ignores its seed must still not depend on what this worker ran before."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(seed)
