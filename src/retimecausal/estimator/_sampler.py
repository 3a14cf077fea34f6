"""Metropolis within Gibbs for the missing cells of a nonlinear model.

A cell is proposed from its own equation and the linear part of its children's, and is accepted by
the full likelihood; where its children are linear, that is an exact Gibbs step. Student-t noise is
Gaussian given a gamma-distributed precision per cell, which is drawn in turn.
"""

from typing import NamedTuple

import numpy as np

from retimecausal.estimator._basis import cubic, piece_of
from retimecausal.estimator._model import ABSENT, INTERCEPT, Model
from retimecausal.estimator._problem import Problem
from retimecausal.estimator._types import Bools, Floats, Ints, inlined, kernel


class Links(NamedTuple):
    """The model's links, by cause: those of j are ``starts[j]`` to ``starts[j + 1]``."""

    starts: Ints
    effect: Ints
    lag: Ints
    weight: Floats
    bend: Floats  # the variance of the curved part of g; 0 for a linear link
    table: Floats  # (link, piece, power): the curved part of g
    knots: Floats


class Frame(NamedTuple):
    """What the sampler needs of the problem and of the noise."""

    missing: Bools
    bounds: Ints
    max_lag: int
    persistence: Floats
    intercept: Floats
    variance: Floats
    freedom: Floats
    levels: bool


def tabulate(problem: Problem, model: Model) -> tuple[Links, Frame]:
    d = problem.n_variables
    effect, term = np.nonzero(model.forms != ABSENT)
    order = np.argsort(term % d, kind="stable")
    effect, term = effect[order], term[order]
    table = np.einsum("lc,lcpn->lpn", model.curves[effect, term], problem.basis.pieces[term % d])
    links = Links(
        np.searchsorted(term % d, np.arange(d + 1)),
        effect,
        term // d,
        model.weights[effect, term],
        np.square(model.curves[effect, term]).sum(axis=1),
        np.ascontiguousarray(table),
        problem.basis.knots,
    )
    noise = model.parameters[:, INTERCEPT].copy(), model.variance, model.freedom
    layout = problem.missing, problem.bounds, problem.max_lag, problem.persistence
    return links, Frame(*layout, *noise, problem.levels)


@kernel
def run_chain(
    state: Floats,
    links: Links,
    frame: Frame,
    burn_in: int,
    kept: tuple[Floats, Floats],
    rng: np.random.Generator,
) -> None:
    """Advance the (rows, d) ``state``, and fill the (draw, rows, d) values and residuals kept."""
    values, residuals = kept
    residual, precision = _residuals(state, links, frame), np.empty(state.shape)
    for sweep in range(-burn_in, len(values)):
        for s in range(len(frame.bounds) - 1):
            start, end = frame.bounds[s], frame.bounds[s + 1]
            series = state[start:end], residual[start:end], precision[start:end]
            if (sweep + burn_in) % 2 == 0:  # They cost as much as the cells, and matter less.
                _draw_precisions(series, frame, rng)
            _move_cells(series, frame.missing[start:end], links, frame, rng)
            if frame.levels:
                _move_levels(series, links, frame, rng)
        if sweep >= 0:
            for t in range(len(state)):
                for j in range(state.shape[1]):
                    values[sweep, t, j], residuals[sweep, t, j] = state[t, j], residual[t, j]


@kernel
def _residuals(state: Floats, links: Links, frame: Frame) -> Floats:
    """Of the model where it explains a row, and else of the prior."""
    starts, effect, lag, weight, _, table, knots = links
    residual = state.copy()
    for s in range(len(frame.bounds) - 1):
        start, end = frame.bounds[s], frame.bounds[s + 1]
        explained = start + frame.max_lag
        for t in range(start, end):
            for j in range(state.shape[1]):
                x = state[t, j]
                if t >= explained:
                    residual[t, j] -= frame.intercept[j]
                elif t > start:
                    residual[t, j] -= frame.persistence[j] * state[t - 1, j]
                piece = piece_of(knots, j, x)
                for c in range(starts[j], starts[j + 1]):
                    if explained <= t + lag[c] < end:
                        residual[t + lag[c], effect[c]] -= weight[c] * x + cubic(table, c, piece, x)
    return residual


@kernel
def _draw_precisions(
    series: tuple[Floats, Floats, Floats], frame: Frame, rng: np.random.Generator
) -> None:
    _, residual, precision = series
    freedom, variance, persistence = frame.freedom, frame.variance, frame.persistence
    for t in range(len(residual)):
        for j in range(len(freedom)):
            if t < frame.max_lag:
                precision[t, j] = 1 / (1 - persistence[j] ** 2) if t else 1.0
            elif freedom[j] == np.inf:
                precision[t, j] = 1 / variance[j]
            else:
                rate = (freedom[j] * variance[j] + residual[t, j] ** 2) / 2
                precision[t, j] = rng.standard_gamma((freedom[j] + 1) / 2) / rate


