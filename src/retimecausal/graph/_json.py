"""The stored form of a graph. docs/graph.md describes it."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from retimecausal._errors import InputError
from retimecausal.data import Step
from retimecausal.graph._arrays import ARRAYS

if TYPE_CHECKING:
    from retimecausal.graph._graph import Graph

FORMAT = "retimecausal-graph"
VERSION = 1


def encode(graph: Graph) -> dict[str, Any]:
    """Turn a graph into lists, strings and finite numbers."""
    step = graph.step
    stored: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "names": list(graph.names),
        "has_lags": bool(graph.has_lags),
        "step": None if step is None else {"size": np.array(step.size).item(), "unit": step.unit},
    }
    for field in ARRAYS:
        if (array := getattr(graph, field)) is not None:
            stored[field] = _nested(array)
    return stored


def decode(stored: object) -> dict[str, Any]:
    """Check what `encode` made, and return the arguments of ``Graph``."""
    if not isinstance(stored, Mapping) or stored.get("format") != FORMAT:
        raise InputError(f'it is not a stored graph, which has "format": "{FORMAT}"')
    version = stored.get("version")
    if not isinstance(version, int | float) or not version >= 1:
        raise _damaged("version", "a number from 1")
    if version > VERSION:
        raise InputError(
            f"the graph is in format version {version}, and this release reads up to version "
            f"{VERSION}; upgrade retimecausal"
        )
    names = stored.get("names")
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        raise _damaged("names", "a list of strings")
    if not isinstance(stored.get("has_lags"), bool):
        raise _damaged("has_lags", "true or false")
    arrays = {
        field: _array(field, stored.get(field))
        for field in ARRAYS
        if stored.get(field) is not None or field in ("adjacency", "scores")
    }
    step = _step(stored.get("step"))
    return {"names": names, "has_lags": stored["has_lags"], "step": step, **arrays}


def dumps(graph: Graph) -> str:
    """Strict JSON, with a line for each member."""
    lines = [
        f'  "{key}": {json.dumps(value, allow_nan=False, separators=(",", ":"))}'
        for key, value in encode(graph).items()
    ]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read(path: str | PathLike[str]) -> Any:
    """Parse a JSON file in UTF-8, -16 or -32, with or without a byte-order mark."""
    try:
        return json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    except UnicodeDecodeError:
        raise InputError("it is not Unicode text; a graph is JSON, saved as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not JSON, or it is cut short ({error})") from None


def _nested(array: NDArray[Any]) -> Any:
    if array.dtype == bool:
        return array.astype(np.int8).tolist()
    if np.isfinite(array).all():
        return array.tolist()
    cells = array.astype(object)
    cells[np.isnan(array)] = None
    cells[array == np.inf] = "Infinity"
    cells[array == -np.inf] = "-Infinity"
    return cells.tolist()


def _array(field: str, nested: Any) -> NDArray[np.float64]:
    dtype, rank, _ = ARRAYS[field]
    wanted = f"{rank} levels of equally long lists of {'0 and 1' if dtype is bool else 'numbers'}"
    try:
        # numpy reads null as NaN, and the two spellings of infinity as such.
        array = np.array(nested, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise _damaged(field, wanted) from None
    if array.ndim != rank or (dtype is bool and not ((array == 0) | (array == 1)).all()):
        raise _damaged(field, wanted)
    return array


def _step(stored: Any) -> Step | None:
    match stored:
        case None:
            return None
        case {"size": int() | float() as size, "unit": str() as unit} if 0 < size < math.inf:
            return Step(size, unit)
    raise _damaged("step", 'null, or a positive "size" with a "unit"')


def _damaged(field: str, wanted: str) -> InputError:
    return InputError(f'the graph is damaged: "{field}" must be {wanted}')
