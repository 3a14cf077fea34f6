"""The program of a worker process: take a task, perform it, answer, and forget it.

Tasks come on standard input. Each gets two answers on standard output: the process's resident
memory when the clock starts, and then the `Record`.
"""

import faulthandler
import json
import os
import pickle
import platform
import random
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module, metadata
from queue import SimpleQueue
from typing import IO, Any

import numpy as np
import psutil

from retimecausal.api import Component, Declined, Imputer, Method
from retimecausal.api._apply import apply_imputer, apply_method
from retimecausal.compare._meter import Meter
from retimecausal.compare._parcel import installed_version
from retimecausal.compare._task import Record, Task, one_line

_LIBRARIES = ("retimecausal", "numpy", "scipy", "numba", "scikit-learn")
_MOST_WARNINGS = 20
_providers = cache(metadata.packages_distributions)


def serve() -> None:
    # Keep the pipes to ourselves: a method reads nothing, and what it prints joins standard error.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()

    def answer(message: object) -> None:
        pickle.dump(message, answers)
        answers.flush()

    tasks: SimpleQueue[Task] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()
    while True:
        answer(_perform(tasks.get(), lambda: answer(psutil.Process().memory_info().rss)))


def versions(*packages: str) -> dict[str, str]:
    """The versions of Python, of the numerical libraries and of ``packages``."""
    found = {name: installed_version(name) for name in (*_LIBRARIES, *packages) if name}
    return {"python": platform.python_version(), **{n: v for n, v in found.items() if v}}


def _listen(requests: IO[bytes], tasks: SimpleQueue[Task]) -> None:
    """Pass tasks on. The pipe closes when the parent dies, and then we stop, even in mid-run."""
    try:
        with suppress(EOFError):
            while True:
                tasks.put(pickle.load(requests))
    except Exception:
        traceback.print_exc()
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)  # With whatever the method started.
    os._exit(1)


def _perform(task: Task, on_start: Callable[[], None]) -> Record:
    meter = Meter()
    details: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught:
        try:
            component = task.parcel.unpack()
            details["versions"] = versions(task.parcel.identity["package"], *_needs(component))
            for module in component.requires:
                import_module(module)
            _seed_global_generators(task.seed)
            on_start()
            record = _call(component, task, meter)
        except Declined as error:
            record = Record("skipped", " ".join(str(error).split()))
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


def _needs(component: Component) -> list[str]:
    """The packages behind the modules that a component requires."""
    return [name for module in component.requires for name in _providers().get(module, ())]


def _seed_global_generators(seed: int) -> None:
    """A method that ignores its seed must still not depend on what this worker ran before."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(seed)
