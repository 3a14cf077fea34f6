"""The record of a fit."""

from dataclasses import dataclass, field


@dataclass
class Status:
    """Where a fit has got to. ``step`` counts the trials, and ``stage`` names the round."""

    step: int = 1
    rounds: int = 0
    stage: str = "starting"

    def __str__(self) -> str:
        return f"step {self.step}, round {self.rounds} ({self.stage})"


@dataclass
class Trace:
    """One entry per round: its stage, the links after it, its largest step, and where it began."""

    status: Status = field(default_factory=Status)
    stage: list[str] = field(default_factory=list)
    links: list[int] = field(default_factory=list)
    change: list[float] = field(default_factory=list)
    log_likelihood: list[float] = field(default_factory=list)

    def begin(self, stage: str) -> None:
        self.status.stage, self.status.rounds = stage, self.status.rounds + 1

    def add(self, stage: str, links: int, change: float, log_likelihood: float) -> None:
        self.stage.append(stage)
        self.links.append(links)
        self.change.append(change)
        self.log_likelihood.append(log_likelihood)

    def extend(self, pilot: "Trace") -> None:
        """Add the rounds on a part of the data, whose likelihood is not that of the whole."""
        self.stage += pilot.stage
        self.links += pilot.links
        self.change += pilot.change
        self.log_likelihood += [float("nan")] * len(pilot.stage)
