"""Numbers such as -999 that stand for a gap."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from retimecausal._errors import InputError
from retimecausal.data._tables.observations import Variables
from retimecausal.data._time.digits import Floats
from retimecausal.data._wording import counted, listed

ALL = "all"
"""Given for ``not_na``, says that no value is a code."""

_MOST_CODES = 2  # At each end of a variable's range.
_VARIED = 5
_REPEATED = 3
_ISOLATED = 5  # times the spacing of the nearest readings
_ABSURD = 10  # times the range of the readings


def without_codes(variables: Variables, not_na: Sequence[object], notes: list[str]) -> Variables:
    """The readings that are left once the codes are gaps."""
    if ALL in not_na:
        return variables
    readings = _numbers(not_na)
    suspects = {name: _outliers(values) for name, (_, values) in variables.items()}
    # What is plainly a code in one variable is one wherever it stands apart.
    codes = {code for each in suspects.values() for code, plain in each.items() if plain} - readings
    coded: dict[float, list[str]] = defaultdict(list)
    counts: dict[float, int] = defaultdict(int)
    variables = dict(variables)
    for name, (rows, values) in variables.items() if codes else ():
        alone = len(values) and values.min() == values.max()
        for code in codes & ({values[0]} if alone else suspects[name].keys()):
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


def _outliers(values: Floats) -> dict[float, bool]:
    """The extreme values that stand apart, and whether each is plainly a code."""
    if len(values) < 2 * _VARIED:
        return {}
    ends = [values.min(), values.max()]
    if not any(_is_nines(end) or _is_round(end) or np.sum(values == end) > 1 for end in ends):
        return {}
    levels, counts = np.unique(values, return_counts=True)
    found = {}
    for order in (1, -1):
        for depth in range(min(_MOST_CODES, len(levels) - 2), 0, -1):
            outer, rest = levels[::order][:depth], levels[::order][depth:]
            distance = abs(outer[-1] - rest[0])
            spacing = np.median(np.abs(np.diff(rest[: _VARIED + 1])))
            # Zero is a reading, and so is any value between it and the rest.
            if distance < _ISOLATED * spacing or order * outer[-1] >= 0:
                continue
            # The other end may have codes too.
            body = rest[:-_MOST_CODES] if len(rest) > 4 * _VARIED else rest
            span = abs(body[-1] - body[0])
            for code, count in zip(outer.tolist(), counts[::order], strict=False):
                plain = _is_plain(code, count, distance / span, rest)
                found[code] = found.get(code, False) or plain
    return found


def _is_plain(code: float, count: int, distance: float, rest: Floats) -> bool:
    """``distance`` from the ``rest`` is in units of their range. A ceiling can be fairly far."""
    if _is_nines(code) and (count > 1 or abs(code) > 900):
        return distance > 1 or (code < 0 <= rest.min() and len(rest) >= _VARIED)
    if count < _REPEATED or len(rest) < _VARIED:
        return False
    if code < 0:
        return distance > 1 or (rest.min() >= 0 and _is_round(code))
    return distance > _ABSURD or (distance > 1 and _is_ceiling_of_a_type(code))


def _is_nines(value: float) -> bool:
    """Such as -9, 99.9, -7999 or 8888."""
    digits = f"{abs(value):.7g}"
    return abs(value) >= 9 and bool(
        re.fullmatch(r"9+|\d?999+|([789])\1\1+", digits.replace(".", ""))
    )


def _is_round(value: float) -> bool:
    return bool(value % 1 == 0)


def _is_ceiling_of_a_type(value: float) -> bool:
    return value in (255, 32_767, 65_535, 2**31 - 1)
