"""From one file or several to a series."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from retimecausal._errors import InputError
from retimecausal.data._cells.names import MAYBE_TIME, TIME, is_named
from retimecausal.data._cells.table import from_frame, holds_dates
from retimecausal.data._formats.files import open_file
from retimecausal.data._options import Options, matching
from retimecausal.data._series import TimeSeries
from retimecausal.data._tables.assemble import to_series
from retimecausal.data._tables.coerce import coerce, from_table, is_labelled
from retimecausal.data._tables.join import combine, file_labels
from retimecausal.data._tables.labelled import from_xarray
from retimecausal.data._tables.observations import Observations
from retimecausal.data._tables.observe import observe
from retimecausal.data._wording import joined


def read_files(paths: list[Path], options: Options, notes: list[str]) -> TimeSeries:
    if len(paths) > 1:
        return _read_several(paths, replace(options, among_others=True), notes)
    content = open_file(paths[0], options, notes)
    if isinstance(content, pd.DataFrame):
        return from_table(content, options, notes)
    return coerce(content, options, notes)


def _read_several(paths: list[Path], options: Options, notes: list[str]) -> TimeSeries:
    files: dict[str, Observations] = {}
    remarks: dict[str, list[str]] = {}
    headings: list[str] = []
    for label, path in zip(file_labels(paths), paths, strict=True):
        own: list[str] = []
        with _naming(path):
            table, given = _table(open_file(path, options, own), options, own)
            headings += table.columns.tolist()
            if found := _wanted(table, given, own):
                files[label] = found
        for note in own:
            remarks.setdefault(note, []).append(label)
    for note, labels in remarks.items():
        notes.append(note if len(labels) == len(paths) else f"{joined(labels)}: {note}")
    if not files:
        raise InputError("every column is ignored")

    def unsettled(names: Sequence[str]) -> list[str]:
        variables = [name for found in files.values() for name in found.variables]
        return [n for n in names if matching(n, variables) or not matching(n, headings)]

    options = replace(options, columns=unsettled(options.columns), ignore=unsettled(options.ignore))
    # Files that take turns in time are no sign of a wrongly guessed id.
    return to_series(combine(files, options, notes), replace(options, id=["file"]), notes)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Say which file an error or a warning is about."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    except InputError as error:
        named = f"{path} " in str(error) or f"{path}:" in str(error)
        raise InputError(error if named else f"{path}: {error}") from None
    for warning in caught:
        warnings.warn(f"{path.name}: {warning.message}", warning.category, stacklevel=4)


def _table(content: Any, options: Options, notes: list[str]) -> tuple[pd.DataFrame, Options]:
    if isinstance(content, pd.DataFrame):
        return content, options
    if is_labelled(content):
        return from_xarray(content, options, notes)
    data = coerce(content, Options(), notes)
    frame = data.to_frame()
    return from_frame(frame if len(data.lengths) > 1 else frame.reset_index(drop=True)), options


def _wanted(table: pd.DataFrame, options: Options, notes: list[str]) -> Observations | None:
    """A file's observations. The user's names need not all be in it, nor need any."""
    headings = table.columns.tolist()
    ignore = [name for name in options.ignore if matching(name, headings)]
    rest = (name for name in headings if not any(matching(each, [name]) for each in ignore))
    if ignore and all(
        is_named(name, TIME, MAYBE_TIME) or holds_dates(table[name]) for name in rest
    ):
        return None
    # Unless this file has all the columns asked for, the choice is made among all files.
    columns = options.columns if all(matching(name, headings) for name in options.columns) else ()
    return observe(table, replace(options, columns=columns, ignore=ignore), notes)
