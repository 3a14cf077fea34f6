"""The check of a fit: which tests reject, in which variables, and what helps."""

from collections.abc import Callable, Iterator

import numpy as np

from retimecausal.data._wording import listed
from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._fit.fitted import Fitted
from retimecausal.estimator._parts.season import strongest_cycle
from retimecausal.estimator._search.search import Settings
from retimecausal.estimator._trust.residual_tests import ResidualTests, Result
from retimecausal.estimator._types import Bools
from retimecausal.graph import Check, Finding

_MOST_NAMES = 3
_SEEN = {
    "season": "A cycle of about {period} steps is left in {names}.",
    "baseline": "The level of {names} drifts or shifts over the record.",
    "hidden": "{names} move together within a step, as if something unseen drove them.",
    "volatility": "The noise of {names} has calm and restless spells that the model lacks.",
    "memory": "The model's errors for {names} can be predicted from their own past.",
    "curvature": "The model's errors for {names} depend on some variable in a way that bends.",
    "misfit": "The model is not quite right, so significant links into {names} were held back: "
    "they are faint beside their neighbours, or only cancel a path.",
}
# What to do where the part that would help is switched on already.
_OTHERWISE = {
    "season": "Give its period, as in season={periods}, or subtract it with --remove-season.",
    "baseline": "Try baseline=True, or fit the stretches between changes apart.",
    "hidden": "A common cause may be missing from the table: add it, or try hidden={hidden}.",
    "volatility": "Try the logarithm (--log) of a variable that has bursts, or a coarser --step.",
    "memory": "Try a larger max_lag, or a coarser --step if the readings are smooth or repeat.",
    "curvature": "Try the logarithm (--log) of a skewed variable.",
    "misfit": "Rely on the strong links; a larger max_lag or a missing variable may mend it.",
}


def check_fit(fitted: Fitted, settings: Settings, faint: Bools, flawed: bool) -> Check:
    """``faint`` are the links to hold back if the check fails, or if they show flaws."""
    findings, rejections = [], list(_rejections(fitted, settings))
    if faint.any() and (rejections or flawed):
        counts = faint.sum(axis=(1, 2))
        effects = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        rejections.append(("misfit", effects.tolist(), np.nan))
    for kind, variables, period in rejections:
        names = tuple(fitted.names[j] for j in variables)
        digits = f"{period:.3g}" if period < 100 else f"{period:.0f}"
        details = {
            "names": listed(names, _MOST_NAMES),
            "period": digits,
            "periods": _with(fitted, digits),
            "hidden": (~fitted.model.is_random_walk).sum() + 1,
        }
        options = " and ".join(f"{option}='auto'" for option in _switched_off(kind, settings))
        remedy = f"Set {options}." if options else _OTHERWISE[kind].format(**details)
        findings.append(Finding(kind, names, _SEEN[kind].format(**details), remedy))
    return Check(tuple(findings))


def _rejections(fitted: Fitted, settings: Settings) -> Iterator[tuple[str, list[int], float]]:
    """Half of a test's level goes to all the variables together, and half to them singly."""
    residuals, needed = ResidualTests(fitted), -np.log(tuning.CHECK_LEVEL / 2)
    tests: dict[str, Callable[[], Result]] = {
        "season": residuals.season,
        "baseline": residuals.baseline,
        "hidden": residuals.shared,
        "volatility": residuals.volatility,
        "memory": residuals.memory,
        "curvature": residuals.curvature,
    }
    for kind, test in tests.items():
        each, together, period = test()
        if max(together, each.max() - np.log(len(each))) > needed:
            count = max(int((each > needed).sum()), 2 if kind == "hidden" else 1)
            yield kind, np.argsort(-each, kind="stable")[:count].tolist(), period
        elif kind == "hidden" and settings.hidden == 0 and len(web := residuals.mimicked_driver()):
            yield kind, web.tolist(), period
        elif kind == "season" and (cycle := _cycle_left_out(fitted, settings)):
            yield kind, *cycle


def _cycle_left_out(fitted: Fitted, settings: Settings) -> tuple[list[int], float] | None:
    """False links can resonate with a cycle, and so leave none of it in the residuals."""
    if settings.season is not False:
        return None
    return strongest_cycle(fitted.problem, settings.calendar_periods)


def _switched_off(kind: str, settings: Settings) -> list[str]:
    """The options that would let the model have what was seen."""
    options = {
        "memory": ["sensor_noise", "long_delays"],
        "curvature": ["mechanism", "interactions"],
        "misfit": [],
    }.get(kind, [kind])
    return [option for option in options if getattr(settings, option) in (False, "linear")]


def _with(fitted: Fitted, period: str) -> str:
    """A further period, after those that the model has."""
    mean = fitted.model.observation.mean
    periods = [f"{known:g}" for known in mean.periods] if mean else []
    return f"[{', '.join([*periods, period])}]" if periods else period
