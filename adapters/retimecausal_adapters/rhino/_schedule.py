"""When Rhino cuts its learning rates, ends a round, and tightens the acyclicity constraint."""

import math
from dataclasses import dataclass

STEPS_TO_CUT, STEPS_TO_END, MOST_CUTS = 500, 1500, 3
CAP, ROUNDS_AT_CAP = 1e13, 3


@dataclass
class Plateau:
    """Follows the loss through one round."""

    cuts: int = 0
    ended: bool = False
    best: float = math.inf
    best_at: int = 0
    cut_at: int = 0

    @property
    def rate_factor(self) -> float:
        return 0.1**self.cuts

    def observe(self, loss: float, step: int) -> None:
        if loss < self.best:
            self.best, self.best_at = loss, step
        if step >= max(self.best_at, self.cut_at) + STEPS_TO_CUT:
            self.cuts, self.cut_at = self.cuts + 1, step
        self.ended = self.cuts >= MOST_CUTS or step >= self.best_at + STEPS_TO_END


@dataclass
class Multipliers:
    """The α and ρ of the penalty α·h + ρ·h²/2 on the cyclicity h."""

    alpha: float = 0.0
    rho: float = 1.0
    accepted: float = math.inf
    rounds_waited: int = 0
    rounds_at_cap: int = 0

    @property
    def exhausted(self) -> bool:
        return self.rounds_at_cap >= ROUNDS_AT_CAP

    def end_round(self, cyclicity: float, plateau: Plateau) -> None:
        """Update after a round that settled, or else after every second one."""
        self.rounds_at_cap += self.rho >= CAP
        self.rounds_waited += 1
        if not (plateau.ended or plateau.cuts >= 2 or self.rounds_waited >= 2):
            return
        self.rounds_waited = 0
        if cyclicity > 0.65 * self.accepted:
            self.rho *= 10
        else:
            self.accepted = cyclicity
            self.alpha += self.rho * cyclicity
            if cyclicity == 0:
                self.alpha *= 5
        if self.rho >= CAP:
            self.alpha *= 5
        self.alpha, self.rho = min(self.alpha, CAP), min(self.rho, CAP)
