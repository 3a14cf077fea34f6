"""What a user can say about a table."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass

from retimecausal._errors import InputError, unknown
from retimecausal.data._cells.kinds import tidy, uncommented
from retimecausal.data._series import Step

NONE = "none"
"""Given for ``time``, ``id`` or ``header``, says that the table has no such thing."""
ALL = "all"
"""Stands for every variable or, given for ``not_na``, for every value."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `read` that concern a file and its table; they are documented there.

    ``among_others`` is true for one of several files, whose sole measurement is not alone.
    ``epoch`` is the day from which a workbook counts its dates.
    """

    time: Sequence[str] = ()
    id: Sequence[str] = ()
    variable: Sequence[str] = ()
    value: str | None = None
    columns: Sequence[str] = ()
    ignore: Sequence[str] = ()
    step: Step | None = None
    events: bool | None = None
    join: bool | None = None
    na: Sequence[object] = ()
    not_na: Sequence[object] = ()
    decimal: str | None = None
    day_first: bool | None = None
    year_first: bool = False
    timezone: str | None = None
    header: Sequence[int] | None = None
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    max_variables: int | None = None
    among_others: bool = False
    epoch: str = "1899-12-30"

    def choose(self, names: list[str], what: str = "column") -> list[str]:
        """The variables that the user wants, in the order asked for."""
        ignored = {resolve(name, names, what) for name in self.ignore}
        wanted = dict.fromkeys(resolve(name, names, what) for name in self.columns) or names
        if not (chosen := [name for name in wanted if name not in ignored]):
            raise InputError(f"every {what} is ignored")
        return chosen


def matching(name: object, names: Sequence[str]) -> list[str]:
    """Those of ``names`` that a user may mean, who may have typed one in another case."""
    for wanted in (tidy(name), uncommented(tidy(name))):
        if wanted in names:
            return [wanted]
        if alike := [each for each in names if each.casefold() == wanted.casefold()]:
            return alike
    return []


def resolve(name: object, names: list[str], what: str = "column") -> str:
    """The one of ``names`` that a user means."""
    if len(found := matching(name, names)) != 1:
        raise InputError(unknown(what, tidy(name), names))
    return found[0]


def resolve_all(given: Sequence[str], names: list[str], what: str = "column") -> list[str]:
    """The columns of a role. ``"a,b"`` is two of them, unless one has that name."""
    if len(given) == 1 and "," in str(given[0]) and not matching(given[0], names):
        given = next(csv.reader([tidy(given[0])], skipinitialspace=True))
    return list(dict.fromkeys(resolve(name, names, what) for name in given))
