"""The ReTimeCausal paper's Algorithm 1. Fitting it needs torch and pygam; importing it does not."""

from retimecausal.paper._estimator import PaperReTimeCausal
from retimecausal.paper._kernel import KernelRegression

__all__ = ["KernelRegression", "PaperReTimeCausal"]