@kernel
def _move_cells(
    series: tuple[Floats, Floats, Floats],
    missing: Bools,
    links: Links,
    frame: Frame,
    rng: np.random.Generator,
) -> None:
    state, residual, precision = series
    starts, effect, lag, weight, bend, table, knots = links
    length, max_lag, persistence = len(state), frame.max_lag, frame.persistence
    change = np.empty(len(effect))
    for t in range(length):
        for j in range(state.shape[1]):
            if not missing[t, j]:
                continue
            old, in_prior = state[t, j], t + 1 < min(max_lag, length)
            old_piece = piece_of(knots, j, old)
            # The proposal, as a Gaussian in the step: exp(pull · step − curvature · step² / 2).
            curvature, pull = precision[t, j], -precision[t, j] * residual[t, j]
            if in_prior:
                curvature += precision[t + 1, j] * persistence[j] ** 2
                pull += precision[t + 1, j] * persistence[j] * residual[t + 1, j]
            for c in range(starts[j], starts[j + 1]):
                u, i = t + lag[c], effect[c]
                if max_lag <= u < length:
                    change[c] = cubic(table, c, old_piece, old) if bend[c] else 0.0
                    trust = _trust(precision[u, i], bend[c])
                    curvature += trust * weight[c] ** 2
                    pull += trust * weight[c] * (residual[u, i] + change[c])
            step = (pull + rng.standard_normal() * np.sqrt(curvature)) / curvature
            new, log_ratio = old + step, 0.0
            new_piece = piece_of(knots, j, new)
            for c in range(starts[j], starts[j + 1]):
                u, i = t + lag[c], effect[c]
                if max_lag <= u < length:
                    offset, straight = change[c], weight[c] * step
                    change[c] = straight
                    if bend[c]:
                        change[c] += cubic(table, c, new_piece, new) - offset
                        r, trust = residual[u, i], _trust(precision[u, i], bend[c])
                        log_ratio += precision[u, i] * change[c] * (r - change[c] / 2)
                        log_ratio -= trust * straight * (r + offset - straight / 2)
            if log_ratio < 0.0 and rng.standard_exponential() < -log_ratio:
                continue
            state[t, j] = new
            residual[t, j] += step
            if in_prior:
                residual[t + 1, j] -= persistence[j] * step
            for c in range(starts[j], starts[j + 1]):
                if max_lag <= t + lag[c] < length:
                    residual[t + lag[c], effect[c]] -= change[c]


@inlined
def _trust(precision: float, bend: float) -> float:
    """A child's precision in the proposal, where the curve that is left out counts as noise."""
    return precision / (1 + precision * bend)


@kernel
def _move_levels(
    series: tuple[Floats, Floats, Floats], links: Links, frame: Frame, rng: np.random.Generator
) -> None:
    """Shift all of a variable's cells at once, observed ones too: a draw of its unknown level."""
    state, residual, precision = series
    starts, effect, lag, weight, _, table, knots = links
    length, d = state.shape
    slope, change = np.empty((length, d)), np.empty((length, d))
    for j in range(d):
        slope[:] = 0.0
        for t in range(length):
            slope[t, j] = 1 - frame.persistence[j] if 0 < t < frame.max_lag else 1.0
        for c in range(starts[j], starts[j + 1]):
            for t in range(frame.max_lag, length):
                slope[t, effect[c]] -= weight[c]
        curvature = _inner(precision, slope, slope)
        pull = -_inner(precision, slope, residual)
        step = (pull + rng.standard_normal() * np.sqrt(curvature)) / curvature
        for t in range(length):
            for i in range(d):
                change[t, i] = slope[t, i] * step
        for c in range(starts[j], starts[j + 1]):
            for t in range(frame.max_lag, length):
                old, new = state[t - lag[c], j], state[t - lag[c], j] + step
                change[t, effect[c]] += cubic(table, c, piece_of(knots, j, old), old)
                change[t, effect[c]] -= cubic(table, c, piece_of(knots, j, new), new)
        pull_back = pull - _inner(precision, slope, change)
        log_ratio = -_inner(precision, change, residual) - _inner(precision, change, change) / 2
        forth, back = curvature * step - pull, curvature * step + pull_back
        log_ratio += (forth**2 - back**2) / (2 * curvature)
        if rng.standard_exponential() >= -log_ratio:
            for t in range(length):
                state[t, j] += step
                for i in range(d):
                    residual[t, i] += change[t, i]


@kernel
def _inner(weight: Floats, first: Floats, second: Floats) -> float:
    total = 0.0
    for t in range(len(weight)):
        for i in range(weight.shape[1]):
            total += weight[t, i] * first[t, i] * second[t, i]
    return total
