"""The public face of the default estimator."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from retimecausal._errors import DataWarning, InputError
from retimecausal.data import TimeSeries, as_series, screen
from retimecausal.data._series import variable_names
from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep import completion
from retimecausal.estimator._estep.likelihood import log_likelihood
from retimecausal.estimator._fit import stages
from retimecausal.estimator._fit.calendar import calendar_periods
from retimecausal.estimator._fit.findings import read_findings, without_feedback
from retimecausal.estimator._fit.parts import Parts, read_parts
from retimecausal.estimator._fit.progress import progress_line
from retimecausal.estimator._fit.transfer import transfer
from retimecausal.estimator._fit.units import Units
from retimecausal.estimator._model.knowledge import (
    Knowledge,
    Link,
    LinkAssumptions,
    as_links,
    gather,
)
from retimecausal.estimator._options import Seed, check_count, generator, settings_from
from retimecausal.estimator._parts.linear_links import first_model
from retimecausal.estimator._search.search import Choice, Search, Settings
from retimecausal.estimator._search.trace import Trace


class ReTimeCausal(BaseEstimator):
    """Find which variable drives which, and at which lag, in time series with gaps.

    Each variable is modelled as a sum of functions of its parents, plus noise. EM fits the model
    across the gaps, and links are added and dropped by tests that count only what was observed.

    Args:
        max_lag: The largest lag of a link, or "auto" to choose it from the data.
        lag_limit: The largest lag that "auto" considers.
        mechanism: "linear", "nonlinear" (each link may bend), or "auto".
        noise: "gaussian", "student-t", or "auto", which also recognises 0/1 and count variables.
        instantaneous: Whether there can be links within one time step: True, False or "auto".
        alpha: The error rate to control.
        control: Which rate that is: "fdr", the expected share of false links among those found,
            or "fwer", the chance of finding any false link.
        season: Cycles: "auto" to find them, their periods in steps, or False.
        baseline: Trends, drift and level shifts. This and the next options are "auto" to let the
            data decide, False to leave the part out, or True to skip the test for it.
        hidden: The number of hidden common drivers, or "auto".
        sensor_noise: Readings that are the state plus noise.
        volatility: A noise scale that moves, shared and for each variable.
        interactions: Effects of the product of two causes.
        long_delays: Responses that are spread over a window of lags.
        levels: Give each series a level of its own for each variable.
        required: Links to keep: (cause, effect, lag), or (cause, effect) for the lag that fits
            best. Variables go by name or by position.
        forbidden: Links to rule out: (cause, effect, lag), or (cause, effect) for all lags.
        link_assumptions: The same knowledge in tigramite's form.
        feedback: False states that no two variables drive each other.
        max_iter: The most rounds in one stage of the search.
        progress: Show the progress of a long fit on standard error.
        random_state: Fixes the result.

    Attributes:
        graph_: The `Graph`. Its scores are −log₁₀ p.
        completed_: The data as a `TimeSeries`, with the posterior mean in its gaps.
        uncertainty_: (rows, d), the posterior standard deviation of each cell; 0 where observed.
        curves_: A `Curve` for each nonlinear link.
        max_lag_, mechanism_, noise_, instantaneous_: What was chosen, or given.
        season_: The periods of the cycles, in steps.
        hidden_: The number of hidden drivers.
        baseline_, sensor_noise_, volatility_, interactions_, long_delays_: Whether the model has
            that part.
        discrete_: The names of the variables that were taken as 0/1 or as counts.
        parts_: The fitted baselines, seasons, noise scales and drivers, as frames; see `Parts`.
        degrees_of_freedom_: Of each variable's noise; infinite if Gaussian, NaN if left out.
        log_likelihood_: Of the observed cells, in the data's units; see `score`.
        trace_: For each round: its ``stage``, the number of ``links``, the largest ``change`` of
            an equation's parameters in standard errors, and the ``log_likelihood`` that it began
            with, which is NaN where it is not exact.
        n_iter_: The number of rounds.
        converged_: Whether the links and the parameters had settled.
    """

    def __init__(
        self,
        max_lag: int | Literal["auto"] = "auto",
        *,
        lag_limit: int = 10,
        mechanism: Literal["auto", "linear", "nonlinear"] = "auto",
        noise: Literal["auto", "gaussian", "student-t"] = "auto",
        instantaneous: Literal["auto"] | bool = "auto",
        alpha: float = 0.01,
        control: Literal["fdr", "fwer"] = "fdr",
        season: Choice | float | Sequence[float] = "auto",
        baseline: Choice = "auto",
        hidden: Literal["auto"] | int = "auto",
        sensor_noise: Choice = "auto",
        volatility: Choice = "auto",
        interactions: Choice = "auto",
        long_delays: Choice = "auto",
        levels: bool = False,
        required: Sequence[Link] | None = None,
        forbidden: Sequence[Link] | None = None,
        link_assumptions: LinkAssumptions | None = None,
        feedback: bool = True,
        max_iter: int = 25,
        progress: bool = False,
        random_state: Seed = None,
    ) -> None:
        self.max_lag = max_lag
        self.lag_limit = lag_limit
        self.mechanism = mechanism
        self.noise = noise
        self.instantaneous = instantaneous
        self.alpha = alpha
        self.control = control
        self.season = season
        self.baseline = baseline
        self.hidden = hidden
        self.sensor_noise = sensor_noise
        self.volatility = volatility
        self.interactions = interactions
        self.long_delays = long_delays
        self.levels = levels
        self.required = required
        self.forbidden = forbidden
        self.link_assumptions = link_assumptions
        self.feedback = feedback
        self.max_iter = max_iter
        self.progress = progress
        self.random_state = random_state

    def fit(self, X: Any, y: None = None) -> "ReTimeCausal":
        """Fit to an array, a list of series, a frame, or a tigramite ``DataFrame``."""
        settings, data = settings_from(self.get_params()), as_series(X)
        settings = replace(settings, calendar_periods=calendar_periods(data.step))
        bound = self._lag_bound(data)
        screening = screen(data, bound)
        for finding in screening.warnings:
            warnings.warn(finding, DataWarning, stacklevel=2)
        units = Units.of(data, screening.usable, levels=self.levels, discrete=self.noise == "auto")
        knowledge = self._knowledge(data, bound)
        for j in np.flatnonzero(knowledge.involved() & ~screening.usable).tolist():
            raise InputError(f"a link of {data.names[j]!r} is required, but it cannot be used")
        knowledge.allowed &= (screening.testable | knowledge.wanted)[
            :, None, :
        ] | knowledge.required

        with progress_line(self.progress) as show:
            search = self._search(units, knowledge.of(units.columns, bound), settings, Trace(show))
            found = read_findings(search) if self.feedback else without_feedback(search)

        self._units, self._problem, self._model = units, search.problem, search.model
        states = completion.summarize(search.posterior, search.model, search.expectation.rng)
        mean, deviation = completion.as_readings(search.problem, search.tested, *states)
        self._drivers = states[0][:, search.problem.n_visible :].copy()
        self.graph_ = units.graph(found, screening.testable)
        self.completed_, self.uncertainty_ = units.completed(mean), units.deviations(deviation)
        self.curves_ = units.curves(search.problem, search.model, found)
        self._describe(search, data)
        for note in search.notes:
            warnings.warn(note, DataWarning, stacklevel=2)
        if not self.converged_:
            warnings.warn(
                f"The fit had not settled after max_iter={self.max_iter} rounds of selection, so "
                "links near the threshold may change. A larger max_iter may help.",
                ConvergenceWarning,
                stacklevel=2,
            )
        return self

    def sample(self, n_draws: int = 1, random_state: Seed = None) -> list[TimeSeries]:
        """Draw completions of the fitted data, independently, as for multiple imputation."""
        check_is_fitted(self)
        check_count("n_draws", n_draws)
        problem = self._problem
        rng = generator(self.random_state if random_state is None else random_state)
        return [
            self._units.drawn(x, self.completed_, self.uncertainty_, rng)
            for x in completion.draw(problem, self._model, n_draws, rng)
        ]

    @property
    def log_likelihood_(self) -> float:
        check_is_fitted(self)
        return log_likelihood(self._problem, self._model) + self._units.log_jacobian()

    @property
    def parts_(self) -> Parts:
        check_is_fitted(self)
        return read_parts(self._units, self._problem, self._model, self._drivers)

    def score(self, X: Any, y: None = None) -> float:
        """The log-likelihood per row of the observed cells of ``X``, in the data's units.

        It is exact for a linear Gaussian model, and for any model if no state is unknown. With
        gaps and a nonlinear or heavy-tailed model it is a lower bound. With ``levels``, each
        series' level is taken to be its mean. Seasons, baselines and moving noise scales belong to
        their times, and are fitted anew to ``X``.
        """
        check_is_fitted(self)
        data = _like(as_series(X), self._units.data)
        fitted = self._units.data
        if data.lengths == fitted.lengths and np.array_equal(
            data.values, fitted.values, equal_nan=True
        ):
            return self.log_likelihood_ / len(data.values)
        if max(data.lengths) <= self.max_lag_:
            raise InputError(f"the model needs a series of more than {self.max_lag_} steps")
        units = self._units.for_other(data, levels=self._problem.levels)
        problem = units.problem(self.max_lag_, levels=self._problem.levels).like(self._problem)
        total = log_likelihood(problem, transfer(self._model, problem)) + units.log_jacobian()
        return total / len(data.values)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        return tags

    def _search(
        self, units: Units, knowledge: Knowledge, settings: Settings, trace: Trace
    ) -> Search:
        problem = units.problem(knowledge.allowed.shape[1] - 1, levels=self.levels)
        model, rng = first_model(problem, knowledge), generator(self.random_state)
        search = Search(problem, model, knowledge, settings, rng, trace)
        search.choosing_lag = self.max_lag == "auto"
        return stages.fit(search)

    def _describe(self, search: Search, data: TimeSeries) -> None:
        model, trace = search.model, search.trace
        jacobian, mean = self._units.log_jacobian(), model.observation.mean
        self.n_features_in_ = data.n_variables
        self.feature_names_in_ = np.array(data.names, dtype=object)
        self.max_lag_ = search.problem.max_lag
        self.mechanism_ = "nonlinear" if model.columns.curved else "linear"
        self.noise_ = "student-t" if model.noise.heavy_tailed else "gaussian"
        self.instantaneous_ = search.settings.lag_zero_given or bool(model.within_step.any())
        self.season_ = mean.periods if mean else ()
        self.baseline_ = mean is not None and mean.has_baseline
        self.hidden_ = search.problem.n_hidden
        self.sensor_noise_ = bool(len(model.observation.noisy))
        self.volatility_ = model.noise.volatility is not None
        self.interactions_ = bool(model.present[:, model.columns.n_linear :].any())
        self.long_delays_ = bool(
            model.present[:, model.columns.n_lagged : model.columns.n_linear].any()
        )
        self.discrete_ = tuple(
            data.names[j] for j in sorted(self._units.columns[[*self._units.lattices]])
        )
        self.degrees_of_freedom_ = np.full(data.n_variables, np.nan)
        self.degrees_of_freedom_[self._units.columns] = model.noise.dof[: search.problem.n_visible]
        self.trace_: dict[str, Any] = {
            "stage": trace.stage,
            "links": trace.links,
            "change": trace.change,
            "log_likelihood": [value + jacobian for value in trace.log_likelihood],
        }
        self.n_iter_, self.converged_ = len(trace.stage), search.converged

    def _knowledge(self, data: TimeSeries, bound: int) -> Knowledge:
        return gather(
            data.names,
            bound,
            required=as_links("required", self.required),
            forbidden=as_links("forbidden", self.forbidden),
            link_assumptions=self.link_assumptions,
            lag_zero=bool(self.instantaneous),
            feedback=self.feedback,
        )

    def _lag_bound(self, data: TimeSeries) -> int:
        if self.max_lag != "auto":
            if self.max_lag >= max(data.lengths):
                longest = f"the longest series has {max(data.lengths)} steps"
                raise InputError(f"max_lag={self.max_lag} leaves no row to fit: {longest}")
            return int(self.max_lag)
        # Every lag that is considered costs each series a row: spend only so many.
        lengths = np.array(data.lengths)
        lags = np.arange(1, min(self.lag_limit, lengths.max()) + 1)
        left = np.array([np.maximum(lengths - lag, 0).sum() for lag in lags])
        stated = [link[2] for link in as_links("required", self.required) if np.size(link) == 3]
        needed = lags[np.isin(lags, stated) & (left > 0)].max(initial=1)
        bound = int(lags[left >= (1 - tuning.ROWS_SPENT_ON_LAGS) * left[:1]].max(initial=needed))
        if bound < min(self.lag_limit, lengths.max() // 4):
            warnings.warn(
                f"Most series are short, so only lags up to {bound} are considered. Set max_lag "
                "(--max-lag) to look further back in the long ones.",
                DataWarning,
                stacklevel=3,
            )
        return bound


def _like(data: TimeSeries, fitted: TimeSeries) -> TimeSeries:
    """The variables of ``fitted``: by name, or by position if either has no names."""
    if set(fitted.names) <= set(data.names):
        return data.select([data.names.index(name) for name in fitted.names])
    unnamed = variable_names((), fitted.n_variables)
    if data.n_variables != fitted.n_variables or unnamed not in (data.names, fitted.names):
        absent = next(name for name in fitted.names if name not in data.names)
        raise InputError(f"the model was fitted with the variable {absent!r}, which the data lack")
    return data
