"""The M-step: weighted least squares on the expected Gram matrix, and then further the same way.

Plain EM closes, per iteration, only the share of the distance that the observed data hold of the
complete data's information: a twenty-fifth, with 80% of the cells missing. So its step is
lengthened towards a Newton step, with the information that the tests estimate anyway. Where no
cell is missing, the two coincide.
"""

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.posterior import Posterior
from retimecausal.estimator._model.columns import (
    LOG_VARIANCE,
    Columns,
)
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._selection.evidence import Evidence, regularized
from retimecausal.estimator._types import Bools, Floats, Ints

_SINGULAR = 1e-11


class Refitter:
    """Takes M-steps, and learns from each equation's last one how long the next should be."""

    def __init__(self, n_variables: int) -> None:
        self.damping = np.ones(n_variables)
        self.last: dict[int, tuple[Ints, Floats]] = {}
        # Each equation's last log-variance, and EM's step from there.
        self.last_rescaling = np.zeros((n_variables, 2))

    def __call__(
        self, posterior: Posterior, model: Model, effect: int, forms: Ints, evidence: Evidence
    ) -> float:
        """Give ``effect`` the terms ``forms`` and refit it; return the step in standard errors."""
        n = len(posterior.problem.rows)
        either = np.maximum(forms, model.forms[effect])
        columns = model.columns.active(either)
        gram = posterior.gram(effect, columns)
        gram[LOG_VARIANCE] = gram[:, LOG_VARIANCE] = 0.0
        gram[LOG_VARIANCE, LOG_VARIANCE] = n / 2
        gram = regularized(gram)
        gradient, old = evidence.gradient[columns], model.parameters[effect, columns]
        least = _complete_share(posterior, model.columns, effect, either)
        information = _between(
            evidence.information(columns), gram, max(least, tuning.LEAST_INFORMATION)
        )

        kept = model.columns.is_active(forms)[columns]
        step, newton = (_maximize(gradient, matrix, old, kept) for matrix in (gram, information))
        extra = newton - step
        extra *= self._adapt(effect, columns, newton, information)
        extra *= min(1.0, tuning.TRUST_RADIUS / float(np.sqrt(extra @ gram @ extra / n + 1e-300)))

        # EM's own update of the variance, which holds however far it has to go. Dividing by the
        # sum of the Student-t weights, not by n, has the same fixed point and gets there sooner.
        step[LOG_VARIANCE] = 0.0
        if gradient[LOG_VARIANCE]:
            squares = n + 2 * gradient[LOG_VARIANCE] - 2 * step @ gradient + step @ gram @ step
            total_weight = n
            if np.isfinite(model.noise.dof[effect]):
                total_weight = (posterior.precision[:, effect] * posterior.scale[..., effect]).sum()
            step[LOG_VARIANCE] = np.log(max(squares / total_weight, 1e-9))
            if np.isfinite(model.noise.dof[effect]):
                extra[LOG_VARIANCE] += self._extrapolate(
                    effect, old[LOG_VARIANCE], step[LOG_VARIANCE]
                )
        else:
            extra[LOG_VARIANCE] = 0.0  # It rests on its floor.

        new = np.where(kept, old + step + extra, 0.0)
        new[LOG_VARIANCE] = max(new[LOG_VARIANCE], posterior.problem.log_floor[effect])
        model.parameters[effect, columns], model.forms[effect] = new, forms
        return float(np.sqrt((new - old) @ information @ (new - old) / kept.sum()))

    def _extrapolate(self, effect: int, here: float, step: float) -> float:
        """What the secant method adds to a step of the log-variance, which heavy tails draw out."""
        (there, last), self.last_rescaling[effect] = (
            self.last_rescaling[effect].copy(),
            (here, step),
        )
        if step * last <= 0 or here == there:
            return 0.0
        rate = np.clip((last - step) / (here - there), tuning.LEAST_INFORMATION**0.5, 1.0)
        return float(np.clip(step / rate - step, -tuning.LARGEST_LOG_STEP, tuning.LARGEST_LOG_STEP))

    def _adapt(self, effect: int, columns: Ints, step: Floats, information: Floats) -> float:
        """A step that takes back a share of the last one shows by how much that was too long."""
        last_columns, last = self.last.get(effect, (np.empty(0), step))
        self.last[effect] = columns, step
        if np.array_equal(columns, last_columns):
            taken_back = -step @ information @ last / (last @ information @ last + 1e-300)
            self.damping[effect] = min(1.0, self.damping[effect] / np.clip(1 + taken_back, 0.5, 2))
        return self.damping[effect]


def _maximize(gradient: Floats, curvature: Floats, old: Floats, kept: Bools) -> Floats:
    """The step to the top of a quadratic, with the parameters that are not kept going to zero."""
    step = np.where(kept, 0.0, -old)
    step[kept] = np.linalg.solve(curvature[kept][:, kept], (gradient - curvature @ step)[kept])
    return step


def _between(information: Floats, gram: Floats, least: float) -> Floats:
    """Clip ``information``, in every direction, to between ``least`` × ``gram`` and ``gram``."""
    if least == 1.0:
        return gram
    # A root by eigenvalues, since twin columns can leave the Gram matrix singular.
    scale = np.sqrt(gram.diagonal())
    sizes, axes = np.linalg.eigh(gram / np.outer(scale, scale))
    sizes = np.sqrt(np.maximum(sizes, _SINGULAR))
    root, inverse = scale[:, None] * axes * sizes, (axes / sizes).T / scale
    shares, directions = np.linalg.eigh(inverse @ information @ inverse.T)
    directions = root @ directions
    return (directions * np.clip(shares, least, 1.0)) @ directions.T


def _complete_share(posterior: Posterior, columns: Columns, effect: int, forms: Ints) -> float:
    """A floor for the share of the information that the readings hold.

    That is the share of the rows in which the effect and its parents are all known, or of those in
    which the residual shows and any two parents are.
    """
    problem, mask, terms = posterior.problem, posterior.unknowns.mask, np.flatnonzero(forms)
    terms = np.concatenate([[effect], *map(columns.lags_in, terms.tolist())])
    lags, causes = columns.lag[terms], columns.cause[terms]
    rows = problem.rows[:: 1 + len(problem.rows) // 1000]
    known = 1 - float(mask[rows - lags[:, None], causes[:, None]].any(axis=0).mean())
    shown = posterior.observed_share[:, effect].mean() * (1 - problem.missing_share) ** 2
    return known if mask[:, effect].all() else max(known, float(shown))
