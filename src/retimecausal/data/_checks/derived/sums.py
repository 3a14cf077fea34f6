"""Columns that follow from others in the same row: totals, means, balances and shares."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from retimecausal.data._checks.derived.evidence import (
    COARSE,
    FEWEST_ROWS,
    FINE,
    Evidence,
    spread,
    times,
)
from retimecausal.data._checks.rounding import Floats

_NEEDED = 5  # standard errors
_MOST_STEPS = 12
_MOST_AMOUNTS = 40
_MOST_SHOWN = 12


def find_sums(evidence: Evidence) -> Iterator[str]:
    """Linear identities. All columns are searched at once, as far as their gaps allow."""
    values = evidence.data.values
    columns = np.flatnonzero(evidence.usable).tolist()
    sample = values[evidence.rows]
    dense, complete = _without_gaps(sample, columns)
    if len(dense) > 2:
        for at in _dependent(sample[complete][:, dense], evidence.units[dense]):
            yield from _try_sum(evidence, dense[at], dense[:at], sample[complete])
    if len(dense) < len(columns):
        seen = ~np.isnan(sample)
        scores = np.nan_to_num((sample - np.nansum(sample, 0) / seen.sum(0)) / spread(sample))
        scores, seen = scores.astype(np.float32), seen.astype(np.float32)
        for j in reversed(columns):
            if evidence.usable[j]:
                yield from _try_sum(
                    evidence, j, _stepwise(evidence, j, sample, scores, seen), sample
                )


def find_shares(evidence: Evidence) -> Iterator[str]:
    """A column over a sum of columns, or over a single one."""
    values = evidence.data.values
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    amounts = [
        j for j in evidence.sources.tolist() if low[j] >= 0 and high[j] > 3 * evidence.units[j]
    ]
    sample = values[evidence.rows]
    amounts, complete = _without_gaps(sample, amounts[:_MOST_AMOUNTS])
    order = sorted(amounts, key=lambda j: (evidence.suspicion(j, amounts), j), reverse=True)
    for j in order if len(amounts) > 2 else ():
        others = [k for k in amounts if k != j and evidence.usable[k]]
        rows = sample[complete & (sample[:, j] > 10 * evidence.units[j])]
        if not evidence.usable[j] or len(others) < 2 or len(rows) < len(others) + FEWEST_ROWS:
            continue
        # For each possible part: the whole, if column j is its share.
        wholes, design = rows[:, others] / rows[:, [j]], rows[:, others]
        left = wholes - design @ _least_squares(design, wholes)
        for at in np.flatnonzero(left.std(axis=0) < COARSE * wholes.std(axis=0))[:_MOST_STEPS]:
            if evidence.usable[j]:
                terms = _needed(design, wholes[:, at], others, constant=False)
                yield from _try_share(evidence, j, others[at], terms, order)


def _without_gaps(sample: Floats, columns: list[int]) -> tuple[list[int], np.ndarray]:
    """As many of the columns as leave enough complete rows, and those rows."""
    complete = np.ones(len(sample), dtype=bool)
    chosen: list[int] = []
    for j in sorted(columns, key=np.isnan(sample).sum(axis=0).__getitem__):
        rows = complete & ~np.isnan(sample[:, j])
        if rows.sum() > len(chosen) + FEWEST_ROWS:
            complete = rows
            chosen.append(j)
    return sorted(chosen), complete


def _dependent(block: Floats, units: Floats) -> list[int]:
    """The columns that have little more than rounding beyond those before them."""
    rows, d = block.shape
    spreads = np.maximum(block.std(axis=0), 1e-300)
    scores = np.r_[(block - block.mean(axis=0)) / spreads, 1e-7 * np.eye(d)]
    triangle = np.linalg.qr(scores, mode="r")
    # Each column of these holds the weights of one regression, and its own 1.
    weights = np.linalg.inv(triangle) * np.diag(triangle)
    beyond = np.abs(np.diag(triangle)) / np.sqrt(rows - 1 - np.arange(d))
    rounding = np.sqrt(np.maximum(units / spreads, 1e-6) ** 2 @ weights**2)
    return np.flatnonzero(beyond < np.minimum(rounding / 2, 0.5)).tolist()


def _least_squares(design: Floats, target: Floats) -> Floats:
    scales = np.maximum(np.abs(design).max(axis=0), 1e-300)
    design, target = np.nan_to_num(design / scales), np.nan_to_num(target, posinf=0, neginf=0)
    return np.asarray((np.linalg.lstsq(design, target, rcond=None)[0].T / scales).T)


def _needed(design: Floats, target: Floats, columns: Sequence[int], *, constant: bool) -> list[int]:
    """Those of the ``columns`` of ``design`` without which ``target`` is fitted clearly worse."""
    if constant:
        design, target = design - design.mean(axis=0), target - target.mean()
    design = np.nan_to_num(design / np.linalg.norm(design, axis=0))
    inverse = np.linalg.pinv(design, rcond=1e-10)
    weights = inverse @ target
    noise = np.linalg.norm(target - design @ weights) / np.sqrt(len(target) - len(weights) - 1)
    errors = max(noise, 1e-9 * np.linalg.norm(target)) * np.linalg.norm(inverse, axis=1)
    return [k for k, w, e in zip(columns, weights, errors, strict=True) if abs(w) > _NEEDED * e]


def _stepwise(evidence: Evidence, j: int, sample: Floats, scores: Any, seen: Any) -> list[int]:
    """The columns that give ``j``, taken one by one, each on the rows that are then complete.

    ``scores`` is the sample standardised, with 0 in its gaps, and ``seen`` is 1 elsewhere.
    """
    chosen: list[int] = []
    known, left = seen[:, j].copy(), scores[:, j]
    free = evidence.usable & (np.arange(sample.shape[1]) != j)
    for _ in range(_MOST_STEPS):
        counts = known @ seen
        strengths = np.abs(left @ scores) / np.sqrt(counts * (left @ left) / known.sum())
        strengths = np.where(free & (counts > len(chosen) + FEWEST_ROWS), strengths, 0)
        if not strengths.max() > np.sqrt(2 * np.log(len(free))) + 0.5 * (not chosen):
            break
        chosen.append(int(strengths.argmax()))
        free[chosen[-1]] = False
        known *= seen[:, chosen[-1]]
        design = np.c_[scores[:, chosen], known] * known[:, None]
        left = scores[:, j] * known
        left -= design @ np.linalg.lstsq(design, left, rcond=None)[0]
        if left @ left < 1e-9 * known.sum():
            break
    units = evidence.units[chosen] / spread(sample[:, chosen])
    most = 10 * np.linalg.norm([*units, evidence.units[j] / spread(sample[:, [j]])[0], 1e-5])
    return chosen if np.sqrt(left @ left / known.sum()) < min(most, 0.5) else []


def _try_sum(evidence: Evidence, j: int, others: Sequence[int], sample: Floats) -> list[str]:
    others = [k for k in others if evidence.usable[k]]
    rows = sample[~np.isnan(sample[:, [j, *others]]).any(axis=1)]
    if len(others) < 2 or len(rows) <= len(others) + FEWEST_ROWS - 1:
        return []
    members = sorted([j, *_needed(rows[:, others], rows[:, j], others, constant=True)])
    if len(members) < 3:
        return []
    block = evidence.data.values[:, members]
    block = block[~np.isnan(block).any(axis=1)]
    identity = np.insert(-_fit(block, members.index(j))[0], members.index(j), 1)
    at = _likeliest(evidence, members, identity, block)
    j, terms = members[at], members[:at] + members[at + 1 :]
    weights, constant = _fit(block, at)
    parts, units = evidence.data.values[:, terms], evidence.units[terms]

    # People add, subtract and average.
    tries = []
    for plain in (np.sign(weights), np.sign(weights) / len(terms)):
        rest = float(np.mean(block[:, at] - np.delete(block, at, axis=1) @ plain))
        tries += [(plain, offset, COARSE) for offset in (0.0, float(f"{rest:.2g}"), rest)]
    tries.append((weights, constant, FINE))
    for weights, offset, most in tries:
        if evidence.follows(j, parts @ weights + offset, np.abs(weights) @ units / 2, most=most):
            return _report_sum(evidence, j, terms, weights, offset)
    return []


def _fit(block: Floats, at: int) -> tuple[Floats, float]:
    """The weights and the constant that give one column of ``block`` from the others."""
    target, design = block[:, at], np.delete(block, at, axis=1)
    weights = _least_squares(design - design.mean(axis=0), target - target.mean())
    return weights, float(target.mean() - design.mean(axis=0) @ weights)


def _likeliest(evidence: Evidence, members: list[int], weights: Floats, block: Floats) -> int:
    """Which member of an identity was computed: a total stands alone against equal parts."""
    last, signs = len(members) - 1, np.sign(weights)
    alone = next((at for at, sign in enumerate(signs) if np.sum(signs == sign) == 1), last)
    parts = np.abs(np.delete(weights, alone))
    if parts.max() > 1.2 * parts.min():
        alone = last
    elif len(members) == 3 and np.allclose(np.abs(weights), 1, atol=0.1):
        # A balance a - b makes a look like a total. It comes last, and varies more or changes sign.
        negative = block.min(axis=0) < 0
        balance = (
            negative.tolist() == [False, False, True] or block[:, 2].var() > block[:, alone].var()
        )
        alone = last if balance else alone
    ranks = [(*evidence.suspicion(k, members), at == alone, at) for at, k in enumerate(members)]
    return max(ranks)[-1]


def _report_sum(
    evidence: Evidence, j: int, terms: list[int], weights: Floats, offset: float
) -> list[str]:
    names = evidence.data.names
    pieces = [
        f"{'-' if weight < 0 else '+'} {times(abs(weight), names[k])}"
        for k, weight in sorted(zip(terms, weights, strict=True), key=lambda pair: pair[1] < 0)
    ]
    if len(pieces) > _MOST_SHOWN:
        pieces[_MOST_SHOWN - 1 : -1] = [f"+ ... ({len(pieces) - _MOST_SHOWN} more)"]
    if (weights == -1).all():
        total = " ".join([*pieces, f"+ {names[j]}"]).replace("- ", "+ ").removeprefix("+ ")
        return evidence.leave_out(
            j,
            f"Some columns sum to a constant, as shares of a whole do: {total} = {offset:.5g}. "
            "Links among the rest may only say that one share grows at another's cost, so prefer "
            "the amounts.",
        )
    if abs(offset) > max(evidence.units[[j, *terms]].max(), 1e-9 * evidence.innovations[j]):
        pieces.append(f"{'-' if offset < 0 else '+'} {abs(offset):.5g}")
    return evidence.derived(j, " ".join(pieces).removeprefix("+ "))


def _try_share(
    evidence: Evidence, j: int, part: int, terms: list[int], order: list[int]
) -> list[str]:
    if not terms or terms == [part]:
        return []
    values, names, units = evidence.data.values, evidence.data.names, evidence.units
    whole = values[:, terms].sum(axis=1)
    share = values[:, part] / whole
    known = np.isfinite(share) & (share > 0) & ~np.isnan(values[:, j])
    if not known.any():
        return []
    fitted = np.median(values[known, j] / share[known])
    slack = (units[part] + share * units[terms].sum()) / 2 / whole
    for scale, most in [(10 ** np.round(np.log10(fitted)), COARSE), (fitted, FINE)]:
        if evidence.follows(j, scale * share, scale * slack, most=most):
            if len(terms) == 1 and order.index(part) < order.index(j):
                return evidence.derived(part, times(1 / scale, f"{names[terms[0]]} * {names[j]}"))
            below = " + ".join(names[k] for k in terms)
            below = f"({below})" if len(terms) > 1 else below
            return evidence.derived(j, f"{times(scale, names[part])} / {below}")
    return []
