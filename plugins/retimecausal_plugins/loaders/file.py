"""A user's own table, with an edge list as its truth."""

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import PositiveInt

from retimecausal import InputError
from retimecausal.api import Dataset, Loader
from retimecausal.data import TimeSeries, read, read_table
from retimecausal.graph import Graph
from retimecausal_plugins.loaders._cache import cached_by_file

_HEADINGS = {
    "cause": ("cause", "source", "from", "parent"),
    "effect": ("effect", "target", "to", "child"),
    "lag": ("lag",),
    "directed": ("directed",),
}
_LARGEST_LAG = 1000


class File(Loader):
    """Your own table, named by its path, with an edge list as its truth.

    Attributes:
        truth: A table with the columns ``cause`` and ``effect`` and, if the lags are known,
            ``lag`` in steps; or a graph saved as JSON.
        max_lag: The lag bound that methods get.

    The other options are those of `retimecausal.read`, except ``join`` and ``max_variables``.
    """

    name = "file"

    truth: str
    max_lag: PositiveInt = 3
    time: str | tuple[str, ...] | None = None
    id: str | tuple[str, ...] | None = None
    variable: str | tuple[str, ...] | None = None
    value: str | None = None
    columns: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    step: float | str | None = None
    na: tuple[int | float | str, ...] | int | float | str = ()
    decimal: Literal[".", ","] | None = None
    day_first: bool | None = None
    timezone: str | None = None
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    remove_trend: bool = False
    remove_season: tuple[float | str, ...] | float | str = ()
    not_na: tuple[float, ...] | float | Literal["all"] = ()
    year_first: bool = False
    header: tuple[PositiveInt, ...] | PositiveInt | Literal["none"] | None = None
    events: bool | None = None

    def load(self, name: str, *, seed: int, data_dir: Path) -> Iterable[Dataset]:
        truth = _find(self.truth, data_dir)
        options = self.model_dump(exclude={"truth", "max_lag"})
        data = _read(_find(name, data_dir), tuple(options.items()))
        links = _links(truth, data.names, self._left_out)
        return [Dataset(data, _graph(links, data), max_lag=self.max_lag)]

    def _left_out(self, variable: str) -> bool:
        """Whether the options explain why the data lacks a variable that the truth names."""
        ignored = {_folded(name.strip()) for name in self.ignore}
        return bool(self.columns) or _folded(variable) in ignored


def _find(name: str, data_dir: Path) -> Path:
    path = Path(name).expanduser()
    places = list(dict.fromkeys([path.absolute(), (data_dir / path).absolute()]))
    for place in places:
        if place.is_file():
            return place
    raise InputError(f"there is no file {' or '.join(map(str, places))}")


@cached_by_file
def _read(path: Path, options: tuple[tuple[str, Any], ...]) -> TimeSeries:
    return read(path, **dict(options))


def _links(
    path: Path, names: Sequence[str], left_out: Callable[[str], bool]
) -> list[tuple[int, int, int | None]]:
    """Each link as (cause, effect, lag), with the variables by position."""
    table = _edge_list(path)
    has_lags = "lag" in table and (table["lag"] != "").any()
    positions = {_folded(name): j for j, name in enumerate(names)}
    positions |= {name: j for j, name in enumerate(names)}
    links = []
    for row, edge in table.iterrows():
        where = f"{path.name}, row {row}"
        ends = [edge["cause"], edge["effect"]]
        found = [positions.get(end, positions.get(_folded(end), -1)) for end in ends]
        if absent := [end for end, position in zip(ends, found, strict=True) if position < 0]:
            if any(map(left_out, absent)):
                continue
            raise InputError(
                f"{where}: the data has no variable {absent[0]!r}; "
                f"it has {', '.join(map(repr, names[:20]))}"
            )
        lag = _lag(edge["lag"], where) if has_lags else None
        if lag == 0 and found[0] == found[1]:
            raise InputError(f"{where}: a variable cannot cause itself at lag 0")
        links.append((found[0], found[1], lag))
        if edge.get("directed", "").lower() == "false":
            links.append((found[1], found[0], lag))
    return links


def _edge_list(path: Path) -> Any:
    if path.suffix.lower() == ".json":
        return Graph.load(path).edges().astype("string").fillna("")
    try:
        table = read_table(path, ["cause", "effect", "target", "to", "child"])
    except InputError as error:
        raise InputError(f"{path.name} is not an edge list: {error}") from None
    for role, headings in _HEADINGS.items():
        found = [name for heading in headings for name in table if name.lower() == heading]
        table = table.rename(columns=dict.fromkeys(found[:1], role))
    if "cause" not in table or "effect" not in table:
        raise InputError(
            f"{path.name} needs a header with the columns cause, effect and, optionally, lag; "
            f"it has {', '.join(map(repr, table.columns))}"
        )
    return table


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def _lag(cell: str, where: str) -> int:
    try:
        lag = float(cell.replace(",", "."))
    except ValueError:
        lag = -1.0
    if not (0 <= lag <= _LARGEST_LAG and lag.is_integer()):
        raise InputError(
            f"{where}: the lag {cell!r} is not a whole number of steps from 0 to {_LARGEST_LAG}; "
            "give every link a lag, or none"
        )
    return int(lag)


def _graph(links: list[tuple[int, int, int | None]], data: TimeSeries) -> Graph:
    lags = [lag for _, _, lag in links if lag is not None]
    adjacency = np.zeros((data.n_variables, data.n_variables, max(lags, default=0) + 1), dtype=bool)
    for cause, effect, lag in links:
        adjacency[cause, effect, lag or 0] = True
    known = adjacency if lags else adjacency[:, :, 0]
    return Graph.from_adjacency(known, names=data.names, step=data.step)
