"""The default estimator as a method, and its posterior as an imputer."""

import warnings
from typing import Any, Literal

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt

import retimecausal as rc
from retimecausal.api import Abilities, Discovery, Imputer, Method, hookimpl
from retimecausal.data import TimeSeries

Link = tuple[str | int, str | int] | tuple[str | int, str | int, int]
Switch = Literal["auto"] | bool


class Default(Method):
    """ReTimeCausal: EM across the gaps, with links chosen by tests on the observed data.

    The options are those of `retimecausal.ReTimeCausal`.
    """

    name = "retimecausal"
    abilities = Abilities(
        takes_gaps=True,
        takes_several_series=True,
        gives_lag_zero=True,
        chooses_max_lag=True,
        screens_data=True,
    )

    lag_limit: PositiveInt = 10
    mechanism: Literal["auto", "linear", "nonlinear"] = "auto"
    noise: Literal["auto", "gaussian", "student-t"] = "auto"
    instantaneous: Switch = "auto"
    alpha: float = Field(0.01, gt=0, lt=1)
    control: Literal["fdr", "fwer"] = "fdr"
    season: Switch | float | tuple[float, ...] = "auto"
    baseline: Switch = "auto"
    hidden: Literal["auto"] | NonNegativeInt = "auto"
    sensor_noise: Switch = "auto"
    volatility: Switch = "auto"
    interactions: Switch = "auto"
    long_delays: Switch = "auto"
    levels: Switch = "auto"
    required: tuple[Link, ...] = ()
    forbidden: tuple[Link, ...] = ()
    exogenous: str | int | tuple[str | int, ...] = ()
    link_assumptions: dict[int, dict[tuple[int, int], str]] | None = None
    feedback: bool = True
    min_share: float = Field(0.0, ge=0, lt=1)
    bootstrap: NonNegativeInt = 0
    n_jobs: int | None = None
    max_iter: PositiveInt = 25
    progress: bool = False

    def discover(self, data: TimeSeries, *, max_lag: int | None, seed: int) -> Discovery:
        bound: Any = "auto" if max_lag is None else max_lag
        model = rc.ReTimeCausal(bound, random_state=seed, **dict(self)).fit(data)
        noise = "Gaussian" if model.noise_ == "gaussian" else "Student-t"
        lags = f"lags {'from 0 ' if model.instantaneous_ else ''}up to {model.max_lag_}"
        return Discovery(
            model.graph_,
            completed=model.completed_,
            uncertainty=model.uncertainty_,
            curves=model.curves_,
            trace={key: model.trace_[key] for key in ("links", "change")},
            notes=[
                f"The model has {model.mechanism_} links, {noise} noise and {lags}.",
                *_parts(model),
                *self._error_rate(model),
            ],
            check=model.check_,
            components=_components(model),
            model=model,
            choices=model.choices_,
        )

    def _error_rate(self, model: "rc.ReTimeCausal") -> list[str]:
        """The rate is claimed only for a model that describes the data."""
        rate = "false-discovery" if self.control == "fdr" else "family-wise error"
        claim = f"The fit passed its check. Links were chosen at a {rate} rate of {self.alpha:g}."
        return [claim] if model.check_.passed else []


def _components(model: "rc.ReTimeCausal") -> dict[str, Any]:
    if not (model.season_ or model.baseline_ or model.hidden_):
        return {}
    parts = model.parts_
    frames = {
        "season": parts.season if model.season_ else None,
        "baseline": parts.baseline,
        "hidden drivers": parts.hidden if model.hidden_ else None,
    }
    return {name: frame.to_numpy() for name, frame in frames.items() if frame is not None}


def _parts(model: "rc.ReTimeCausal") -> list[str]:
    """Sentences on what the model holds besides its links."""
    periods = " and ".join(f"{period:.4g}" for period in model.season_)
    parts = {
        f"a season of {periods} steps": model.season_,
        "a level for each series": model.levels_,
        "moving baselines": model.baseline_,
        f"{model.hidden_} hidden driver{'s' * (model.hidden_ > 1)}": model.hidden_,
        "sensor noise": model.sensor_noise_,
        "a moving noise scale": model.volatility_,
        "interactions": model.interactions_,
        "delays spread over several lags": model.long_delays_,
    }
    lists = {
        "It also has": [part for part, present in parts.items() if present],
        "Taken as 0/1 or as counts:": model.discrete_,
    }
    return [f"{start} {', '.join(items)}." for start, items in lists.items() if items]


class PosteriorMean(Imputer):
    """The posterior mean under the model that ReTimeCausal fits."""

    name = "em"

    max_lag: PositiveInt | Literal["auto"] = "auto"
    mechanism: Literal["auto", "linear", "nonlinear"] = "auto"

    def impute(self, data: TimeSeries, *, seed: int) -> TimeSeries:
        with warnings.catch_warnings():
            # They are about reading a graph, and whoever fits one next will give them.
            warnings.simplefilter("ignore", rc.DataWarning)
            completed = rc.ReTimeCausal(random_state=seed, **dict(self)).fit(data).completed_
        return completed.with_values(np.nan_to_num(completed.values))


@hookimpl
def retime_methods() -> list[type[Method]]:
    return [Default]


@hookimpl
def retime_imputers() -> list[type[Imputer]]:
    return [PosteriorMean]
