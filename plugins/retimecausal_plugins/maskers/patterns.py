"""Gaps with a shape in time. Neither masker looks at a value."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveInt

from retimecausal.api import Declined, Masker
from retimecausal.data import TimeSeries
from retimecausal_plugins.maskers._choose import highest, quota

RATE_TOLERANCE = 0.05


class Block(Masker):
    """Outages: each variable loses stretches of consecutive steps.

    Attributes:
        length: The steps in one outage. Outages can adjoin, and the end of a series cuts one short.

    Notes:
        Each variable is cut into blocks at a random offset, and whole ones are hidden. The last one
        is cut short to reach the rate.
    """

    name = "block"

    length: PositiveInt = 20

    def hide(self, data: TimeSeries, *, rate: float, rng: np.random.Generator) -> NDArray[np.bool_]:
        positions = data.positions[:, None]
        phase = (_phases(data, rng) * self.length).astype(int)
        starts = ((positions + phase) % self.length == 0) | (positions == 0)
        block = starts.cumsum(axis=0) - 1
        # The cells of a block share one priority, and so go together.
        priority = np.take_along_axis(rng.random(block.shape), block, axis=0)
        return highest(priority, data.observed, quota(data, rate))


class MixedRate(Masker):
    """Each variable is sampled on its own clock: every 1st, 2nd, 3rd or 5th step, say.

    Attributes:
        periods: The steps between samples. They are dealt out in turn, to the variables in
            random order.
        stretch: Multiply all periods by the one factor that gives the rate. Without it they hold
            exactly, and the rate asked for must be the one that they give, to within 0.05.

    Notes:
        Each variable has a random phase. A stretched period of 2.5 alternates between 2 and 3
        steps.
    """

    name = "mixed-rate"

    periods: Annotated[tuple[PositiveInt, ...], Field(min_length=1)] = (1, 5, 2, 3)
    stretch: bool = True

    def hide(self, data: TimeSeries, *, rate: float, rng: np.random.Generator) -> NDArray[np.bool_]:
        count, observed = quota(data, rate), data.observed
        periods = rng.permutation(np.resize(self.periods, data.n_variables))
        positions, phases = data.positions[:, None], _phases(data, rng)

        def skipped(speed: float) -> NDArray[np.bool_]:
            """A variable is seen in the steps during which its clock passes a whole number."""
            pace = np.minimum(speed / periods, 1)
            clock = phases + positions * pace
            return observed & (np.floor(clock + pace) == np.floor(clock))

        if not self.stretch:
            if abs((given := 1 - np.mean(1 / periods)) - rate) > RATE_TOLERANCE:
                raise Declined(
                    f"the periods {list(self.periods)} hide {given:.2f} of {len(periods)} "
                    f"variables, not {rate}; ask for that rate, or set stretch = true"
                )
            return skipped(1)

        slow, fast = 0.0, float(periods.max())
        for _ in range(50):
            hidden = skipped(speed := (slow + fast) / 2)
            if hidden.sum() == count:
                break
            slow, fast = (speed, fast) if hidden.sum() > count else (slow, speed)
        return hidden


def _phases(data: TimeSeries, rng: np.random.Generator) -> NDArray[np.float64]:
    """(rows, d), uniform on [0, 1): one draw for each series and variable."""
    return np.repeat(rng.random((len(data.lengths), data.n_variables)), data.lengths, axis=0)
