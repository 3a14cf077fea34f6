"""The default estimator: EM over the gaps, with links chosen by tests on the observed data."""

from retimecausal.estimator._estimator import ReTimeCausal

__all__ = ["ReTimeCausal"]
