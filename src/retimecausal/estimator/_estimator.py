"""The public face of the default estimator."""

import warnings
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from retimecausal._errors import DataWarning, FitWarning, InputError
from retimecausal.data import TimeSeries, as_series, screen
from retimecausal.data._series import variable_names
from retimecausal.estimator._choice.record import Record
from retimecausal.estimator._effects.frames import effect_frame, forecast_frame
from retimecausal.estimator._estep import completion
from retimecausal.estimator._estep.likelihood import log_likelihood
from retimecausal.estimator._fit import course
from retimecausal.estimator._fit.calendar import calendar_periods
from retimecausal.estimator._fit.compilation import compiling_ahead
from retimecausal.estimator._fit.curves import read_curves
from retimecausal.estimator._fit.cut import faint_links, shows_flaws
from retimecausal.estimator._fit.findings import Findings, read_findings, without_feedback
from retimecausal.estimator._fit.fitted import Fitted
from retimecausal.estimator._fit.parts import Parts, read_parts
from retimecausal.estimator._fit.progress import progress_line
from retimecausal.estimator._fit.transfer import transfer
from retimecausal.estimator._fit.units import Units
from retimecausal.estimator._model.knowledge import Knowledge, Link, LinkAssumptions
from retimecausal.estimator._options import (
    Seed,
    check_count,
    generator,
    knowledge_from,
    lag_bound,
    settings_from,
)
from retimecausal.estimator._search.search import Choice, Search, Settings
from retimecausal.estimator._search.start import first_model
from retimecausal.estimator._search.trace import Trace
from retimecausal.estimator._threads import threads
from retimecausal.estimator._trust.bootstrap import bootstrap_stability
from retimecausal.estimator._trust.check import check_fit
from retimecausal.estimator._trust.grades import by_link, graph_arrays
from retimecausal.estimator._trust.stability import measure_support
from retimecausal.graph import Graph

