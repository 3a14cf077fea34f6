"""The lagged causal graph: the type, its exports and its plots."""

from retimecausal.graph._curve import Curve
from retimecausal.graph._graph import Graph

__all__ = ["Curve", "Graph"]
