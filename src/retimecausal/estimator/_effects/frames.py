"""Questions about effects and forecasts as users put them, and the answers as frames."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from retimecausal._errors import InputError, unknown
from retimecausal.data import TimeSeries
from retimecausal.data._time.weeks import weekmask
from retimecausal.data._wording import joined
from retimecausal.estimator._effects.forecast import Forecast
from retimecausal.estimator._effects.response import Push, Response, Split
from retimecausal.estimator._fit.fitted import Fitted
from retimecausal.estimator._model.knowledge import position
from retimecausal.estimator._options import check_count, check_share
from retimecausal.estimator._types import Floats

if TYPE_CHECKING:
    import pandas as pd

# Simulations hold every state of every path.
_MOST_CELLS = 100_000


def effect_frame(
    fitted: Fitted,
    link: tuple[Any, Any],
    horizon: int,
    *,
    size: float,
    held: bool,
    split: Split | None,
    level: float,
) -> pd.DataFrame:
    """``attrs["notes"]`` has what a reader of the frame must know."""
    import pandas as pd

    cause, effect = (_place(fitted, variable) for variable in link)
    _check_steps(fitted, "horizon", horizon, least=0)
    check_share("level", level)
    if not isinstance(size, Real) or not np.isfinite(size):
        raise InputError(f"the size of a push is a number in the cause's units, not {size!r}")
    if split not in (None, "path", "mediator"):
        raise InputError(unknown("split", split, ("path", "mediator")))
    scale, names = fitted.units.scale, fitted.names
    response = Response(fitted, Push(cause, effect, horizon, size / scale[cause], bool(held)))
    columns = dict(zip(("effect", "lower", "upper"), response.total(level), strict=True))
    if split is not None:
        columns |= response.split(split, columns["effect"])
    frame = pd.DataFrame(columns).rename_axis("step") * scale[effect]
    frame.attrs["notes"] = []
    if pairs := [f"{names[i]!r} — {names[j]!r}" for i, j in response.undirected()]:
        frame.attrs["notes"].append(
            f"This effect depends on the direction of the undirected link{'s' * (len(pairs) > 1)} "
            f"{joined(pairs, most=4)}, which the data do not tell. It is given for one choice, and "
            "its interval leaves the other out. If you know the direction, state it with required "
            "or exogenous."
        )
    return frame


def forecast_frame(
    fitted: Fitted, steps: int, do: Mapping[Any, Any] | None, *, series: int, level: float
) -> pd.DataFrame:
    import pandas as pd

    units, bounds = fitted.units, fitted.problem.bounds
    _check_steps(fitted, "steps", steps, least=1)
    check_share("level", level)
    count = len(bounds) - 1
    if series not in range(-count, count):
        raise InputError(f"series is a position from 0 to {count - 1}, or -1, not {series!r}")
    series = int(series) % count
    rows = slice(bounds[series], bounds[series + 1])
    if rows.stop - rows.start <= fitted.problem.max_lag:
        raise InputError(f"a forecast needs a series of more than {fitted.problem.max_lag} steps")
    center, given = units.center[series % len(units.center)], _given(fitted, steps, do)
    bands = Forecast(fitted, rows, (given - center) / units.scale).bands(level)
    bands = bands * units.scale + center
    for j, lattice in units.lattices.items():
        bands[:, :, j] = lattice.clip(bands[:, :, j])
    placed = np.full((steps, units.data.n_variables, 3), np.nan)
    placed[:, units.columns] = np.moveaxis(np.where(np.isnan(given), bands, given), 0, 2)
    columns = pd.MultiIndex.from_product([units.data.names, ("mean", "lower", "upper")])
    return pd.DataFrame(placed.reshape(steps, -1), _future(units.data, rows, steps), columns)


def _check_steps(fitted: Fitted, name: str, steps: int, least: int) -> None:
    check_count(name, steps, least=least)
    if steps > (most := _MOST_CELLS // fitted.model.n_variables):
        raise InputError(f"{name} can be at most {most:,} with this many variables, not {steps:,}")


def _place(fitted: Fitted, variable: Any) -> int:
    name = fitted.units.data.names[position(variable, fitted.units.data.names)]
    if name not in fitted.names:
        raise InputError(f"{name!r} was left out of the fit, so the model says nothing about it")
    return fitted.names.index(name)


def _given(fitted: Fitted, steps: int, do: Mapping[Any, Any] | None) -> Floats:
    given = np.full((steps, len(fitted.names)), np.nan)
    if do is not None and not hasattr(do, "items"):
        raise InputError(f"do maps variables to values, as in {{'rain': 0}}, not {do!r}")
    for variable, values in () if do is None else do.items():
        j = _place(fitted, variable)
        try:
            numbers = np.array(values, dtype=float)
        except (TypeError, ValueError):
            numbers = np.array(np.inf)
        if numbers.ndim > 1 or numbers.size > steps or np.isinf(numbers).any():
            raise InputError(
                f"{fitted.names[j]!r} must be set to a number, or to a list of at most {steps}"
            )
        given[: len(numbers) if numbers.ndim else steps, j] = numbers
    return given


def _future(data: TimeSeries, rows: slice, steps: int) -> pd.Index:
    """The times that follow a series, or its next steps if it has no times."""
    import pandas as pd

    ahead, length = np.arange(1, steps + 1), rows.stop - rows.start
    if data.index is not None and data.step is not None:
        times = data.index.get_level_values(-1)[rows]
        if times.dtype.kind in "iufm":
            return pd.Index(times[-1] + (times[-1] - times[-2]) * ahead, name=times.name)
        if times.dtype.kind == "M":
            return pd.Index(_dates(times, data.step.size, data.step.unit, ahead), name=times.name)
    return pd.RangeIndex(length, length + steps, name="step")


def _dates(times: pd.Index, size: float, unit: str, ahead: np.ndarray) -> list[pd.Timestamp]:
    import pandas as pd

    if unit in ("month", "year"):
        months = round(size * (12 if unit == "year" else 1))
        to_the_end = pd.offsets.MonthEnd(0) if times.is_month_end.all() else pd.Timedelta(0)
        return [times[-1] + pd.DateOffset(months=months * k) + to_the_end for k in ahead.tolist()]
    if unit == "working day":
        worked = "".join(str(int(day)) for day in weekmask(times))
        day = pd.offsets.CustomBusinessDay(round(size), weekmask=worked)
        return [times[-1] + day * k for k in ahead.tolist()]
    if unit in ("day", "week") and size % 1 == 0:  # By the calendar, across a change of clocks.
        return [times[-1] + pd.DateOffset(**{f"{unit}s": int(size) * k}) for k in ahead.tolist()]
    return [times[-1] + (times[-1] - times[-2]) * k for k in ahead.tolist()]
