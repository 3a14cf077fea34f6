"""Numbers such as -999 that stand for a gap."""

import re
import statistics
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from retimecausal._errors import InputError
from retimecausal.data._options import ALL
from retimecausal.data._tables.observations import Variables
from retimecausal.data._time.digits import Floats
from retimecausal.data._wording import counted, listed

_MOST_CODES = 2  # At each end of a variable's range.
_VARIED = 5
_LARGEST_INTEGERS = (255, 32_767, 65_535)
_NINES = re.compile(r"9+|\d?999+|([78])\1\1+")
_ISOLATED = 5  # times the spacing of the nearest readings
_ABSURD = 10  # times the range of the readings


def without_codes(
    variables: Variables, not_na: Sequence[object], notes: list[str], *, spared: Variables
) -> Variables:
    """The readings that are left once the codes are gaps. No ``spared`` row holds a code."""
    if ALL in not_na:
        return variables
    readings = _numbers(not_na)
    for name, (limits, _) in spared.items():
        rows, values = variables[name]
        readings.update(np.unique(values[np.isin(rows, limits)]).tolist())
    # The variables pool their proofs, and a code is then one wherever it stands apart.
    proofs: dict[float, float] = defaultdict(float)
    for _, values in variables.values():
        for code, proof in _outliers(values).items() if _has_odd_end(values) else ():
            proofs[code] += proof
    codes = {code for code, proof in proofs.items() if proof >= 1} - readings
    coded: dict[float, list[str]] = defaultdict(list)
    counts: dict[float, int] = defaultdict(int)
    variables = dict(variables)
    for name, (rows, values) in variables.items() if codes else ():
        alone = len(values) and values.min() == values.max()
        for code in codes.intersection(values[:1].tolist() if alone else _outliers(values)):
            kept = values != code
            coded[code].append(name)
            counts[code] += len(kept) - int(kept.sum())
            variables[name] = rows, values = rows[kept], values[kept]
    for code, names in sorted(coded.items()):
        notes.append(
            f"The value {code:.7g} lies far outside the rest of {listed(names)}, and was taken for "
            f"a gap in {counted(counts[code], 'cell')}. If it is a reading, give "
            f"--not-na {code:.7g} (not_na={code:.7g} in rc.read)."
        )
    return variables


def _numbers(given: Sequence[object]) -> set[float]:
    try:
        numbers = [float(str(each).replace(",", ".")) for each in given]
    except ValueError:
        raise InputError(f"--not-na takes numbers or {ALL!r}, not {listed(given)}") from None
    with np.errstate(over="ignore"):
        return {*numbers, *np.array(numbers, np.float32).tolist()}


def _has_odd_end(values: Floats) -> bool:
    """Whether the least or the largest value is repeated or all nines. This spares most a sort."""
    ends = (
        float(np.minimum.reduce(values, initial=0)),
        float(np.maximum.reduce(values, initial=0)),
    )
    return any(end and (np.count_nonzero(values == end) > 1 or _is_nines(end)) for end in ends)


def _outliers(values: Floats) -> dict[float, float]:
    """The extreme values that stand apart, and how far their cells go to prove each a code."""
    if len(values) < 2 * _VARIED:
        return {}
    ordered = np.sort(values)
    distinct = ordered[np.concatenate([[True], ordered[1:] != ordered[:-1]])]
    found: dict[float, float] = {}
    for sign in (1, -1):
        levels = distinct[::sign]
        near = levels[: _MOST_CODES + _VARIED + 1].tolist()
        gaps = [abs(b - a) for a, b in pairwise(near)]
        for depth in range(1, min(_MOST_CODES, len(gaps) - 1) + 1):
            spacing = statistics.median(gaps[depth : depth + _VARIED])
            # Zero is a reading, and so is any value between it and the rest.
            if gaps[depth - 1] < _ISOLATED * spacing or sign * near[depth - 1] >= 0:
                continue
            rest = levels[depth:]
            far_end = rest[-1 - _MOST_CODES * (len(rest) > 4 * _VARIED)]  # It may have codes too.
            distance = gaps[depth - 1] / abs(far_end - rest[0])
            for code in near[:depth]:
                proof = np.count_nonzero(ordered == code) / _cells_needed(code, distance, rest)
                found[code] = max(found.get(code, 0), proof)
    return found


def _cells_needed(code: float, distance: float, rest: Floats) -> float:
    """How often a value must come to be a code, at a ``distance`` in ranges of the ``rest``."""
    varied = len(rest) >= _VARIED
    only_negative = code < 0 <= rest[0] and varied
    if _is_nines(code) and (distance > 1 or only_negative):
        return 1 if abs(code) > 900 and distance > 1 else 2
    if varied and distance > _ABSURD:
        return 2 if code % 1 == 0 else 3
    # A real ceiling can be fairly far above the rest, so there it takes a telling value.
    below = code < 0 and (distance > 1 or (only_negative and code % 1 == 0))
    return 3 if varied and (below or (distance > 1 and code in _LARGEST_INTEGERS)) else np.inf


def _is_nines(value: float) -> bool:
    """Such as -9, 99.9, -7999 or 8888."""
    return abs(value) >= 9 and bool(_NINES.fullmatch(f"{abs(value):.7g}".replace(".", "")))
