"""What the search asks of an optional part of the model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from retimecausal.estimator._search.search import Search

NO_SIGN = "the data show no sign of it"


@dataclass(frozen=True)
class Move:
    """A change that the search could try.

    Attributes:
        candidate: What would be added, grown or dropped, as `Part.held` names it.
        start: Makes the fork from which the trial begins.
        promise: The gain that a quick test foresees. The most promising move goes first.
        obstacle: Why there is no trial, if there is none.
        adds: Whether it adds or grows the candidate, and does not drop it.
        swaps: Whether something else takes the place of what it drops, so that it needs a trial.
        rival: A candidate that is preferred to it. That is tried first, and its gain is the margin
            by which this move must win.
    """

    candidate: str
    start: Callable[[], Search] | None = None
    promise: float = 0.0
    obstacle: str = NO_SIGN
    adds: bool = True
    swaps: bool = False
    rival: str = ""

    @property
    def key(self) -> tuple[str, bool]:
        return self.candidate, self.adds


class Part(ABC):
    """A part holds no state: that is in the model.

    Attributes:
        option: The estimator's option that governs it.
        name: Of its candidate, or of the first of several.
        is_in_the_mean: Whether it is taken off the readings. Such a part is tried first, since
            until then every other test is inflated.
    """

    option: str
    name: str
    is_in_the_mean = False

    @abstractmethod
    def held(self, search: Search) -> list[str]:
        """Its candidates that are in the model."""

    @abstractmethod
    def additions(self, search: Search) -> Iterator[Move]:
        """The ways to add it or to grow it, from the current posterior."""

    @abstractmethod
    def removals(self, search: Search) -> Iterator[Move]:
        """The ways to drop what it holds."""

    def revise(self, search: Search) -> bool:
        """Choose anew what rounds leave as it is, and tell whether the model has changed."""
        return False

    def price(self, search: Search) -> float:
        """The log-likelihood that it must earn, beside the price of its terms."""
        return 0.0

    def is_off(self, search: Search) -> bool:
        return getattr(search.settings, self.option) in (False, "linear", "gaussian")

    def is_required(self, search: Search) -> bool:
        """Whether the user has asked for it, so that it enters without a comparison."""
        return getattr(search.settings, self.option) != "auto"
