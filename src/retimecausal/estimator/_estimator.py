"""The public face of the default estimator."""

import warnings
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from retimecausal._errors import DataWarning, InputError, unknown
from retimecausal.data import TimeSeries, as_series, screen
from retimecausal.data._series import variable_names
from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep import completion
from retimecausal.estimator._estep.likelihood import log_likelihood
from retimecausal.estimator._fit import stages
from retimecausal.estimator._fit.findings import read_findings, without_feedback
from retimecausal.estimator._fit.progress import progress_line
from retimecausal.estimator._fit.units import Units
from retimecausal.estimator._model.knowledge import (
    Knowledge,
    Link,
    LinkAssumptions,
    as_links,
    gather,
)
from retimecausal.estimator._parts.linear_links import first_model
from retimecausal.estimator._search.search import Search, Settings
from retimecausal.estimator._search.trace import Trace
from retimecausal.estimator._selection.thresholds import ErrorRate

Seed = int | np.random.Generator | np.random.RandomState | None

_CHOICES: dict[str, tuple[Any, ...]] = {
    "mechanism": ("auto", "linear", "nonlinear"),
    "noise": ("auto", "gaussian", "student-t"),
    "instantaneous": ("auto", True, False),
    "control": ("fdr", "fwer"),
    "levels": (True, False),
    "feedback": (True, False),
}


class ReTimeCausal(BaseEstimator):
    """Find which variable drives which, and at which lag, in time series with gaps.

    Each variable is modelled as a sum of functions of its parents, plus noise. EM fits the model
    across the gaps, and links are added and dropped by tests that count only what was observed.

    Args:
        max_lag: The largest lag of a link, or "auto" to choose it from the data.
        lag_limit: The largest lag that "auto" considers.
        mechanism: "linear", "nonlinear" (each link may bend), or "auto".
        noise: "gaussian", "student-t", or "auto".
        instantaneous: Whether there can be links within one time step: True, False or "auto".
        alpha: The error rate to control.
        control: Which rate that is: "fdr", the expected share of false links among those found,
            or "fwer", the chance of finding any false link.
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
        self._check_options()
        data = as_series(X)
        bound = self._lag_bound(data)
        screening = screen(data, bound)
        for finding in screening.warnings:
            warnings.warn(finding, DataWarning, stacklevel=2)
        units = Units.of(data, screening.usable, levels=self.levels)
        knowledge = self._knowledge(data, bound)
        for j in np.flatnonzero(knowledge.involved() & ~screening.usable).tolist():
            raise InputError(f"a link of {data.names[j]!r} is required, but it cannot be used")
        knowledge.allowed &= (screening.testable | knowledge.wanted)[
            :, None, :
        ] | knowledge.required

        with progress_line(self.progress) as show:
            search = self._search(units, knowledge.of(units.columns, bound), Trace(show))
            found = read_findings(search) if self.feedback else without_feedback(search)

        self._units, self._model = units, search.model
        mean, deviation = completion.summarize(
            search.posterior, search.model, search.expectation.rng
        )
        self.graph_ = units.graph(found, screening.testable)
        self.completed_, self.uncertainty_ = units.completed(mean), units.deviations(deviation)
        self.curves_ = units.curves(search.problem, search.model, found)
        self._describe(search, data)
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
        _check_count("n_draws", n_draws)
        problem = self._units.problem(self.max_lag_, levels=self._levels)
        rng = _generator(self.random_state if random_state is None else random_state)
        return [
            self._units.drawn(x, rng) for x in completion.draw(problem, self._model, n_draws, rng)
        ]

    @property
    def log_likelihood_(self) -> float:
        check_is_fitted(self)
        return self._log_likelihood(self._units)

    def score(self, X: Any, y: None = None) -> float:
        """The log-likelihood per row of the observed cells of ``X``, in the data's units.

        It is exact for a linear Gaussian model, and for any model if no state is unknown. With
        gaps and a nonlinear or heavy-tailed model it is a lower bound. With ``levels``, each
        series' level is taken to be its mean.
        """
        check_is_fitted(self)
        data = _like(as_series(X), self._units.data)
        units = self._units.for_other(data, levels=self._levels)
        return self._log_likelihood(units) / len(data.values)

    def _log_likelihood(self, units: Units) -> float:
        problem = units.problem(self.max_lag_, levels=self._levels)
        if not len(problem.rows):
            raise InputError(f"the model needs a series of more than {self.max_lag_} steps")
        fitted = self._units.problem(self.max_lag_, levels=self._levels)
        return log_likelihood(problem.like(fitted), self._model) + units.log_jacobian()

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        return tags

    @property
    def _lag_zero_given(self) -> bool:
        return self.instantaneous != "auto" and bool(self.instantaneous)

    def _search(self, units: Units, knowledge: Knowledge, trace: Trace) -> Search:
        settings = Settings(
            self.mechanism,
            self.noise,
            self._lag_zero_given,
            ErrorRate(self.control, self.alpha),
            self.max_iter,
        )
        problem = units.problem(knowledge.allowed.shape[1] - 1, levels=self.levels)
        model, rng = first_model(problem, knowledge), _generator(self.random_state)
        search = Search(problem, model, knowledge, settings, rng, trace)
        search.choosing_lag = self.max_lag == "auto"
        return stages.fit(search)

    def _describe(self, search: Search, data: TimeSeries) -> None:
        model, trace = search.model, search.trace
        self._levels, jacobian = self.levels, self._units.log_jacobian()
        self.n_features_in_ = data.n_variables
        self.feature_names_in_ = np.array(data.names, dtype=object)
        self.max_lag_ = search.problem.max_lag
        self.mechanism_ = "nonlinear" if model.columns.curved else "linear"
        self.noise_ = "student-t" if model.noise.heavy_tailed else "gaussian"
        self.instantaneous_ = self._lag_zero_given or bool(model.within_step.any())
        self.degrees_of_freedom_ = np.full(data.n_variables, np.nan)
        self.degrees_of_freedom_[self._units.columns] = model.noise.dof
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

    def _check_options(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in choices:
                raise InputError(unknown(name, value, map(str, choices)))
        if self.max_lag != "auto":
            _check_count("max_lag", self.max_lag, "or 'auto'")
        _check_count("lag_limit", self.lag_limit)
        _check_count("max_iter", self.max_iter)
        if not isinstance(self.alpha, Real) or not 0 < self.alpha < 1:
            raise InputError(f"alpha must lie between 0 and 1, not {self.alpha!r}")


def _like(data: TimeSeries, fitted: TimeSeries) -> TimeSeries:
    """The variables of ``fitted``: by name, or by position if either has no names."""
    if set(fitted.names) <= set(data.names):
        return data.select([data.names.index(name) for name in fitted.names])
    unnamed = variable_names((), fitted.n_variables)
    if data.n_variables != fitted.n_variables or unnamed not in (data.names, fitted.names):
        absent = next(name for name in fitted.names if name not in data.names)
        raise InputError(f"the model was fitted with the variable {absent!r}, which the data lack")
    return data


def _check_count(name: str, value: Any, otherwise: str = "") -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
        wanted = f"a whole number from 1 up {otherwise}".strip()
        raise InputError(f"{name} must be {wanted}, not {value!r}")


def _generator(seed: Seed) -> np.random.Generator:
    if isinstance(seed, np.random.RandomState):
        seed = seed.randint(2**31)
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"a seed is a whole number from 0 up, not {seed!r}") from None
