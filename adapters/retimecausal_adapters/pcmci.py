"""PCMCI, PCMCI+ and LPCMCI, run by tigramite.

They are by Runge et al. (2019), Runge (2020), and Gerhardus and Runge (2020).
"""

import warnings
from abc import abstractmethod
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from retimecausal.api import Abilities, Declined, Discovery, Method, hookimpl
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal_adapters._columns import varying_columns
from retimecausal_adapters._presets import WithPresets
from retimecausal_adapters.paper import PaperLoop

Flags = NDArray[np.bool_]

# tigramite refuses NaN and wants a finite stand-in. No standardised value comes near this one.
_GAP = 1e30
# What tigramite raises for a test without rows. Its nonlinear tests break before that point.
_NO_ROWS = "No valid samples"
_FEWEST_NONLINEAR_ROWS = 20

# Each test's module and class in tigramite, and its arguments.
_TESTS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "parcorr": ("parcorr", "ParCorr", {}),
    "robust-parcorr": ("robust_parcorr", "RobustParCorr", {}),
    # tigramite's own estimate of the shuffle's block length fails from numpy 2.4 on.
    "cmiknn": ("cmiknn", "CMIknn", {"workers": 1, "sig_blocklength": 4}),
    "gpdc": ("gpdc", "GPDC", {}),
}


class _Tigramite(Method):
    """What `pcmci`, `lpcmci` and `pcmci-em` share.

    Attributes:
        test: The conditional independence test. The last two are nonlinear, and very slow.
        pc_alpha: The level at which conditions are selected.
        alpha_level: The level at which a link is kept.
        fdr: Hold the false-discovery rate, not each test, to ``alpha_level``.
    """

    requires = dict.fromkeys(["tigramite", "joblib"], "retimecausal[tigramite]")

    test: Literal["parcorr", "robust-parcorr", "cmiknn", "gpdc"] = "parcorr"
    pc_alpha: float = Field(0.05, gt=0, le=1)
    alpha_level: float = Field(0.05, gt=0, le=1)
    fdr: bool = False

    @abstractmethod
    def _search(self, frame: Any, test: Any, max_lag: int, longest: int) -> dict[str, Any]:
        """tigramite's ``p_matrix``, ``val_matrix`` and ``graph``. ``longest`` is of the series."""

    def _read_marks(self, marks: NDArray[np.str_]) -> tuple[Flags, Flags]:
        """Of tigramite's graph: what may be a link, and the directions that it rules out."""
        return np.ones(marks.shape, dtype=bool), np.zeros(marks.shape, dtype=bool)

    def _graph(self, data: TimeSeries, max_lag: int, *, seed: int) -> Graph:
        from scipy.stats import false_discovery_control

        results, tested = self._run_tigramite(data, max_lag, seed)
        varies = varying_columns(data)
        tested &= np.outer(varies, varies)[:, :, None]
        if not tested.any():
            raise Declined(f"{self.name} found too few complete rows for a test; choose an imputer")
        p_values = np.where(tested, results["p_matrix"], 1.0)

        adjusted = p_values.copy()
        if self.fdr:
            # As tigramite does, this leaves the p-values at lag 0 as they are.
            lagged = tested & (np.arange(max_lag + 1) > 0)
            adjusted[lagged] = false_discovery_control(p_values[lagged])
        allowed, ruled_out = self._read_marks(results["graph"])
        links = tested & allowed & (adjusted <= self.alpha_level)
        # The statistic only breaks ties, among p-values that underflow or come from shuffles.
        statistics = np.where(tested, np.nan_to_num(np.abs(results["val_matrix"])), 0.0)
        scores = 1e-6 * statistics - np.log10(np.maximum(p_values, np.finfo(float).tiny))
        scores[ruled_out] = 0.0
        return Graph(links, scores, p_values=p_values, testable=np.asarray(tested.any(axis=2)))

    def _run_tigramite(
        self, data: TimeSeries, max_lag: int, seed: int
    ) -> tuple[dict[str, Any], Flags]:
        from tigramite.data_processing import DataFrame

        # An MCI test looks back up to twice the lag bound.
        values = _join_with_gaps(data.standardized(), 2 * max_lag)
        if len(values) < 2 * max_lag + 3:
            raise Declined(
                f"{self.name} needs at least {2 * max_lag + 3} rows for max_lag={max_lag}"
            )
        tested = np.zeros((data.n_variables, data.n_variables, max_lag + 1), dtype=bool)
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            flag = _GAP if np.isnan(values).any() else None
            frame = DataFrame(np.nan_to_num(values, nan=_GAP), missing_flag=flag)
            test = _independence_test(self.test, seed, tested)
            return self._search(frame, test, max_lag, max(data.lengths)), tested


