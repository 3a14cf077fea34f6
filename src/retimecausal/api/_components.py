"""The five kinds of component. Each has a name, validated options, and one verb."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from retimecausal._errors import InputError
from retimecausal.api._records import Dataset, Discovery, Outcome
from retimecausal.api._sources import Source
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph


class Declined(InputError):
    """Raised by a component that cannot take a problem. A comparison records ``skipped``."""


@dataclass(frozen=True, kw_only=True)
class Abilities:
    """What a method can do. It is never given data that it has not declared it can take.

    Attributes:
        takes_gaps: It accepts NaN. Otherwise data with gaps must go through an imputer.
        takes_several_series: It accepts more than one series, and lets no lag cross a seam.
        gives_lags: Its graph says at which lag a link acts.
        gives_lag_zero: Its graph can hold links within one time step.
        chooses_max_lag: It accepts ``max_lag=None``, and then picks the bound from the data.
        screens_data: It calls `retimecausal.data.screen` itself and warns of the findings, so
            `discover` gives it every column, usable or not, in its place.
        is_reference: It is a yardstick that learns no links. Every leaderboard shows these.
    """

    takes_gaps: bool = False
    takes_several_series: bool = False
    gives_lags: bool = True
    gives_lag_zero: bool = False
    chooses_max_lag: bool = False
    screens_data: bool = False
    is_reference: bool = False


class Component(BaseModel):
    """Annotated attributes are the options, which pydantic validates.

    The first line of the docstring describes the component in ``retime plugins list``.

    Attributes:
        name: What specifications and the command line call it.
        version: Change it when a method's or an imputer's results change, to redo its stored runs.
        requires: The optional modules that it imports, each with what to ``pip install``.
            Import them inside the verb, so that listing the plugins stays quick.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        defer_build=True,
        # Lets a subclass write `name = "mine"` and `abilities = Abilities()` unannotated.
        ignored_types=(Abilities,),
    )

    kind: ClassVar[str]
    name: ClassVar[str]
    version: ClassVar[str] = "1"
    requires: ClassVar[Mapping[str, str]] = {}

    @classmethod
    def install_command(cls) -> str | None:
        """The command that installs what is absent, or ``None`` if all is there."""
        # Of a dotted name, only the top: looking further would import it.
        absent = {p for module, p in cls.requires.items() if not find_spec(module.split(".")[0])}
        return " ".join(["pip install", *(f"'{p}'" for p in sorted(absent))]) if absent else None


class Method(Component):
    """Finds a graph in data. Make ``abilities`` a property if it depends on the options."""

    kind = "method"
    abilities: ClassVar[Abilities] = Abilities()
    """What the method can be given, and what its graph says."""

    @abstractmethod
    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Graph | Discovery:
        """Return the graph, with arrays as [cause, effect, lag]. The seed fixes the result."""


class Imputer(Component):
    """Fills gaps, for the methods that need complete data."""

    kind = "imputer"

    @abstractmethod
    def impute(self, data: TimeSeries, *, seed: int) -> TimeSeries:
        """Return ``data`` without NaN, its observed cells unchanged. The seed fixes the result."""


class Loader(Component):
    """Supplies problems with known answers. Set ``source`` if it reads published files.

    ``example`` names one of its data sets, for ``retime plugins check`` to load.
    """

    kind = "loader"
    source: ClassVar[Source | None] = None
    example: ClassVar[str | None] = None

    @abstractmethod
    def load(self, name: str, *, seed: int, data_dir: Path) -> Iterable[Dataset]:
        """Return the problem, or the set of problems, called ``name``.

        A generator draws from ``seed``; files are looked for under ``data_dir``.
        """


class Masker(Component):
    """Chooses the cells to hide."""

    kind = "masker"

    @abstractmethod
    def hide(self, data: TimeSeries, *, rate: float, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Return (rows, d), true for the cells to erase: the share ``rate`` of those observed."""


class Scorer(Component):
    """Measures one run. Its name is its column in the results."""

    kind = "scorer"
    higher_is_better: ClassVar[bool] = True
    """The direction in which a leaderboard ranks this score."""

    @abstractmethod
    def score(self, outcome: Outcome) -> float | None:
        """Return the score, or ``None`` where it is not defined."""


KINDS: dict[str, type[Component]] = {
    base.kind: base for base in (Method, Imputer, Loader, Masker, Scorer)
}
