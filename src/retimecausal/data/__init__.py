"""Time series with gaps: the type, and the ways to make one."""

from retimecausal.data._checks.screening import Screening, screen
from retimecausal.data._read import as_series, read, read_table
from retimecausal.data._series import Step, TimeSeries

__all__ = ["Screening", "Step", "TimeSeries", "as_series", "read", "read_table", "screen"]
