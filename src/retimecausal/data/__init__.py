"""Time series with gaps: the type, and the ways to make one."""

from retimecausal.data._checks import Screening, screen
from retimecausal.data._coerce import as_series
from retimecausal.data._series import Step, TimeSeries

__all__ = ["Screening", "Step", "TimeSeries", "as_series", "screen"]
