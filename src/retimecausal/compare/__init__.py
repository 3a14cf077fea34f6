"""Compare methods on problems with known answers: specification, runs, stored results."""

from retimecausal.compare._published import join
from retimecausal.compare._run import plan, run
from retimecausal.compare._storage.results import Results, read_results

__all__ = ["Results", "join", "plan", "read_results", "run"]
