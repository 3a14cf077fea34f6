"""Check the estimator's options, and turn them into the settings of a search."""

from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from retimecausal._errors import InputError, unknown
from retimecausal.estimator._search.search import Choice, Settings
from retimecausal.estimator._selection.thresholds import ErrorRate

Seed = int | np.random.Generator | np.random.RandomState | None

_SWITCHES = ("baseline", "sensor_noise", "volatility", "interactions", "long_delays")
_CHOICES: dict[str, tuple[Any, ...]] = {
    "mechanism": ("auto", "linear", "nonlinear"),
    "noise": ("auto", "gaussian", "student-t"),
    "control": ("fdr", "fwer"),
    "levels": (True, False),
    "feedback": (True, False),
} | dict.fromkeys(("instantaneous", *_SWITCHES), ("auto", True, False))


def settings_from(options: Mapping[str, Any]) -> Settings:
    for name, choices in _CHOICES.items():
        if options[name] not in choices:
            raise InputError(unknown(name, options[name], map(str, choices)))
    for name, least in (("max_lag", 1), ("hidden", 0)):
        if options[name] != "auto" and (name, options[name]) != ("hidden", False):
            check_count(name, options[name], "or 'auto'", least)
    check_count("lag_limit", options["lag_limit"])
    check_count("max_iter", options["max_iter"])
    if not isinstance(alpha := options["alpha"], Real) or not 0 < float(alpha) < 1:
        raise InputError(f"alpha must lie between 0 and 1, not {alpha!r}")
    switches: dict[str, Any] = {name: _choice(options[name]) for name in _SWITCHES}
    return Settings(
        mechanism=options["mechanism"],
        noise=options["noise"],
        lag_zero_given=_choice(options["instantaneous"]) is True,
        error_rate=ErrorRate(options["control"], options["alpha"]),
        max_iter=options["max_iter"],
        season=_season(options["season"]),
        hidden="auto" if options["hidden"] == "auto" else int(options["hidden"]),
        **switches,
    )


def check_count(name: str, value: Any, otherwise: str = "", least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        wanted = f"a whole number from {least} up {otherwise}".strip()
        raise InputError(f"{name} must be {wanted}, not {value!r}")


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
    return tuple(sorted(map(float, periods))) or False
