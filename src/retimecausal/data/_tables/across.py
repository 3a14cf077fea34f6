"""Whether the time runs across the top of a table, and which time each of its cells has."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from retimecausal.data._cells.names import (
    DAY,
    MAYBE_TIME,
    TIME,
    is_named,
)
from retimecausal.data._cells.numbers import NumberReader
from retimecausal.data._cells.table import TEXT, holds_dates, is_text
from retimecausal.data._options import Options, matching
from retimecausal.data._tables.columns import Columns
from retimecausal.data._tables.headings import Headings, find_headings
from retimecausal.data._tables.spans import Span, may_fill_a_span, part_of, times_of_day
from retimecausal.data._tables.timeline import read_times
from retimecausal.data._tables.waves import are_waves, person_keys
from retimecausal.data._tables.when import find_time
from retimecausal.data._time.digits import are_years
from retimecausal.data._wording import listed


@dataclass(frozen=True)
class Across:
    """How to read a table whose time runs across the top.

    Attributes:
        headings: The columns of readings.
        labels: The other columns, without those that the ``times`` have taken in.
        name: What to call the time.
        times: [row, heading] timestamps, with NaT for a 30 February; or else one for each heading.
        id: In a survey, the column that tells the persons apart.
    """

    headings: Headings
    labels: pd.DataFrame
    name: str
    times: np.ndarray | pd.api.extensions.ExtensionArray
    id: str | None = None


def find_across(table: pd.DataFrame, options: Options, notes: list[str]) -> Across | None:
    if options.time or table.empty or not (headings := find_headings(table.columns.tolist())):
        return None
    if headings.kind == "numbers" and not _may_be_times(headings, options):
        return None
    labels = _unpacked(table.drop(columns=headings.columns))
    if headings.kind == "periods":
        # Stations can be numbered like years; then the time is in a column of its own.
        if any(_tells_the_time(labels[name]) for name in labels.columns[:20]):
            return None
        name = "year" if re.fullmatch(r"\d{4}", headings.times[0]) else "time"
        return Across(headings, labels, name, pd.array(headings.times, TEXT))

    columns = Columns(labels, NumberReader(labels, options.decimal, options.na), index=[], kept=[])
    columns.take(name for name in columns.index if not holds_dates(labels[name]))
    parts, spelling = find_time(columns, ()), list[str]()
    starts = read_times(parts, columns.numbers, options, spelling) if parts else None
    if (span := Span.of(starts)) and (part := part_of(span.unit, table, headings, options)):
        notes += spelling
        rest = labels.drop(columns=list(parts.values()))
        return Across(headings, rest, "time", span.times(part, headings))
    # The rows' own time, if they have one, is left for the search of the lengthened table.
    counts_days = not span and any(is_named(name, DAY) for name in parts.values())
    if headings.kind == "clock" or (counts_days and part_of("day", table, headings, options)):
        return Across(headings, labels, "time", times_of_day(headings))
    numbers = np.array(headings.times, dtype=float)
    if headings.kind == "months":
        return (
            Across(headings, labels, "month", numbers)
            if "" in headings.stubs and not span
            else None
        )
    if not are_waves(table, headings, columns, starts, options):
        if not parts and len(headings.stubs) > 1 and len(headings.times) > 2:
            notes.append(
                f"Columns such as {listed(headings.columns[:2])} were taken for variables. If they "
                "are waves of a survey, name the column of persons with --id."
            )
        return None
    name = "year" if are_years(numbers) else "wave"
    if len(headings.stubs) == 1:
        return Across(headings, labels, name, numbers)
    if len(keys := person_keys(columns, options)) != 1:
        labels, keys = labels.assign(row=labels.index), ["row"]
    return Across(headings, labels, name, numbers, keys[0])


def _may_be_times(headings: Headings, options: Options) -> bool:
    if options.value or any(matching(name, headings.columns) for name in options.columns):
        return False
    return may_fill_a_span(headings) or len(headings.stubs) > 1 or headings.are_marked("wave")


def _tells_the_time(column: pd.Series) -> bool:
    named = not is_text(column) and is_named(str(column.name), TIME, MAYBE_TIME)
    return column.is_unique and (named or holds_dates(column))


def _unpacked(labels: pd.DataFrame) -> pd.DataFrame:
    """Eurostat packs the labels into one column, under a name such as ``unit,geo\\time``."""
    for name in labels.select_dtypes(TEXT):
        names = name.partition("\\")[0].split(",")
        packed = len(set(names)) == len(names) > 1 and not set(names) & set(labels)
        if packed and (labels[name].str.count(",") == len(names) - 1).all():
            labels[names] = labels.pop(name).str.split(",", expand=True).astype(TEXT)
        elif "\\" in name and names[0] and names[0] not in labels:
            labels = labels.rename(columns={name: name.partition("\\")[0]})
    return labels
