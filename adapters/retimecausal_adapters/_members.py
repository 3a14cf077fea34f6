"""What the methods that run other methods share."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import BaseModel, model_validator

from retimecausal.api import Abilities, Component, Declined, Discovery, Imputer, Method, create
from retimecausal.data import TimeSeries


class Member(BaseModel, extra="forbid", frozen=True, defer_build=True):
    """A method as a specification names it. A bare name will do."""

    method: str
    options: dict[str, Any] = {}
    imputer: str | None = None
    imputer_options: dict[str, Any] = {}

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, member: Any) -> Any:
        return {"method": member} if isinstance(member, str) else member

    @model_validator(mode="after")
    def _has_its_imputer(self) -> "Member":
        if self.imputer_options and self.imputer is None:
            raise ValueError("imputer_options needs an imputer")
        return self


@dataclass(frozen=True)
class Pipeline:
    """A method behind its imputer, if it has one."""

    method: Method
    imputer: Imputer | None

    @property
    def abilities(self) -> Abilities:
        own = self.method.abilities
        return replace(own, takes_gaps=own.takes_gaps or self.imputer is not None)

    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Discovery:
        if self.imputer is not None and data.has_gaps:
            filled = self.imputer.impute(data, seed=seed)
            data = data.with_values(np.where(data.observed, data.values, filled.values))
        if data.has_gaps and not self.method.abilities.takes_gaps:
            raise Declined(f"method {self.method.name!r} needs complete data; give it an imputer")
        found = self.method.discover(data, max_lag=max_lag, seed=seed)
        return found if isinstance(found, Discovery) else Discovery(found)


class WithMembers(Method):
    """Builds its members at once, so that a wrong name or option shows before anything runs."""

    # A comparison looks for this attribute. It sends each of these to its workers as it would
    # send it alone, and fits again when one of them changes.
    _wrapped_components: tuple[Component, ...] = ()

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Not in a validator, which would turn a `Declined` for an absent package into a mistake.
        for member in self._members():
            self._wrapped_components += (create(Method, member.method, member.options),)
            if member.imputer is not None:
                imputer = create(Imputer, member.imputer, member.imputer_options)
                self._wrapped_components += (imputer,)

    @abstractmethod
    def _members(self) -> Sequence[Member]: ...

    def _pipelines(self) -> list[Pipeline]:
        built: Any = iter(self._wrapped_components)
        return [Pipeline(next(built), next(built) if m.imputer else None) for m in self._members()]