if TYPE_CHECKING:
    import pandas as pd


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
        baseline: Trends, drift and level shifts. This and the next four are "auto" to let the
            data decide, False to leave the part out, or True to try it whatever the signs.
        sensor_noise: Readings that are the state plus noise.
        volatility: A noise scale that moves, shared and for each variable.
        interactions: Effects of the product of two causes. "auto" does not seek them if
            ``mechanism`` is "linear".
        long_delays: Responses that are spread over a window of lags.
        hidden: The number of hidden common drivers, or "auto".
        levels: Whether each series has a level of its own for each variable: True, False or "auto".
        required: Links to keep: (cause, effect, lag), or (cause, effect) for the lag that fits
            best. Variables go by name or by position.
        forbidden: Links to rule out: (cause, effect, lag), or (cause, effect) for all lags.
        exogenous: Variables that nothing in the table causes, except their own past.
        link_assumptions: The same knowledge in tigramite's form.
        feedback: False states that no two variables drive each other.
        min_share: Links with a smaller share of their effect's unexplained variance are left out
            of the graph, unless they are required. The model keeps them.
        bootstrap: How many block resamples to refit for the links' stability. With 0 it is
            approximated without refitting.
        n_jobs: How many cores share the fit, and those refits; -1 is all of them. The result does
            not depend on it.
        max_iter: The most rounds in each run of the final selection. The trials by which the model
            is chosen have a limit of their own.
        progress: Show the progress of a long fit on standard error.
        random_state: Fixes the result.

    Attributes:
        graph_: The `Graph`. Its scores are −log₁₀ p, and its links have grades.
        check_: Whether the model describes the data: ``passed``, and else its ``findings``.
        choices_: A frame with a row for each optional part that was considered: the ``candidate``,
            its ``option``, its ``status`` ("kept", "rejected" or "not tried"), its ``gain`` in
            penalised log-likelihood, the ``reason``, and whether its trial ``converged``.
        completed_: The data as a `TimeSeries`, with the posterior mean in its gaps.
        uncertainty_: (rows, d), the posterior standard deviation of each cell; 0 where observed.
        curves_: A `Curve` for each nonlinear link.
        max_lag_, mechanism_, noise_, instantaneous_: What was chosen, or given.
        season_: The periods of the cycles, in steps.
        hidden_: The number of hidden drivers.
        baseline_, sensor_noise_, volatility_, interactions_, long_delays_, levels_: Whether the
            model has that part.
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
        levels: Choice = "auto",
        required: Sequence[Link] | None = None,
        forbidden: Sequence[Link] | None = None,
        exogenous: Sequence[str | int] | None = None,
        link_assumptions: LinkAssumptions | None = None,
        feedback: bool = True,
        min_share: float = 0.0,
        bootstrap: int = 0,
        n_jobs: int | None = None,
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
        self.exogenous = exogenous
        self.link_assumptions = link_assumptions
        self.feedback = feedback
        self.min_share = min_share
        self.bootstrap = bootstrap
        self.n_jobs = n_jobs
        self.max_iter = max_iter
        self.progress = progress
        self.random_state = random_state

    def fit(self, X: Any, y: None = None) -> "ReTimeCausal":
        """Fit to an array, a list of series, a frame, or a tigramite ``DataFrame``."""
        options = self.get_params()
        settings, data = settings_from(options), as_series(X)
        settings = replace(settings, calendar_periods=calendar_periods(data.step))
        bound = lag_bound(options, data)
        screening = screen(data, bound)
        for finding in screening.warnings:
            warnings.warn(finding, DataWarning, stacklevel=2)
        variants = [
            Units.of(data, screening.usable, levels=levels, discrete=self.noise == "auto")
            for levels in _levels(settings, data)
        ]
        knowledge = knowledge_from(options, data, bound)
        for j in np.flatnonzero(knowledge.involved() & ~screening.usable).tolist():
            raise InputError(f"a link of {data.names[j]!r} is required, but it cannot be used")
        knowledge.allowed &= (screening.testable | knowledge.wanted)[
            :, None, :
        ] | knowledge.required
        knowledge = knowledge.of(variants[0].columns, bound)

        self.__dict__.pop("converged_", None)
        with threads(self.n_jobs) as cores, compiling_ahead(cores > 1):
            with progress_line(self.progress) as status:
                search, record = self._search(
                    variants, deepcopy(knowledge), settings, Trace(status)
                )
                units = variants[-1 if search.problem.levels else 0]
                status.stage = "reading the results"
                found = read_findings(search) if self.feedback else without_feedback(search)
                self._complete(units, search, found)
                faint = faint_links(found) & ~knowledge.stated(search.problem.max_lag)
                self.check_ = check_fit(self._fitted, settings, faint, shows_flaws(search, found))
            self.graph_ = self._graph(
                search, knowledge, faint * (not self.check_.passed), screening.testable
            )
            self.curves_ = read_curves(self._fitted, self.graph_)
            self.choices_ = record.frame(search)
            self._describe(search, data)
        if not self.check_.passed:
            warnings.warn(str(self.check_), FitWarning, stacklevel=2)
        if record.links_were_preferred() and self.instantaneous_:
            warnings.warn(
                "The data do not clearly tell the links at lag 0 from a hidden common driver. The "
                f"links are shown, and hidden={self.hidden_ + 1} gives the other reading.",
                DataWarning,
                stacklevel=2,
            )
        if not self.converged_:
            warnings.warn(
                f"The fit had not settled after max_iter={self.max_iter} rounds of selection, so "
                "links near the threshold may change. A larger max_iter may help.",
                ConvergenceWarning,
                stacklevel=2,
            )
        return self

    def effect(
        self,
        cause: str | int,
        effect: str | int,
        horizon: int = 10,
        *,
        size: float = 1.0,
        held: bool = False,
        split: Literal["path", "mediator"] | None = None,
        level: float = 0.95,
    ) -> "pd.DataFrame":
        """The response of ``effect``, through all paths, to a push of ``cause`` at step 0.

        The frame has a row for each step from 0 to ``horizon``, and the columns ``effect``,
        ``lower`` and ``upper``, in the data's units. The interval takes the graph as given. A
        nonlinear response is the mean over the moments of the record. If the answer depends on an
        undirected link, a `DataWarning` and ``attrs["notes"]`` say so.

        Args:
            size: Of the push, in the cause's units.
            held: Keep the cause that far above its course at every step.
            split: Add a column for each "path", or for the direct part and each "mediator".
            level: Of the interval.
        """
        check_is_fitted(self)
        frame = effect_frame(
            self._fitted, (cause, effect), horizon, size=size, held=held, split=split, level=level
        )
        for note in frame.attrs["notes"]:
            warnings.warn(note, DataWarning, stacklevel=2)
        return frame

    def forecast(
        self,
        steps: int,
        do: Mapping[Any, Any] | None = None,
        *,
        series: int = -1,
        level: float = 0.95,
    ) -> "pd.DataFrame":
        """Continue a series. The frame has ``mean``, ``lower`` and ``upper`` under each variable.

        Args:
            do: Variables to set, whatever their causes do: each to a number for all steps, or to
                a list from the first step on, in which NaN leaves it free.
            series: Which one, by position, if there are several.
            level: Of the band, which covers the noise and the error of the links' parameters.
        """
        check_is_fitted(self)
        return forecast_frame(self._fitted, steps, do, series=series, level=level)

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
        return log_likelihood(self._problem, self._model) + self._problem.log_jacobian

    @property
    def parts_(self) -> Parts:
        check_is_fitted(self)
        return read_parts(self._units, self._problem, self._model, self._drivers)

    def score(self, X: Any, y: None = None) -> float:
        """The log-likelihood per row of the observed cells of ``X``, in the data's units.

        It is exact for a linear Gaussian model, and for any model if no state is unknown. With
        gaps and a nonlinear or heavy-tailed model it is a lower bound. With ``levels``, each
        series' level is at its best value. Seasons, baselines and moving noise scales belong to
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
        units = self._units.for_other(data)
        problem = units.problem(self.max_lag_).like(self._problem)
        total = log_likelihood(problem, transfer(self._model, problem)) + problem.log_jacobian
        return total / len(data.values)

    def __sklearn_is_fitted__(self) -> bool:
        """A fit that was interrupted has set only some of the attributes."""
        return hasattr(self, "converged_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        return tags

    def _search(
        self, variants: list[Units], knowledge: Knowledge, settings: Settings, trace: Trace
    ) -> tuple[Search, Record]:
        problems = [units.problem(knowledge.allowed.shape[1] - 1) for units in variants]
        model, rng = first_model(problems[0], knowledge), generator(self.random_state)
        search = Search(problems[0], model, knowledge, settings, rng, trace)
        search.choosing_lag = self.max_lag == "auto"
        search.variants = tuple(problems) if len(problems) > 1 else ()
        return course.fit(search)

    def _complete(self, units: Units, search: Search, found: Findings) -> None:
        self._units, self._problem, self._model = units, search.problem, search.model
        states = completion.summarize(search.posterior, search.model, search.expectation.rng)
        mean, deviation = completion.as_readings(search.problem, search.tested, *states)
        self.completed_, self.uncertainty_ = units.completed(mean), units.deviations(deviation)
        self._drivers = states[0][:, search.problem.n_visible :].copy()
        self._fitted = Fitted.of(units, search, found)

    def _graph(
        self, search: Search, knowledge: Knowledge, cut: np.ndarray, testable: np.ndarray
    ) -> Graph:
        fitted, found = self._fitted, self._fitted.found
        support = by_link(fitted, measure_support(fitted, search))
        if self.bootstrap:
            seeds = generator(self.random_state or 0).integers(2**63, size=self.bootstrap)
            how: dict[str, Any] = {
                "feedback": self.feedback,
                "n_jobs": self.n_jobs,
                "progress": self.progress,
            }
            stability = bootstrap_stability(fitted, knowledge, search.settings, seeds, **how)
            support = support._replace(stability=stability)
        stated = knowledge.stated(search.problem.max_lag)
        shown = found.links & ~cut & ((support.share >= self.min_share) | stated)
        return fitted.units.graph(found, shown, graph_arrays(found.links, support), testable)

    def _describe(self, search: Search, data: TimeSeries) -> None:
        model, trace = search.model, search.trace
        mean = model.observation.mean
        self.n_features_in_ = data.n_variables
        self.feature_names_in_ = np.array(data.names, dtype=object)
        self.max_lag_ = search.problem.max_lag
        self.mechanism_ = "nonlinear" if model.columns.curved else "linear"
        self.noise_ = "student-t" if model.noise.heavy_tailed else "gaussian"
        self.instantaneous_ = search.settings.instantaneous is True or bool(model.within_step.any())
        self.season_ = mean.periods if mean else ()
        self.baseline_ = (mean is not None and mean.has_baseline) or bool(
            model.is_random_walk.any()
        )
        self.hidden_ = int((~model.is_random_walk).sum())
        self.levels_ = search.problem.levels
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
            "log_likelihood": trace.log_likelihood,
        }
        self.n_iter_, self.converged_ = len(trace.stage), search.converged


def _levels(settings: Settings, data: TimeSeries) -> list[bool]:
    """The choices that are open."""
    if settings.levels == "auto":
        return [False, True] if np.count_nonzero(data.lengths) > 1 else [False]
    return [settings.levels]


def _like(data: TimeSeries, fitted: TimeSeries) -> TimeSeries:
    """The variables of ``fitted``: by name, or by position if either has no names."""
    if set(fitted.names) <= set(data.names):
        return data.select([data.names.index(name) for name in fitted.names])
    unnamed = variable_names((), fitted.n_variables)
    if data.n_variables != fitted.n_variables or unnamed not in (data.names, fitted.names):
        absent = next(name for name in fitted.names if name not in data.names)
        raise InputError(f"the model was fitted with the variable {absent!r}, which the data lack")
    return data
