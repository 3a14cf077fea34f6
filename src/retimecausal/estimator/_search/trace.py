"""The record of a fit."""

from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass
class Trace:
    """One entry per round: its stage, the links after it, its largest step, and where it began."""

    on_round: Callable[[str, int], None]
    stage: list[str] = field(default_factory=list)
    links: list[int] = field(default_factory=list)
    change: list[float] = field(default_factory=list)
    log_likelihood: list[float] = field(default_factory=list)

    def add(self, stage: str, links: int, change: float, log_likelihood: float) -> None:
        self.stage.append(stage)
        self.links.append(links)
        self.change.append(change)
        self.log_likelihood.append(log_likelihood)
        self.on_round(stage, links)

    def extend(self, pilot: "Trace") -> None:
        """Add the rounds on a part of the data, whose likelihood is not that of the whole."""
        self.stage += pilot.stage
        self.links += pilot.links
        self.change += pilot.change
        self.log_likelihood += [float("nan")] * len(pilot.stage)
