"""What the shape of the data says about the direction of a link within one time step.

A linear Gaussian link reads the same both ways. Three things break the tie, each measured on the
rows where both ends are observed, and after their other parents are regressed out: a curved
relation, heavy or light tails, and skewness.
"""

import numpy as np
from scipy import special

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import (
    ABSENT,
    CURVED,
)
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._model.splines import evaluate
from retimecausal.estimator._selection.evidence import regularized
from retimecausal.estimator._selection.thresholds import CURVE_PRICE
from retimecausal.estimator._types import Floats, Ints

_MOST_ROWS = 20_000
_FOLDS = 10
_BLOCK = 16
# The constants of Hyvärinen's approximation of negentropy: k (E log cosh u − γ)².
_K, _GAMMA = 79.047, 0.37457
# A grid of offsets to the skewness, and of how much they differ from link to link.
_OFFSETS, _SPREADS = np.reshape(
    np.meshgrid(np.linspace(-1.5, 1.5, 30), tuning.SKEW_OFFSET_SPREADS), (2, -1)
)

# By (effect, cause): the standardised residuals of the cause, and of the effect.
Pairs = dict[tuple[int, int], tuple[Floats, Floats]]


def asymmetry_odds(problem: Problem, model: Model, mean: Floats) -> Floats:
    """(effect, cause): for each lag-0 link, the log-odds of this direction against the other."""
    d = problem.n_variables
    curves = evaluate(problem.basis, mean)
    odds = np.zeros((d, d))
    skews, slow, whole = {}, {}, {}
    for effect, cause in np.argwhere(model.within_step):
        rows = problem.rows[~(problem.missing[:, cause] | problem.missing[:, effect])[problem.rows]]
        rows = rows[:: 1 + len(rows) // _MOST_ROWS]
        forms = np.maximum(model.forms[cause], model.forms[effect])
        # A lag-0 parent of one end alone is mere noise to the pair, and may yet prove a child.
        forms[: problem.n_visible] *= (model.within_step[cause] & model.within_step[effect])[
            : problem.n_visible
        ]
        forms[model.columns.n_lagged :] = ABSENT
        lags, parents = model.columns.lag[forms != ABSENT], model.columns.cause[forms != ABSENT]
        past = rows[:, None] - lags
        bent = curves[past, parents][:, forms[forms != ABSENT] == CURVED]
        others = [np.ones(len(rows)), mean[past, parents], *bent.transpose(1, 0, 2)]
        # The shape of a discrete variable is that of its lattice, whichever way the link points.
        discrete = problem.is_discrete[[cause, effect]].any()
        if discrete or len(rows) < tuning.FEWEST_ROWS_FOR_SHAPE + 3 * np.count_nonzero(forms):
            continue
        ends = [np.column_stack([mean[rows, j], curves[rows, j]]) for j in (cause, effect)]
        first, second = np.hsplit(_residual(np.hstack(ends), np.column_stack(others)), 2)
        x, y = _unit(first[:, 0]), _unit(second[:, 0])
        if not abs(x @ y) < len(rows) * (1 - 1e-9):
            continue
        if _is_curved(first, second):
            odds[effect, cause] = _entropy_odds(first, second)
        else:
            odds[effect, cause], skews[effect, cause] = tempered(_tail_odds(x, y)), (x, y)
            whole[effect, cause] = _less_common_causes(model, mean, rows, effect, cause)
            slow[effect, cause] = _moving_sums(x, rows), _moving_sums(y, rows)
    if skews:
        _add_skew_odds(odds, max(skews, slow, whole, key=_total_asymmetry))
    return odds - odds.T


def tempered(odds: float) -> float:
    """Evidence counts in full until it is decisive. Beyond that it mostly measures misfit."""
    decisive = tuning.DECISIVE_ODDS
    return float(
        np.sign(odds) * min(abs(odds), decisive + np.log1p(max(abs(odds) - decisive, 0.0)))
    )


def _less_common_causes(
    model: Model, mean: Floats, rows: Ints, effect: int, cause: int
) -> tuple[Floats, Floats]:
    """Both ends with their past left in. Where shocks are slow, that holds most of their shape."""
    columns, terms = model.columns, np.flatnonzero(model.linear_lags[[cause, effect]].any(axis=0))
    parents = [columns.cause[: columns.n_lagged][model.linear_lags[j]] for j in (cause, effect)]
    common = np.setdiff1d(np.intersect1d(*parents), [cause, effect])
    terms = terms[np.isin(columns.cause[terms], common)]
    design = [np.ones(len(rows)), mean[rows[:, None] - columns.lag[terms], columns.cause[terms]]]
    x, y = _residual(mean[rows[:, None], [cause, effect]], np.column_stack(design)).T
    return _unit(x), _unit(y)


def _residual(targets: Floats, design: Floats) -> Floats:
    return targets - design @ np.linalg.solve(regularized(design.T @ design), design.T @ targets)


def _unit(values: Floats) -> Floats:
    return values / (values.std() + 1e-300)


def _moving_sums(residuals: Floats, rows: Ints) -> Floats:
    """Sums keep a linear link as it is. Where the shocks are slow, they average out fast noise."""
    series = np.zeros(rows[-1] + 1)
    series[rows] = residuals
    sums = np.convolve(series, tuning.SHOCK_DECAY ** np.arange(_BLOCK))[rows]
    return _unit(sums - sums.mean())


def _long_run_variance(values: Floats) -> float:
    """Of one value, as it counts in a mean of values that depend on their neighbours."""
    size = min(_BLOCK, len(values) // _BLOCK)
    blocks = values[: len(values) // size * size].reshape(-1, size).sum(axis=1)
    return float(max(blocks.var() / size, values.var()) + 1e-12)


def _total_asymmetry(pairs: Pairs) -> float:
    """The χ² of D (see `_add_skew_odds`) in all the links."""
    gaps = [x * y * (np.sign(x @ y) * x - y) for x, y in pairs.values()]
    return sum(len(gap) * gap.mean() ** 2 / _long_run_variance(gap) for gap in gaps)


def _is_curved(first: Floats, second: Floats) -> bool:
    """Whether a curve fits clearly better than a line in either direction.

    Each argument holds a variable, and then its curves.
    """
    x, y = first[:, 0], second[:, 0]
    left = min(_residual(y, first).var() / y.var(), _residual(x, second).var() / x.var())
    gain = np.log((1 - np.corrcoef(x, y)[0, 1] ** 2) / (left + 1e-300))
    return bool(gain > max(tuning.CURVE_GAIN, 2 * CURVE_PRICE / len(x)))


def _entropy_odds(first: Floats, second: Floats) -> float:
    """Compare the two additive-noise fits: the true one leaves sources of less entropy."""
    x, y = first[:, 0], second[:, 0]
    sources = np.array([y, _residual(x, second), x, _residual(y, first)])
    folds = sources[:, : len(x) // _FOLDS * _FOLDS].reshape(4, _FOLDS, -1)
    signs = np.array([1, 1, -1, -1])
    error = (signs @ _entropy(folds)).std(ddof=1) / np.sqrt(_FOLDS)
    z = signs @ _entropy(sources) / (error + 1e-12)
    return float(z * abs(z) / 2)


def _entropy(values: Floats) -> Floats:
    """Vasicek's estimate from spacings, up to a constant, along the last axis."""
    ordered, ranks = np.sort(values), np.arange(values.shape[-1])
    reach = max(1, round(np.sqrt(len(ranks)) / 2))
    above, below = np.minimum(ranks + reach, ranks[-1]), np.maximum(ranks - reach, 0)
    floor = 1e-3 * values.std(axis=-1, keepdims=True) + 1e-300  # Rounded readings tie.
    return np.log(ordered[..., above] - ordered[..., below] + floor).mean(axis=-1)


def _tail_odds(x: Floats, y: Floats) -> float:
    """The likelihood ratio of x → y to y → x: independent sources are the least Gaussian ones."""
    rho = x @ y / len(x)
    sources = np.array([x, _unit(y - rho * x), y, _unit(x - rho * y)])
    log_cosh = np.logaddexp(sources, -sources) - np.log(2)
    negentropy = _K * (log_cosh.mean(axis=1) - _GAMMA) ** 2
    return float(len(x) * negentropy @ [1, 1, -1, -1])


def _add_skew_odds(odds: Floats, pairs: Pairs) -> None:
    """Add the evidence of D = E[x²y − xy²], which is ρ(1 − ρ) E x³ if x → y with ρ > 0.

    A sensor that saturates shifts every skewness but hardly D. So the links of one connected group
    may share an offset to their causes' skewness, which is integrated out. Its sign cannot come
    from third moments. It follows from the tails of all the links, and from a prior:
    ceilings and right-skewed shocks are the common case.
    """
    prior = -((_OFFSETS / tuning.SKEW_OFFSET_SD) ** 2) / 2 - tuning.RIGHT_SKEW_ODDS * (_OFFSETS < 0)
    # Half of the prior is on there being no offset, which comes first.
    prior = np.append(0.0, prior - special.logsumexp(prior))
    for group, signs in _connected(pairs):
        links = tuple(np.transpose(group))
        fits = np.array(
            [_skew_fit(signs[j] * pairs[i, j][0], signs[i] * pairs[i, j][1]) for i, j in group]
        )
        fits += np.outer(odds[links], [0.5, -0.5])[:, :, None]
        either = special.logsumexp(fits, axis=1, keepdims=True)
        forth, back = special.logsumexp(fits - either + either.sum(axis=0) + prior, axis=2).T
        odds[links] = forth - back


def _skew_fit(x: Floats, y: Floats) -> Floats:
    """(direction, offset): the log-likelihood of D. Offsets differ somewhat from link to link."""
    sign, n = np.sign(x @ y), len(x)
    rho, fits = abs(x @ y) / n, []
    offsets = rho * (1 - rho) * np.append(0.0, _OFFSETS)
    spread = (rho * (1 - rho) * np.append(0.0, _SPREADS)) ** 2
    for cause, effect in ((x, sign * y), (y, sign * x)):
        gap = cause**2 * effect - cause * effect**2 - rho * (1 - rho) * (cause**3 - 3 * cause)
        # The sample means are zero by construction, which takes this much from the variance.
        error = _long_run_variance(gap - (1 - 2 * rho) * (effect - cause)) / n
        squares = (gap.mean() - offsets) ** 2 / (error + spread)
        fits.append(-n / 2 * np.log1p(squares / n) - np.log1p(spread / error) / 2)
    return np.array(fits)


def _connected(
    pairs: Pairs,
) -> list[tuple[list[tuple[int, int]], dict[int, float]]]:
    """Connected groups of links, with a sign per variable that makes the links positive."""
    groups, left = [], sorted(pairs, key=lambda link: -abs(pairs[link][0] @ pairs[link][1]))
    while left:
        group, signs = [], {left[0][0]: 1.0}
        while link := next((link for link in left if not signs.keys().isdisjoint(link)), None):
            known, other = link if link[0] in signs else link[::-1]
            signs.setdefault(other, signs[known] * float(np.sign(pairs[link][0] @ pairs[link][1])))
            group.append(link)
            left.remove(link)
        most = 1.0 if sum(signs.values()) >= 0 else -1.0
        groups.append((group, {j: most * sign for j, sign in signs.items()}))
    return groups
