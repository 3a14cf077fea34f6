"""How the readings relate to the states that the equations are about."""

from dataclasses import dataclass

from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._types import Bools, Floats


@dataclass(frozen=True)
class Observation:
    """A reading is its state."""

    def unknown(self, problem: Problem) -> Bools:
        """(rows, d): the states that the readings do not fix."""
        return problem.missing

    def readings(self, problem: Problem) -> Floats:
        """(rows, d): what was read of each state, with NaN in the gaps."""
        return problem.values
