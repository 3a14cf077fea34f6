"""Compare methods on problems with known answers: specification, runs, stored results."""

from retimecausal.compare._coordinator import plan, run
from retimecausal.compare._storage.results import Results, read_results

__all__ = ["Results", "plan", "read_results", "run"]
