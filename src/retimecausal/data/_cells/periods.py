"""Headers that are periods, as in tables that have the time across the top."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from retimecausal.data._cells.kinds import is_time, is_word

_YEAR = r"(?:1[7-9]|2[01])\d\d"
_PACKED = rf"{_YEAR}(?:0[1-9]|1[0-2])(?:[0-3]\d)?"
# The World Bank writes "1961 [YR1961]", R "X1961", and the FAO "Y1961".
_DECORATED = re.compile(r"(?i)(?:[xyf]|yr|year)?[ _]?(\d.*?)(?:\.0)?(?: ?\[.*\])?")
_NO_PERIOD = re.compile(r"-[\d.]*|\d{0,3}(?:\.\d\d?)?").fullmatch  # Most readings, and quickly.
_FEWEST = 4
_EXCERPT = 60


def period(heading: str) -> str | None:
    """The year, date or time of day that a heading stands for, if any."""
    if len(heading) > 60 or _NO_PERIOD(heading):
        return None
    bare = found[1] if (found := _DECORATED.fullmatch(heading)) else heading
    bare = re.sub(r"^([12])[.,' ](\d{3})$", r"\1\2", bare)  # A spreadsheet's thousands mark.
    return bare if re.fullmatch(f"{_YEAR}|{_PACKED}", bare) or is_time(bare) else None


def runs_across(headings: Sequence[str]) -> bool:
    """Whether a row is a run of periods, with labels before or after it."""
    ends = [headings[0], next(filter(None, reversed(headings)), "")] if headings else []
    if (
        len(headings) <= _FEWEST
        or (period(ends[0]) and not is_word(ends[1]))
        or all(map(period, ends))
    ):
        return False
    headings = headings[:_EXCERPT]
    periods = [found for heading in headings if (found := period(heading))]
    if len(set(periods)) < max(_FEWEST, sum(map(bool, headings)) / 3):
        return False
    if not all(each.isdigit() for each in periods):
        return True
    # Readings and the numbers of stations can look like years, but are not evenly spaced.
    steps = Counter(int(b) - int(a) for a, b in pairwise(periods))
    step, count = steps.most_common(1)[0]
    return count > 0.6 * steps.total() and (abs(step) <= 10 or len(periods[0]) > 4)
