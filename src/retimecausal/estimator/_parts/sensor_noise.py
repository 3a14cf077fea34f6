"""Readings that are the state plus noise.

A noisy reading does not screen off what lies behind it. The variable's earlier readings, its
parents' and its children's all help to guess its state, and so pass for links.
"""

from dataclasses import replace

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import ABSENT, LOG_VARIANCE
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._parts import lag_zero
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._types import Bools, Floats


def admit(search: Search) -> None:
    option, problem = search.settings.sensor_noise, search.problem
    if option is False:
        return
    d = problem.n_visible
    # Only persistence tells a state's noise from a reading's.
    possible = (np.abs(problem.persistence) > tuning.SENSOR_PERSISTENCE) & ~problem.is_discrete
    if option == "auto":
        # Sensor noise would show in the quietest stretches too.
        variance = np.atleast_2d(search.model.cell_variance())
        possible[:d] &= (
            _quiet_variance(search.model) > tuning.QUIETEST_SHARE * variance.mean(axis=0)[:d]
        )
    if not possible[:d].any() or (option == "auto" and not _is_worth_a_try(search, possible[:d])):
        return
    # Noisy readings with lagged links can pass for a link at lag 0, so those are placed first.
    plain = search.fork()
    plain.expect()
    lag_zero.admit(plain, may_bend=False)
    model, faint = _with_sensor_noise(plain.model, possible[:d]), plain.thresholds.faint()
    # Faint links may be the noise's doing, and would keep its variance at zero.
    model.forms[faint], model.weights[faint] = ABSENT, 0.0
    trial = plain.fork(model)
    trial.maximize(tuning.FIRST_QUASI_NEWTON_STEPS, tuning.FIRST_QUASI_NEWTON_WORK)
    trial.explore("sensor noise", 1)
    if option == "auto" and plain.is_far_ahead_of(trial):
        return
    trial.explore("sensor noise", tuning.SHORT_STAGE - 1)
    while _drop_negligible(trial.model):
        trial.explore("sensor noise", 1)
    if len(trial.model.observation.noisy):
        trial.explore("sensor noise", tuning.SHORT_STAGE)
        if option is True or plain.is_beaten_by(trial):
            search.adopt(trial)


def _is_worth_a_try(search: Search, possible: Bools) -> bool:
    """Whether variables lean on their own past beyond lag 1, as a noisy AR(1) process does."""
    problem = search.problem
    # With every state unknown, an E-step costs this much whatever is missing.
    if problem.values.size * search.model.columns.n_lagged**2 > tuning.MOST_SENSOR_WORK:
        return False
    z = np.array([_second_lag(search, j) for j in np.flatnonzero(possible).tolist()])
    together = z.sum() / np.sqrt(len(z))
    # Beside a lag-0 link, the other end's past takes the place of the variable's own.
    return bool(
        max(z.max(), together) > tuning.SENSOR_Z or (together > 0 and lag_zero.are_needed(search))
    )


def _second_lag(search: Search, j: int) -> float:
    """The z of a variable's own lag 2, with the sign that sensor noise would give it."""
    model, problem, posterior = search.tested, search.problem, search.posterior
    if problem.max_lag > 1 and model.forms[j, term := model.columns.term(2, j)]:
        return float(np.sign(model.weights[j, term]) * np.sqrt(2 * search.neg_log_p[j, term]))
    # The earlier reading, less what the next one says of it.
    deep = problem.positions[problem.rows] >= 2
    rows, states = problem.rows[deep], posterior.mean[:, j]
    backward = states[rows - 2] - problem.persistence[j] * states[rows - 1]
    # A filled cell is drawn towards its neighbours, and would agree with them in any case.
    seen = ~problem.missing[:, j]
    products = (
        posterior.influence[deep, j] * backward * (seen[rows] & seen[rows - 1] & seen[rows - 2])
    )
    return float(products.sum() / np.sqrt(products @ products + 1e-300))


def _with_sensor_noise(model: Model, chosen: Bools) -> Model:
    """Move a part of these variables' noise from the state to the reading."""
    model, share = model.copy(), tuning.FIRST_SENSOR_SHARE
    variance = share * _quiet_variance(model) * chosen
    model.parameters[np.flatnonzero(chosen), LOG_VARIANCE] += np.log(1 - 1.5 * share)
    model.observation = replace(model.observation, sensor_variance=variance)
    return model


def _drop_negligible(model: Model) -> bool:
    variance = model.observation.sensor_variance
    kept = np.where(
        variance > tuning.NEGLIGIBLE_SENSOR_SHARE * _quiet_variance(model), variance, 0.0
    )
    model.observation = replace(model.observation, sensor_variance=kept)
    return bool((kept != variance).any())


def _quiet_variance(model: Model) -> Floats:
    variance = np.atleast_2d(model.cell_variance())[:, : model.columns.n_visible]
    return np.asarray(np.quantile(variance, tuning.QUIET_QUANTILE, axis=0))
