"""TimeMixer (Wang et al. 2024) as an imputer, written from its description."""

from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from retimecausal.api import Imputer, hookimpl
from retimecausal.data import TimeSeries
from retimecausal_adapters._neural import NEEDS_TORCH, Count, Positive


class TimeMixer(Imputer):
    """TimeMixer: mixes trend and season across time scales, one variable at a time.

    Attributes:
        window: Steps in a sequence; no more than the longest series has.
        halvings: How many coarser scales there are; fewer if the window is too short.
        blocks: Mixing blocks.
        width: D, of the embedding.
        hidden_width: F, of the map along the embedding.
        moving_average: The steps that the trend averages, an odd number.
        dropout: On the embedding.
        hide: The share of the observed cells that each step hides and learns to restore.
        max_steps: Training steps, whatever the size of the data.
        batch_size: Sequences in a step, each one variable over one window.
        learning_rate: Of Adam.
        device: Where torch computes.

    Notes:
        This is the authors' channel-independent mode. pypots' TimeMixer is not used: version 1.5
        takes its loss on the visible cells, and so learns to copy.

    Departures:
        - Training has a fixed length. The authors' script stops early on the test loss.
        - A batch is drawn from all pairs of window and variable, so a step costs the same for any
          number of variables.
        - A cell is filled with the mean of about four overlapping windows.
        - A window without a visible cell takes the variable's overall mean and deviation, where the
          authors' code divides by zero.
    """

    name = "timemixer"
    requires = NEEDS_TORCH

    window: Annotated[int, Field(ge=2)] = 40
    halvings: Annotated[int, Field(ge=0)] = 3
    blocks: Count = 2
    width: Count = 16
    hidden_width: Count = 32
    moving_average: Count = 25
    dropout: Annotated[float, Field(ge=0, lt=1)] = 0.1
    hide: Annotated[float, Field(gt=0, lt=1)] = 0.2
    max_steps: Count = 400
    batch_size: Count = 320
    learning_rate: Positive = 1e-3
    device: str = "cpu"

    @field_validator("moving_average")
    @classmethod
    def _is_odd(cls, steps: int) -> int:
        if steps % 2 == 0:
            raise ValueError("it must be odd, so that the average is centred")
        return steps

    def impute(self, data: TimeSeries, *, seed: int) -> TimeSeries:
        from retimecausal_adapters.timemixer._fit import reconstruct

        if not data.has_gaps:
            return data
        center, scale = data.center_and_scale()
        guesses = reconstruct(self, data.standardized(), seed) * scale + center
        return data.with_values(np.where(data.observed, data.values, guesses))


@hookimpl
def retime_imputers() -> list[type[Imputer]]:
    return [TimeMixer]
