"""Check the estimator's options, and turn them into what a search starts from."""

import warnings
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from retimecausal._errors import DataWarning, InputError, unknown
from retimecausal.data import TimeSeries
from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.knowledge import Knowledge, as_links, as_variables, gather
from retimecausal.estimator._search.search import Choice, Settings
from retimecausal.estimator._selection.thresholds import ErrorRate

Seed = int | np.random.Generator | np.random.RandomState | None

_SWITCHES = (
    "instantaneous",
    "baseline",
    "sensor_noise",
    "volatility",
    "interactions",
    "long_delays",
    "levels",
)
_CHOICES: dict[str, tuple[Any, ...]] = {
    "mechanism": ("auto", "linear", "nonlinear"),
    "noise": ("auto", "gaussian", "student-t"),
    "control": ("fdr", "fwer"),
    "feedback": (True, False),
} | dict.fromkeys(_SWITCHES, ("auto", True, False))


def settings_from(options: Mapping[str, Any]) -> Settings:
    for name, choices in _CHOICES.items():
        if options[name] not in choices:
            raise InputError(unknown(name, options[name], map(str, choices)))
    for name, least in (("max_lag", 1), ("hidden", 0)):
        if options[name] != "auto" and (name, options[name]) != ("hidden", False):
            check_count(name, options[name], "or 'auto'", least)
    check_count("lag_limit", options["lag_limit"])
    check_count("max_iter", options["max_iter"])
    check_count("bootstrap", options["bootstrap"], "of resamples", least=0)
    if options["n_jobs"] not in (None, -1):
        check_count("n_jobs", options["n_jobs"], "or -1 for all cores")
    check_share("alpha", options["alpha"])
    if options["min_share"] != 0:
        check_share("min_share", options["min_share"])
    switches: dict[str, Any] = {name: _choice(options[name]) for name in _SWITCHES}
    return Settings(
        mechanism=options["mechanism"],
        noise=options["noise"],
        error_rate=ErrorRate(options["control"], options["alpha"]),
        max_iter=options["max_iter"],
        season=_season(options["season"]),
        hidden="auto" if options["hidden"] == "auto" else int(options["hidden"]),
        **switches,
    )


def knowledge_from(options: Mapping[str, Any], data: TimeSeries, bound: int) -> Knowledge:
    return gather(
        data.names,
        bound,
        required=as_links("required", options["required"]),
        forbidden=as_links("forbidden", options["forbidden"]),
        exogenous=as_variables(options["exogenous"]),
        link_assumptions=options["link_assumptions"],
        lag_zero=bool(options["instantaneous"]),
        feedback=options["feedback"],
    )


def lag_bound(options: Mapping[str, Any], data: TimeSeries) -> int:
    max_lag, lag_limit = options["max_lag"], options["lag_limit"]
    if max_lag != "auto":
        if max_lag >= max(data.lengths):
            longest = f"the longest series has {max(data.lengths)} steps"
            raise InputError(f"max_lag={max_lag} leaves no row to fit: {longest}")
        return int(max_lag)
    # Every lag that is considered costs each series a row: spend only so many.
    lengths = np.array(data.lengths)
    lags = np.arange(1, min(lag_limit, lengths.max()) + 1)
    left = np.array([np.maximum(lengths - lag, 0).sum() for lag in lags])
    required = as_links("required", options["required"])
    stated = [link[2] for link in required if np.size(link) == 3]
    needed = lags[np.isin(lags, stated) & (left > 0)].max(initial=1)
    bound = int(lags[left >= (1 - tuning.ROWS_SPENT_ON_LAGS) * left[:1]].max(initial=needed))
    if bound < min(lag_limit, lengths.max() // 4):
        warnings.warn(
            f"Most series are short, so only lags up to {bound} are considered. Set max_lag "
            "(--max-lag) to look further back in the long ones.",
            DataWarning,
            stacklevel=3,
        )
    return bound


def check_count(name: str, value: Any, otherwise: str = "", least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        wanted = f"a whole number from {least} up {otherwise}".strip()
        raise InputError(f"{name} must be {wanted}, not {value!r}")


def check_share(name: str, value: Any) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must lie between 0 and 1, not {value!r}")


def generator(seed: Seed) -> np.random.Generator:
    if isinstance(seed, np.random.RandomState):
        seed = seed.randint(2**31)
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"a seed is a whole number from 0 up, not {seed!r}") from None


def _choice(value: Any) -> Choice:
    return "auto" if value == "auto" else bool(value)


def _season(value: Any) -> Choice | tuple[float, ...]:
    if isinstance(value, bool | np.bool_) or (isinstance(value, str) and value == "auto"):
        return _choice(value)
    periods = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not all(isinstance(period, Real) and 2 <= float(period) < np.inf for period in periods):
        raise InputError(
            f"season must be 'auto', False, or periods of 2 steps or more, such as 24 or "
            f"[24, 168], not {value!r}"
        )
    return tuple(sorted(set(map(float, periods)))) or False
