"""The files that pass between us and an outside program."""

import csv
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from retimecausal import InputError
from retimecausal.api import Abilities
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph

FORMAT = 1
LINKS = "links.csv"
_TRUTH_VALUES = {"1": True, "1.0": True, "true": True, "0": False, "0.0": False, "false": False}


class _Candidate(NamedTuple):
    place: tuple[int, int, int]
    score: float
    is_link: bool
    p_value: float


def write_problem(
    folder: Path, data: TimeSeries, *, max_lag: int, seed: int, settings: Mapping[str, Any]
) -> None:
    problem = {
        "format": FORMAT,
        "max_lag": max_lag,
        "seed": int(seed),
        "names": list(data.names),
        "step": None if data.step is None else str(data.step),
        "settings": settings,
    }
    (folder / "problem.json").write_text(json.dumps(problem, indent=1), encoding="utf-8")
    with (folder / "data.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["series", *_columns(data.n_variables)])
        for number, series in enumerate(data.series, start=1):
            for row in series:
                writer.writerow([number, *("" if math.isnan(x) else x for x in row.tolist())])


def read_links(path: Path, d: int, max_lag: int, abilities: Abilities) -> Graph:
    lags = (
        range(0 if abilities.gives_lag_zero else 1, max_lag + 1) if abilities.gives_lags else None
    )
    columns = _columns(d)
    candidates: dict[tuple[int, int, int], _Candidate] = {}
    with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        rows = csv.DictReader(file, restval="", skipinitialspace=True)
        header = rows.fieldnames or ()
        for needed in ("cause", "effect", *(["lag"] if abilities.gives_lags else [])):
            if needed not in header:
                hint = "; without lags, set gives_lags = false" if needed == "lag" else ""
                raise InputError(f"{LINKS} has no column {needed!r} in its first line{hint}")
        try:
            for row in rows:
                candidate = _candidate(row, columns, lags)
                if candidates.setdefault(candidate.place, candidate) is not candidate:
                    raise ValueError("an earlier line has the same link")
        except (ValueError, csv.Error) as error:
            raise InputError(f"{LINKS}, line {rows.line_num}: {error}") from None

    shape = (d, d, max_lag + 1 if abilities.gives_lags else 1)
    lowest = min((candidate.score for candidate in candidates.values()), default=1.0)
    links, p_values = np.zeros(shape, dtype=bool), np.ones(shape)
    scores = np.full(shape, 0.0 if lowest > 0 else 2 * lowest - 1)
    for place, score, is_link, p_value in candidates.values():
        links[place], scores[place], p_values[place] = is_link, score, p_value
    given = p_values if "p_value" in header else None
    return Graph(links, scores, p_values=given, has_lags=abilities.gives_lags)


def _columns(d: int) -> dict[str, int]:
    """Plain names, which no reader of tables will alter, with their positions."""
    return {f"x{position + 1}": position for position in range(d)}


def _candidate(
    row: Mapping[str, str], columns: Mapping[str, int], lags: range | None
) -> _Candidate:
    cause, effect = row["cause"].strip(), row["effect"].strip()
    for name in (cause, effect):
        if name not in columns:
            raise ValueError(f"{name!r} is not one of the columns x1 to x{len(columns)}")
    lag = 0.0
    if lags is not None:
        if (lag := _number(row, "lag")) not in lags:
            hint = "; for lag 0, set gives_lag_zero = true" if lag == 0 else ""
            raise ValueError(f"the lag {lag:g} is not from {lags.start} to {lags.stop - 1}{hint}")
        if lag == 0 and cause == effect:
            raise ValueError("a variable cannot cause itself at lag 0")
    if (is_link := _TRUTH_VALUES.get(row.get("link", "1").strip().lower())) is None:
        raise ValueError(f"link is {row['link']!r}, and must be 1, 0, true or false")
    if not 0 <= (p_value := _number(row, "p_value") if "p_value" in row else 1.0) <= 1:
        raise ValueError(f"the p_value {p_value:g} is not from 0 to 1")
    score = _number(row, "score") if "score" in row else float(is_link)
    return _Candidate((columns[cause], columns[effect], int(lag)), score, is_link, p_value)


def _number(row: Mapping[str, str], column: str) -> float:
    try:
        number = float(row[column])
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{column} is {row[column]!r}, and must be a finite number")
    return number
