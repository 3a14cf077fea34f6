"""What a user can say about a table."""

from collections.abc import Sequence
from dataclasses import dataclass

from retimecausal._errors import InputError, unknown
from retimecausal.data._cells.kinds import tidy
from retimecausal.data._series import Step


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `read` that concern a table's content; they are documented there."""

    time: str | None = None
    id: str | None = None
    variable: str | None = None
    value: str | None = None
    columns: Sequence[str] = ()
    ignore: Sequence[str] = ()
    step: Step | None = None
    na: Sequence[object] = ()
    decimal: str | None = None
    day_first: bool | None = None
    timezone: str | None = None

    def choose(self, names: list[str], what: str = "column") -> list[str]:
        """The variables that the user wants, in the order asked for."""
        ignored = [resolve(name, names, what) for name in self.ignore]
        wanted = dict.fromkeys(resolve(name, names, what) for name in self.columns) or names
        if not (chosen := [name for name in wanted if name not in ignored]):
            raise InputError(f"every {what} is ignored")
        return chosen


def resolve(name: object, names: list[str], what: str = "column") -> str:
    """The one of ``names`` that a user means, who may have typed it in another case."""
    wanted = tidy(name)
    alike = [each for each in names if each.casefold() == wanted.casefold()]
    if wanted not in names and len(alike) != 1:
        raise InputError(unknown(what, wanted, names))
    return wanted if wanted in names else alike[0]
