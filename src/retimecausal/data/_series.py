"""The series type that every other part of the package exchanges."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from retimecausal._errors import InputError

_COUNTABLE = ("day", "week", "month", "year")


@dataclass(frozen=True)
class Step:
    """The time from one row to the next: ``Step(15, "min")``, ``Step(1, "month")``.

    The unit is empty where times are plain numbers, and ``"working day"`` where Monday is one
    step after Friday.
    """

    size: float
    unit: str = ""

    def __mul__(self, steps: int) -> Step:
        return Step(self.size * steps, self.unit)

    def __str__(self) -> str:
        plural = "s" if self.size != 1 and self.unit.endswith(_COUNTABLE) else ""
        return f"{self.size:.10g} {self.unit}{plural}".strip()


@dataclass(frozen=True, eq=False, repr=False)
class TimeSeries:
    """One or more series of the same variables on a regular grid, with NaN in the gaps.

    The series lie end to end in ``values``; no lag reaches from one into the next. The values
    are copied on construction and are read-only.

    Attributes:
        values: (rows, d) floats.
        lengths: The rows of each series. By default there is one series.
        names: One per variable; ``x0, x1, ...`` by default.
        step: The time between rows, where it is known.
        index: A pandas index with the time (and id) of each row, where they are known.
        notes: What was done to the user's table to get here, one sentence each.
        censored: (rows, d), -1 where the reading is only known to be below the cell's value, as
            for ``<3.5``, and 1 where above; ``None`` if there is no such cell. The cell holds the
            limit, so a change of units in `with_values` carries the limit along.
        interpolated: (rows, d), true for the gaps that held straight lines; ``None`` if none did.
        kept: The variables that are used even if they follow from others.
    """

    values: NDArray[np.float64]
    lengths: Sequence[int] = ()
    names: Sequence[str] = ()
    step: Step | None = None
    index: Any = None
    notes: Sequence[str] = ()
    _: KW_ONLY
    censored: NDArray[np.int8] | None = None
    interpolated: NDArray[np.bool_] | None = None
    kept: Sequence[str] = ()

    def __post_init__(self) -> None:
        values = np.array(np.ma.filled(_floats(self.values), np.nan), order="C")
        if values.ndim != 2:
            raise InputError(f"a series has shape (steps, variables), not {values.shape}")
        values.flags.writeable = False
        lengths = tuple(int(n) for n in self.lengths) or (len(values),)
        if sum(lengths) != len(values) or min(lengths) < 0:
            raise InputError(f"the lengths of the series do not add up to the {len(values)} rows")
        names = variable_names(self.names, values.shape[1])
        if np.isinf(values).any():
            row, column = np.argwhere(np.isinf(values))[0]
            raise InputError(f"column {names[column]!r} is infinite in row {row} (counted from 0)")
        settled: dict[str, Any]
        settled = {"values": values, "lengths": lengths, "names": names, "notes": (*self.notes,)}
        settled["kept"] = (*self.kept,)
        if self.censored is not None:
            if np.shape(self.censored) != values.shape:
                raise InputError(f"censored needs the shape of the values, {values.shape}")
            settled["censored"] = _marks(np.sign(self.censored).astype(np.int8) * ~np.isnan(values))
        if self.interpolated is not None:
            fits = np.shape(self.interpolated) == values.shape
            settled["interpolated"] = _marks(np.isnan(values) & self.interpolated) if fits else None
        for field, value in settled.items():
            object.__setattr__(self, field, value)

    @classmethod
    def from_arrays(cls, arrays: Sequence[ArrayLike], **details: Any) -> TimeSeries:
        """Join several (steps, d) arrays; ``details`` are the other attributes."""
        series = [_floats(array) for array in arrays]
        if len({array.shape[1:] for array in series}) != 1 or series[0].ndim != 2:
            shapes = ", ".join(str(array.shape) for array in series[:6]) or "none"
            raise InputError(f"series need shape (steps, variables), all alike; got {shapes}")
        return cls(np.ma.concatenate(series), [len(array) for array in series], **details)

    @property
    def n_variables(self) -> int:
        """The number of columns, d."""
        return self.values.shape[1]

    @property
    def observed(self) -> NDArray[np.bool_]:
        """(rows, d), true where there is a value."""
        return ~np.isnan(self.values)

    @property
    def has_gaps(self) -> bool:
        """Whether any cell is NaN."""
        return bool(np.isnan(self.values).any())

    @property
    def series(self) -> list[NDArray[np.float64]]:
        """Each series as a (steps, d) view."""
        return np.split(self.values, np.cumsum(self.lengths)[:-1])

    @cached_property
    def positions(self) -> NDArray[np.intp]:
        """For each row, how many rows of its own series come before it."""
        starts = np.cumsum(self.lengths) - self.lengths
        return np.arange(len(self.values)) - np.repeat(starts, self.lengths)

    def windows(self, max_lag: int) -> NDArray[np.float64]:
        """Every stretch of ``max_lag + 1`` rows within one series, as [window, lag, variable]."""
        ends = np.flatnonzero(self.positions >= max_lag)
        return self.values[ends[:, None] - np.arange(max_lag + 1)]

    def with_values(self, values: ArrayLike) -> TimeSeries:
        """The same rows and variables, holding other values."""
        values = _floats(values)
        if values.shape != self.values.shape:
            raise InputError(f"expected values of shape {self.values.shape}, not {values.shape}")
        return replace(self, values=values)

    def select(self, columns: ArrayLike) -> TimeSeries:
        """Some of the variables, given by position or by a boolean mask."""
        chosen = np.arange(self.n_variables)[np.asarray(columns)]
        return replace(
            self,
            values=self.values[:, chosen],
            names=[self.names[j] for j in chosen],
            censored=None if self.censored is None else self.censored[:, chosen],
            interpolated=None if self.interpolated is None else self.interpolated[:, chosen],
        )

    def center_and_scale(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each variable's mean and standard deviation; 0 and 1 where it has none."""
        known = np.ma.masked_invalid(self.values)
        center, scale = known.mean(axis=0).filled(0.0), known.std(axis=0).filled(0.0)
        varies = np.ma.filled(known.max(axis=0) > known.min(axis=0), False)
        return center, np.where(varies, scale, 1.0)

    def standardized(self) -> TimeSeries:
        """Every variable with mean 0 and variance 1 over its observed cells."""
        center, scale = self.center_and_scale()
        return self.with_values((self.values - center) / scale)

    def to_frame(self) -> Any:
        """A pandas frame, indexed by time where known, else by step (and series)."""
        import pandas as pd

        index = self.index
        if index is None and len(self.lengths) == 1:
            index = pd.RangeIndex(len(self.values), name="step")
        elif index is None:
            series = np.repeat(np.arange(len(self.lengths)), self.lengths)
            index = pd.MultiIndex.from_arrays([series, self.positions], names=["series", "step"])
        return pd.DataFrame(self.values.copy(), index=index, columns=list(self.names))

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that a copy in another process is read-only too.
        details = (self.lengths, self.names, self.step, self.index, self.notes)
        marks = {name: getattr(self, name) for name in ("censored", "interpolated", "kept")}
        return partial(type(self), **marks), (self.values, *details)

    def __repr__(self) -> str:
        missing = np.isnan(self.values).sum() / max(self.values.size, 1)
        return (
            f"<TimeSeries: {len(self.lengths)} series, {len(self.values)} rows, "
            f"{self.n_variables} variables, {missing:.0%} missing>"
        )


def variable_names(names: Sequence[Any], count: int) -> tuple[str, ...]:
    """Check that ``names`` tell ``count`` variables apart, or invent names if there are none."""
    text = tuple(str(name) for name in names) or tuple(f"x{j}" for j in range(count))
    if len(text) != count:
        raise InputError(f"{len(text)} names were given for {count} variables")
    if repeated := [name for name, n in Counter(text).items() if n > 1]:
        raise InputError(f"more than one variable is named {repeated[0]!r}")
    return text


def _marks(cells: NDArray[Any]) -> NDArray[Any] | None:
    cells.flags.writeable = False
    return cells if cells.any() else None


def _floats(values: Any) -> NDArray[np.float64]:
    """Convert to floats, keeping a numpy mask."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        return np.asanyarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"the values must be real numbers: {error}") from error
