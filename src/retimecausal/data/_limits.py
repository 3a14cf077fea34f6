"""The largest inputs that are taken. Each is checked before the memory is asked for."""

from retimecausal._errors import InputError

MAX_FILE_BYTES = 2 * 10**9
MAX_CELLS = 200_000_000
MAX_JSON_BYTES = 200 * 10**6
MAX_JSON_VALUES = 5_000_000
MAX_VARIABLES = 2_000
MAX_LAG = 1_000
MAX_CANDIDATES = 50_000_000


def check_cells(rows: float, columns: int, advice: str) -> None:
    """Refuse a table or a grid that is too large to hold."""
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{rows:,.0f} rows × {columns:,} columns is past the limit of {MAX_CELLS:,} cells; "
            f"{advice}"
        )


def check_variables(count: int, limit: int | None, what: str = "variable") -> None:
    if limit is not None and count > limit:
        unit = "" if what == "variable" else " variables"
        raise InputError(
            f"{count:,} {what}s is past the limit of {limit:,}{unit}; choose some with --columns "
            "or, if each row is a variable, transpose the table"
        )


def check_problem(rows: int, variables: int, max_lag: int) -> None:
    """Refuse a fit that is too large, or data that lies on its side."""
    if variables > rows and (rows < 30 or variables > 5 * rows):
        raise InputError(
            f"the data was read as {rows:,} × {variables:,} (time steps × variables), which is "
            "too few steps for so many variables; if each row is a variable, transpose it"
        )
    check_variables(variables, MAX_VARIABLES)
    if max_lag > MAX_LAG or variables**2 * max_lag > MAX_CANDIDATES:
        raise InputError(
            f"{variables:,} variables at lags up to {max_lag:,} is past the limit of {MAX_LAG:,} "
            f"lags and {MAX_CANDIDATES:,} candidate links; use a coarser step and fewer lags"
        )
