"""What a worker is asked, and what it answers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from retimecausal.compare._identity.parcel import Parcel
from retimecausal.data import TimeSeries

MB = 2**20


@dataclass(frozen=True)
class Limits:
    """What one run may spend: seconds on the clock, megabytes, and seconds of CPU time."""

    seconds: float = float("inf")
    memory_mb: float = float("inf")
    cpu_seconds: float = float("inf")

    @property
    def timeouts(self) -> tuple[str, str]:
        """The reasons of a run that is stopped by the clock, and by its CPU time."""
        return (
            f"over the time limit of {self.seconds:g} s",
            f"over the limit of {self.cpu_seconds:g} CPU s",
        )


@dataclass(frozen=True)
class Task:
    """One call of a method or an imputer. This is all that reaches the worker's process."""

    parcel: Parcel
    data: TimeSeries
    seed: int
    max_lag: int | None = None


@dataclass(frozen=True)
class Running:
    """The worker's clock runs on from ``elapsed``. What exceeds a baseline is the task's."""

    elapsed: float
    baseline: int
    cpu_baseline: float


@dataclass(frozen=True)
class Paused:
    """The worker is loading or compiling code, which the limits do not count."""


@dataclass(eq=False)
class Record:
    """How a task ended.

    Attributes:
        status: ``ok``, ``skipped``, ``failed`` or ``timeout``.
        reason: Why it is not ``ok``, in one line.
        seconds: CPU time.
        peak_memory_mb: How far it raised its process's resident memory.
        details: Options, versions, warnings, a traceback: whatever explains it, as JSON.
        graph: A method's graph, as the text of its JSON.
        filled: What was put in the gaps of the task's data, row by row.
    """

    status: str
    reason: str = ""
    seconds: float | None = None
    peak_memory_mb: float | None = None
    details: dict[str, Any] = field(default_factory=dict)
    graph: str | None = None
    filled: NDArray[np.float64] | None = None

    @property
    def ok(self) -> bool:
        return self.status == "ok"

    def is_final(self, limits: Limits) -> bool:
        """Whether another try would end alike. A busy machine changes the clock, not CPU time."""
        return self.ok or (self.status, self.reason) == ("timeout", limits.timeouts[1])
