"""The lagged causal graph: the type, its exports and its plots."""

from retimecausal.graph._check import Check, Finding
from retimecausal.graph._curve import Curve
from retimecausal.graph._graph import Graph
from retimecausal.graph._plot_evidence import plot_evidence, plot_matrix
from retimecausal.graph._plot_fit import plot_curve, plot_trace
from retimecausal.graph._plot_graph import plot_graph
from retimecausal.graph._plot_series import plot_imputation, plot_missingness

__all__ = [
    "Check",
    "Curve",
    "Finding",
    "Graph",
    "plot_curve",
    "plot_evidence",
    "plot_graph",
    "plot_imputation",
    "plot_matrix",
    "plot_missingness",
    "plot_trace",
]
