"""Headings that tell the time, or the part of it that a row leaves open."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from retimecausal.data._cells.kinds import CLOCK
from retimecausal.data._cells.names import VALUE, words
from retimecausal.data._cells.numbers import NumberReader
from retimecausal.data._cells.periods import period, runs_across
from retimecausal.data._options import Options

_MONTHS = [
    *(
        "jan|ene|gen",
        "feb|f[eé]v",
        "m[aä]r|mrz|maa|mrt",
        "apr|avr|abr",
        "ma[yijg]|mei",
        "jun|juin|giu",
    ),
    *("jul|juil|lug", "aug|ao[uû]|ago", "sep|set", "o[ckut]t", "nov", "d[eéi][cz]|des"),
]
_MONTH = re.compile(
    r"(?i)(?:(.+)[ _.])?(?:" + "|".join(f"({each})" for each in _MONTHS) + r")[^\W\d_]{0,7}\.?"
)
_CLOCK = re.compile(
    r"(?i)(?:(.*\D)[ _])??(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?)"
    r"(?:\D{1,5}\d\d?:\d\d)?(?: ?h| uhr)?(\D*)"
)
_BARE_CLOCK = re.compile(r"[HhTt]?(\d\d?)[.h]?([0-5]\d)")
_SPAN = re.compile(r"()(\d\d?) ?[-–] ?\d\d?()(?: ?h| Uhr)?")
_LEADING_WAVE = re.compile(r"(?i)((?:wave|w|t|r|visit|round)[ _]?)(\d\d?)([ _.]?[^\W\d].+)")
_LAST_NUMBER = re.compile(r"(.*?)(\d{1,4})(\D*)")
_UNITS = {
    "hour": r"h|hh|hr|hour|hour ending|he|stunde|uur|heure|hora|ora|interval|period|slot|sp|t",
    "day": r"d|dd|day|tag|dag|jour|d[ií]a|giorno",
    "week": r"w|wk|week|kw|woche",
    "month": r"m|mo|mon|month|monat|mois|mes",
    "quarter": r"q|qtr|quarter",
    "wave": r"wave|w|t|time|visit|round|sweep|welle|year|yr",
}
_ANY_UNIT = re.compile(rf"(?i)(?:^|[\W_]+)(?:{'|'.join(_UNITS.values())})[\W_]*$")
_WIDEST = 3000


@dataclass(frozen=True)
class Headings:
    """Columns that hold the same quantities at different times.

    Attributes:
        kind: Whether the times are whole "periods", "clock" times, "months" by name or "numbers".
        stubs: For each quantity, its column at each time. Bare times have the stub "".
        marks: The words beside the numbers, such as "h" in ``rain_h01``.
    """

    kind: str
    stubs: dict[str, dict[str, str]]
    marks: frozenset[str] = frozenset()

    @property
    def times(self) -> list[str]:
        times = dict.fromkeys(time for columns in self.stubs.values() for time in columns)
        return sorted(times, key=int) if self.kind == "numbers" else list(times)

    @property
    def columns(self) -> list[str]:
        return [name for columns in self.stubs.values() for name in columns.values()]

    def first_block(self, table: pd.DataFrame, options: Options) -> np.ndarray:
        """[row, time] numbers of the first stub, with NaN for all else."""
        columns = next(iter(self.stubs.values()))
        cells = table[[columns[time] for time in self.times if time in columns]]
        numbers, blank = (
            NumberReader(cells, options.decimal, options.na),
            np.full(len(cells), np.nan),
        )
        return np.array([numbers.lenient(n) if numbers.is_numeric(n) else blank for n in cells]).T

    def are_marked(self, unit: str) -> bool:
        return any(re.fullmatch(_UNITS[unit], mark) for mark in self.marks)

    def are_bare(self) -> bool:
        """Whether the headings name no quantity."""
        return any(
            not stub or re.fullmatch(rf"{VALUE}|v|kwh?", words(stub.lower())) for stub in self.stubs
        )


def find_headings(names: list[str]) -> Headings | None:
    """The headings that may be times. Numbers may as well count sensors, which they cannot tell."""
    if runs_across(names):
        periods = {found: name for name in names if (found := period(name))}
        clock = re.fullmatch(CLOCK, next(iter(periods)))
        return Headings("clock" if clock else "periods", {"": periods})
    if len(names) > _WIDEST:
        return None
    worded = filter(None, map(_MONTH.fullmatch, (n for n in names if not n[-1:].isdigit())))
    months = ((each[1] or "", str((each.lastindex or 0) - 1), each[0]) for each in worded)
    if stubs := _by_stub(months, least=12):
        return Headings("months", stubs)
    timed = filter(None, map(_CLOCK.fullmatch, (name for name in names if ":" in name)))
    clocks = ((f"{each[1] or ''}{each[3]}".strip(), each[2], each[0]) for each in timed)
    if stubs := _by_stub(clocks, least=4):
        return Headings("clock", stubs)
    return _whole_day(names) or _numbered(names)


def _whole_day(names: list[str]) -> Headings | None:
    """Headings such as 0130 or 1.30 may be depths or stations, unless they go round the clock."""
    found = list(filter(None, map(_BARE_CLOCK.fullmatch, names)))
    minutes = [60 * int(each[1]) + int(each[2]) for each in found]
    if len(found) < 8 or {(b - a) % 1440 * len(found) for a, b in pairwise(minutes)} != {1440}:
        return None
    return Headings("clock", {"": {f"{each[1]}:{each[2]}": each[0] for each in found}})


def _numbered(names: list[str]) -> Headings | None:
    found = {
        name: parts.groups("")
        for name in names
        if not name.startswith("Unnamed: ")
        and (
            parts := _LEADING_WAVE.fullmatch(name)
            or _SPAN.fullmatch(name)
            or _LAST_NUMBER.fullmatch(name)
        )
    }
    stubs, marks = {}, {}
    for before, after in {(before, after) for before, _, after in found.values()}:
        mark, behind = _ANY_UNIT.search(before), _ANY_UNIT.fullmatch(after)
        stub = f"{before[: mark.start()] if mark else before}{'' if behind else after}"
        mark = mark or behind
        # Brackets around the number go with it, and those around a unit stay.
        stub = stub.removesuffix(")") if after == ")" else stub
        stubs[before, after] = re.sub(r"[ _.]{2,}", " ", stub).strip(" _.(-")
        marks[before, after] = words(mark[0]) if mark else ""
    if len({marks[key] for key, stub in stubs.items() if not stub}) > 1:  # As in D1, Q1, D2, Q2.
        stubs = {key: stub or marks[key] for key, stub in stubs.items()}
    cells = ((stubs[b, a], str(int(number)), name) for name, (b, number, a) in found.items())
    grouped = _by_stub(cells, least=2)
    used = frozenset(mark for key, mark in marks.items() if stubs[key] in grouped)
    return Headings("numbers", grouped, used) if grouped else None


def _by_stub(cells: Iterable[tuple[str, str, str]], least: int) -> dict[str, dict[str, str]]:
    """The stubs that come at so many times, and at none twice."""
    stubs: dict[str, dict[str, str]] = defaultdict(dict)
    repeated = set()
    for stub, time, name in cells:
        if stubs[stub].setdefault(time, name) != name:
            repeated.add(stub)
    return {s: times for s, times in stubs.items() if len(times) >= least and s not in repeated}
