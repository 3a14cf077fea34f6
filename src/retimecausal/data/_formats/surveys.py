"""The files of Stata and SPSS."""

from typing import IO, Any

import pandas as pd

from retimecausal.data._cells.names import ID, QUANTITY, VARIABLE, WHERE, is_named
from retimecausal.data._cells.table import from_frame
from retimecausal.data._formats.size import check_shape
from retimecausal.data._options import Options, matching


def stata_table(stream: IO[bytes], options: Options) -> pd.DataFrame:
    with pd.read_stata(stream, iterator=True, convert_categoricals=False) as reader:
        names = list(reader.variable_labels())
        # pandas has read these from the header, but has no public way to them.
        check_shape(reader._nobs, names, options)
        label_sets = dict(zip(names, reader._lbllist, strict=True))
        frame, labels = reader.read(), reader.value_labels()
    return _table(frame, {name: labels.get(label_sets[name], {}) for name in names}, options)


def spss_table(stream: Any, options: Options) -> pd.DataFrame:
    import pyreadstat

    about = pyreadstat.read_sav(stream, metadataonly=True)[1]
    # Where the header has no count, a byte of the packed data stands for a cell at the most.
    rows = about.number_rows or stream.seek(0, 2) / (about.number_columns or 1)
    check_shape(rows, about.column_names, options)
    stream.seek(0)
    frame, about = pyreadstat.read_sav(stream)
    return _table(frame, about.variable_value_labels, options)


def _table(
    frame: pd.DataFrame, labels: dict[str, dict[Any, str]], options: Options
) -> pd.DataFrame:
    """A scale with labelled points stays numbers, but a coded site or quantity gets its names."""
    for name, words in labels.items():
        asked = any(matching(each, [name]) for each in (*options.id, *options.variable))
        if words and (asked or is_named(name, ID, WHERE, VARIABLE, QUANTITY)):
            named = frame[name].map(words)
            frame[name] = named if named.count() == frame[name].count() else frame[name]
    return from_frame(frame)