class _PcmciOptions(WithPresets, _Tigramite):
    """What `pcmci` and `pcmci-em` share.

    Attributes:
        preset: ``paper`` is the paper's table, with tigramite's defaults where that is silent.
    """

    presets: ClassVar = {
        "paper": {"test": "parcorr", "pc_alpha": 0.05, "alpha_level": 0.05, "fdr": False}
    }

    preset: Literal["paper"] | None = None

    def _search(self, frame: Any, test: Any, max_lag: int, longest: int) -> dict[str, Any]:
        from tigramite.pcmci import PCMCI

        return PCMCI(frame, test).run_pcmci(tau_min=1, **self._arguments(max_lag, longest))

    def _arguments(self, max_lag: int, longest: int) -> dict[str, Any]:
        # The cause's own parents lie up to twice the bound back. In shorter series they would
        # leave a test without rows, so it is then given the effect's parents alone.
        of_the_cause = None if longest > 2 * max_lag else 0
        return {"tau_max": max_lag, "pc_alpha": self.pc_alpha, "max_conds_px": of_the_cause}


class Pcmci(_PcmciOptions):
    """PCMCI or PCMCI+: conditional independence tests, each on its own complete rows.

    Attributes:
        plus: Run PCMCI+, which also finds links at lag 0.
    """

    name = "pcmci"
    version = "2"

    plus: bool = False

    @property
    def abilities(self) -> Abilities:  # type: ignore[override]
        return Abilities(takes_gaps=True, takes_several_series=True, gives_lag_zero=self.plus)

    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Graph:
        return self._graph(data, max_lag, seed=seed)

    def _search(self, frame: Any, test: Any, max_lag: int, longest: int) -> dict[str, Any]:
        from tigramite.pcmci import PCMCI

        if not self.plus:
            return super()._search(frame, test, max_lag, longest)
        return PCMCI(frame, test).run_pcmciplus(**self._arguments(max_lag, longest))

    def _read_marks(self, marks: NDArray[np.str_]) -> tuple[Flags, Flags]:
        if not self.plus:
            return super()._read_marks(marks)
        return np.isin(marks, ["-->", "o-o", "x-x"]), marks == "<--"


class Lpcmci(_Tigramite):
    """LPCMCI: conditional independence tests that allow for hidden common causes.

    Attributes:
        iterations: The preliminary passes, k, which find conditions for the final one.
        max_conditions: The most variables that a test conditions on besides the known parents.
        undecided: Count an edge as a link where it could also come from a hidden cause.
    """

    name = "lpcmci"
    abilities = Abilities(takes_gaps=True, takes_several_series=True, gives_lag_zero=True)

    iterations: int = Field(1, ge=0)
    max_conditions: int | None = Field(None, ge=0)
    undecided: bool = True

    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Graph:
        return self._graph(data, max_lag, seed=seed)

    def _search(self, frame: Any, test: Any, max_lag: int, longest: int) -> dict[str, Any]:
        from tigramite.lpcmci import LPCMCI

        return LPCMCI(frame, test).run_lpcmci(
            tau_max=max_lag,
            pc_alpha=self.pc_alpha,
            n_preliminary_iterations=self.iterations,
            max_p_global=np.inf if self.max_conditions is None else self.max_conditions,
        )

    def _read_marks(self, marks: NDArray[np.str_]) -> tuple[Flags, Flags]:
        # An arrowhead at the cause, or a tail at the effect, says that it is no cause.
        ruled_out = np.strings.startswith(marks, "<") | np.strings.endswith(marks, "-")
        return ((marks != "") & ~ruled_out if self.undecided else marks == "-->"), ruled_out


