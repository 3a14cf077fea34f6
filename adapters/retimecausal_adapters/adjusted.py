"""Any method on de-seasoned, de-trended data, as a careful user would run it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, StrictBool

from retimecausal import InputError
from retimecausal.api import Abilities, Declined, Discovery, Method, hookimpl
from retimecausal.data import TimeSeries, read
from retimecausal_adapters._members import Member, WithMembers

# Ties each knot to its neighbours, too weakly to matter except across a long gap.
_KNOT_PENALTY = 1e-3


def _readable(period: str) -> str:
    if period != "auto":
        read([[0.0], [1.0]], step=period)  # A period is spelt as a step is.
    return period


Steps = Annotated[float, Field(ge=2, allow_inf_nan=False, strict=True)]
Period = Annotated[str, AfterValidator(_readable)] | Steps


class Adjusted(WithMembers):
    """Another method, run on data whose seasons and trends have been subtracted.

    Attributes:
        of: The method, with its options and imputer. Gaps are filled after the subtraction.
        remove_season: Periods in steps or such as ``"1d"``, or ``"auto"`` for those found.
        remove_trend: True subtracts a straight line. A number subtracts a broken line with a knot
            about every so many steps, which also follows drift and level shifts.
    """

    name = "adjusted"

    of: Member
    remove_season: StrictBool | Period | tuple[Period, ...] = "auto"
    remove_trend: StrictBool | Annotated[int, Field(ge=10)] = True

    def _members(self) -> Sequence[Member]:
        return [self.of]

    @property
    def abilities(self) -> Abilities:  # type: ignore[override]
        return replace(self._pipelines()[0].abilities, screens_data=False, is_reference=False)

    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Discovery:
        adjusted = self._adjust(data)
        found = self._pipelines()[0].discover(adjusted, max_lag=max_lag, seed=seed)
        # Its filled values lack what was subtracted, and so are no estimates of the readings.
        notes = [*adjusted.notes[len(data.notes) :], *found.notes]
        return replace(found, completed=None, uncertainty=None, notes=notes)

    def _adjust(self, data: TimeSeries) -> TimeSeries:
        if not isinstance(spacing := self.remove_trend, bool):
            # Before the seasons, which a drift would hide from the search.
            values = np.vstack([_without_baseline(series, spacing) for series in data.series])
            note = f"A baseline with a knot about every {spacing} steps was removed."
            data = replace(data, values=values, notes=[*data.notes, note])
        try:
            return read(data, remove_season=self.remove_season, remove_trend=spacing is True)
        except InputError as error:
            raise Declined(str(error)) from None


def _without_baseline(series: NDArray[np.float64], spacing: int) -> NDArray[np.float64]:
    """Subtract each column's least-squares linear spline, fitted to its observed cells."""
    from scipy.linalg import solveh_banded

    pieces = max(1, round(len(series) / spacing))
    position = np.arange(len(series)) * pieces / max(len(series), 1)
    left, share = position.astype(int), position % 1
    rest = series.copy()
    for column in rest.T:
        seen = ~np.isnan(column)
        if not seen.any():
            continue
        # From its first reading, so that a constant column stays exactly constant.
        column -= column[seen][0]
        knot, weight, values = left[seen], share[seen], column[seen]
        bands, sums = np.zeros((2, pieces + 1)), np.zeros(pieces + 1)
        for end, basis in ((knot, 1 - weight), (knot + 1, weight)):
            np.add.at(bands[0], end, basis**2)
            np.add.at(sums, end, basis * values)
        np.add.at(bands[1], knot, weight * (1 - weight))
        bands[0, :-1] += _KNOT_PENALTY
        bands[0, 1:] += _KNOT_PENALTY
        bands[1] -= _KNOT_PENALTY
        column -= np.interp(position, np.arange(pieces + 1), solveh_banded(bands, sums, lower=True))
    return rest


@hookimpl
def retime_methods() -> list[type[Method]]:
    return [Adjusted]
