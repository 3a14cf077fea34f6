"""Years that a spreadsheet wrote with a dot for thousands, so that 1.961 looks like a fraction."""

import numpy as np
import pandas as pd

from retimecausal._errors import InputError
from retimecausal.data._cells.names import MAYBE_TIME, PARTS, TIME, is_named
from retimecausal.data._options import NONE, Options
from retimecausal.data._time.digits import Floats, are_years
from retimecausal.data._wording import option

_LEADING_COLUMNS = 10
_FEWEST_YEARS = 8


def with_whole_years(table: pd.DataFrame, options: Options, notes: list[str]) -> pd.DataFrame:
    """The table, with such a column as years."""
    if NONE in options.time:
        return table
    leading = table.iloc[:, :_LEADING_COLUMNS].select_dtypes("float64")
    for name, column in leading.items():
        if not _are_dotted_years(name, column.to_numpy()):
            continue
        if options.decimal is None:
            _refuse_doubtful_dots(table.drop(columns=name).select_dtypes("float64"), name)
        notes.append(f"The dot in the years of {name!r} was taken to mark thousands.")
        return table.assign(**{name: (1000 * column).round()})
    return table


def _are_dotted_years(name: str, values: Floats) -> bool:
    """Without a year's name they must follow one another, and not be called seconds or the like."""
    if not (are_years(1000 * values[:100]) and are_years(1000 * values) and _has_triples(values)):
        return False
    years = np.unique(np.round(1000 * values[~np.isnan(values)]))
    if is_named(name, *PARTS["year"]):
        return len(years) > 1
    moves = np.abs(np.round(1000 * np.diff(values)))
    in_turn = len(years) >= _FEWEST_YEARS and np.mean(moves[moves > 0] == 1) > 0.85
    ordered = np.abs(np.sign(np.diff(values)).sum()) > 0.7 * np.count_nonzero(moves)
    return bool(in_turn and ordered) and not is_named(name, TIME, MAYBE_TIME)


def _refuse_doubtful_dots(others: pd.DataFrame, years: str) -> None:
    """Beside such years 1.234 is likely a thousand and more, unless some number shows otherwise."""
    values = others.to_numpy()
    dotted = values[np.nan_to_num(values) % 1 != 0]
    if len(dotted) and _has_triples(dotted) and np.mean(np.round(1000 * dotted) % 10 > 0) > 0.5:
        raise InputError(
            f"the years in {years!r} have a dot for thousands, so the dot in {dotted[0]:.3f} may "
            f"mark thousands too; give the decimal mark, as in {option('decimal', ',')}"
        )


def _has_triples(values: Floats) -> bool:
    """Whether each number can have been written with a dot before its last three digits."""
    scaled = 1000 * np.abs(values[~np.isnan(values)])
    return bool(np.all((np.abs(scaled - scaled.round()) < 1e-6) & (scaled >= 1e3) & (scaled < 1e6)))