class PcmciEm(_PcmciOptions, PaperLoop):
    """PCMCI + EM: the ReTimeCausal paper's imputation loop, with PCMCI as its structure step.

    The paper names this baseline without defining it; this is our reading. The tests count filled
    cells as evidence, so by default the level is strict and noise is always injected.
    """

    name = "pcmci-em"
    abilities = PaperLoop.abilities
    requires: ClassVar = {**_PcmciOptions.requires, "torch": "retimecausal[torch]"}

    alpha_level: float = Field(1e-4, gt=0, le=1)
    fdr: bool = True
    noise_injection: bool | None = True
    # Fewer and longer iterations than the paper's algorithm takes, since each runs PCMCI in full.
    n_iter: int | None = Field(6, ge=1)
    warm_up: int | None = Field(3, ge=0)
    train_steps: int | None = Field(200, ge=1)

    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Discovery:
        options = self.model_dump(include=set(PaperLoop.model_fields))
        return self._fit(
            data, max_lag, seed, options, partial(self._graph, max_lag=max_lag, seed=seed)
        )


def _join_with_gaps(data: TimeSeries, width: int) -> NDArray[np.float64]:
    """One long series, with ``width`` missing rows at each seam so that no test spans it.

    tigramite's own mode for several series loops over them in every test, and discards the first
    ``width`` rows of each even for the tests that could use them.
    """
    seams = np.repeat(np.cumsum(data.lengths)[:-1], width)
    return np.insert(data.values, seams, np.nan, axis=0)


def _independence_test(name: str, seed: int, tested: Flags) -> Any:
    """tigramite's test, made to find no link where the gaps leave it too few rows.

    It notes in ``tested``, [cause, effect, lag], whether each link's latest test could be made.
    """
    if name == "gpdc" and not find_spec("dcor"):
        raise Declined("the test 'gpdc' is unavailable; install it with: pip install dcor")
    module, class_name, arguments = _TESTS[name]
    base = getattr(import_module(f"tigramite.independence_tests.{module}"), class_name)

    class Lenient(base):  # type: ignore[misc, valid-type]
        def get_dependence_measure(self, array: Any, *args: Any, **kwargs: Any) -> float:
            if name in ("cmiknn", "gpdc") and array.shape[1] < _FEWEST_NONLINEAR_ROWS:
                raise ValueError(_NO_ROWS)
            return super().get_dependence_measure(array, *args, **kwargs)

        def run_test(self, X: Any, Y: Any, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
            # The third value, whether there is dependence, is due only when a level is given.
            no_link = (0.0, 1.0) if kwargs.get("alpha_or_thres") is None else (0.0, 1.0, False)
            try:
                outcome = super().run_test(X, Y, *args, **kwargs)
            except ValueError as error:
                if _NO_ROWS not in str(error):
                    raise
                outcome = (np.nan, np.nan)
            (cause, offset), (effect, _) = X[0], Y[0]
            tested[cause, effect, -offset] = ran = not np.isnan(outcome[1])
            if offset == 0:
                tested[effect, cause, 0] = ran
            return outcome if ran else no_link

    return Lenient(seed=seed, **arguments)


@hookimpl
def retime_methods() -> list[type[Method]]:
    return [Pcmci, Lpcmci, PcmciEm]
