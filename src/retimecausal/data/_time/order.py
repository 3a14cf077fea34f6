"""Which of the three numbers of a date is the day, which the month and which the year."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Wholes = NDArray[np.int64]
Days = NDArray[np.datetime64]

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day", "month", "year"
_YEAR_MONTH_DAY = {DAY_FIRST: (2, 1, 0), MONTH_FIRST: (2, 0, 1), YEAR_FIRST: (0, 1, 2)}
_DAY = np.timedelta64(1, "D")
_PIVOT = 69  # As in POSIX, 68 is 2068 and 69 is 1969.
_CLEARLY = 1.25
_REGULAR = 0.4
_SHUFFLED = 0.2


def in_order(numbers: Sequence[Wholes], order: str) -> Days:
    """The dates that three columns of numbers make in that order; NaT where they make none."""
    year, month, day = (numbers[at] for at in _YEAR_MONTH_DAY[order])
    return civil(full_years(year), month, day)


def civil(year: Wholes, month: Wholes | int, day: Wholes | int) -> Days:
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (np.asarray(day) - 1).astype("timedelta64[D]")
    valid = (np.clip(month, 1, 12) == month) & (dates.astype("datetime64[M]") == months)
    return np.where(valid & (year > 0) & (year < 10_000), dates, np.datetime64("NaT", "D"))


def full_years(year: Wholes) -> Wholes:
    """Give years of two digits a century, without cutting a run of them in two."""
    short, pivot = np.unique(year[year < 100]), _PIVOT
    while pivot > 0 and pivot in short and pivot - 1 in short:
        pivot -= 1
    return np.where(year < 100, year + np.where(year < (pivot or _PIVOT), 2000, 1900), year)


@dataclass(frozen=True)
class Regularity:
    """How much a column of dates looks like a time series.

    Attributes:
        step: The smallest gap, in days.
        density: The share of the steps from the first date to the last that have a row.
        disorder: The share of the moves from one row to the next that go the unusual way.
    """

    step: float
    density: float
    disorder: float

    @classmethod
    def of(cls, dates: Days, *, hourly: bool = False) -> "Regularity":
        """``hourly`` dates have several times of day, so that each should follow the last."""
        days: Wholes = dates.astype(np.int64)
        moves = np.diff(days)
        moves = moves[moves != 0]
        gaps = np.diff(np.unique(days)).astype(float)
        if not len(gaps):
            return cls(1, 1, 0)
        step = 1 if hourly else gaps.min()
        density = len(gaps) / np.round(gaps / step).sum()
        return cls(step, density, min(np.mean(moves < 0), np.mean(moves > 0), _SHUFFLED))

    @property
    def is_regular(self) -> bool:
        return self.density >= _REGULAR

    def beats(self, other: "Regularity") -> bool:
        """Whether it is clearly denser or better ordered, and is not behind in the other."""
        denser, sparser = (
            a.density > _CLEARLY * b.density for a, b in ((self, other), (other, self))
        )
        tidier, messier = (
            a.disorder * _CLEARLY < b.disorder for a, b in ((self, other), (other, self))
        )
        return (denser or tidier) and not (sparser or messier)


def likeliest(readings: dict[str, Days], usual: str | None, *, hourly: bool = False) -> list[str]:
    """The orders that remain: one, unless the dates are ambiguous.

    The ``usual`` order for their spelling, if there is one, settles a tie with any that gives no
    shorter step, and with any at all if its dates are the starts or the ends of months.
    """
    faults = {order: int(np.isnat(dates).sum()) for order, dates in readings.items()}
    # A mistyped date does not make the rest another order, and is reported in the usual one.
    allowed = faults[usual] if usual and faults[usual] < len(readings[usual]) / 20 else None
    least = min(faults.values())
    valid = {o: d[~np.isnat(d)] for o, d in readings.items() if faults[o] in (least, allowed)}
    if len(valid) == 1 or not all(map(len, valid.values())):
        return [usual if usual in valid else next(iter(valid))]
    found = {order: Regularity.of(dates, hourly=hourly) for order, dates in valid.items()}
    rivals = [each for order, each in found.items() if each.is_regular or order == usual]
    best = [order for order, each in found.items() if not any(r.beats(each) for r in rivals)]
    if usual in best:
        finest = min(
            found[order].step for order in best if order == usual or found[order].is_regular
        )
        if found[usual].step == finest or _bound_months(valid[usual]):
            return [usual]
    alike = all(np.array_equal(valid[best[0]], valid[order]) for order in best)
    return best[:1] if alike else best


def _bound_months(dates: Days) -> bool:
    return any((days == days.astype("datetime64[M]")).all() for days in (dates, dates + _DAY))
