"""JSON and JSON Lines: the table that lies somewhere in the document."""

import json
import re
from collections import defaultdict
from itertools import chain
from sys import intern
from typing import Any

import pandas as pd

from retimecausal._errors import InputError
from retimecausal.data._cells.kinds import is_value
from retimecausal.data._cells.table import from_frame
from retimecausal.data._limits import MAX_JSON_BYTES, MAX_JSON_VALUES, check_variables
from retimecausal.data._options import Options
from retimecausal.data._wording import listed

Record = dict[str, Any]

_START = re.compile(
    rb'(?:\xef\xbb\xbf)?\s*(?:\{\s*["}]|\[\s*[\[{/]|\[\s*\]\s*$|\[[^\n]*\]\s*\n\s*\[)'
)
_DEEPEST = 12


def is_json(start: bytes) -> bool:
    """A line of JSON above a delimited table is only its title."""
    lines = start[:100_000].strip().splitlines()[:3]
    titled = len(lines) > 2 and lines[0].rstrip().endswith((b"}", b"]"))
    return bool(_START.match(start[:100_000])) and not (
        titled and lines[2].strip()[:1] not in b"{["
    )


def check_json(size: int, values: float = 0) -> None:
    """Each value becomes an object, of many times the size of its text."""
    if size > MAX_JSON_BYTES or values > MAX_JSON_VALUES:
        raise InputError(
            f"the JSON is past the limit of {MAX_JSON_BYTES / 1e6:g} MB or {MAX_JSON_VALUES:,} "
            "values; split it, or save the table as CSV or Parquet"
        )


def json_table(content: bytes, options: Options, notes: list[str]) -> pd.DataFrame:
    check_json(len(content), sum(map(content.count, (b",", b"[", b"{"))))
    rows = _rows(_parsed(content.decode()), notes, 0)
    if not rows:
        raise InputError(
            "the JSON holds no table: give a list of records, or a list for each column"
        )
    names = list(dict.fromkeys(chain.from_iterable(rows)))
    check_json(0, len(rows) * len(names))
    if not options.columns and len(names) > 2 * len(rows):
        check_variables(len(names) - len(options.ignore), options.max_variables, "column")
    return from_frame(pd.DataFrame({name: _column(rows, name) for name in names}))


def _column(rows: list[Record], name: str) -> pd.Series:
    cells = [row.get(name) for row in rows]
    if set(map(type, cells)) <= {int, float, type(None)}:
        return pd.Series(cells, dtype=float if None in cells else None)
    # With an exponent, 1.234 beside a word cannot be taken for a thousand and more.
    return pd.Series([f"{c:.17e}" if type(c) is float else c for c in cells], dtype=object)


def _parsed(text: str) -> Any:
    """The document, or the list of those that follow one another."""
    # Each line would otherwise keep its own copy of every name.
    decoder = json.JSONDecoder(object_pairs_hook=lambda pairs: {intern(k): v for k, v in pairs})
    space = re.compile(r"\s*")
    documents, at = [], 0
    try:
        while (at := space.match(text, at).end()) < len(text):  # type: ignore[union-attr]
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"the JSON is faulty in line {error.lineno}, at character {error.colno}: {error.msg}"
        ) from None
    return documents[0] if len(documents) == 1 else documents


def _rows(node: Any, notes: list[str], depth: int) -> list[Record]:
    """The flat records of the table in ``node``, or none."""
    if depth > _DEEPEST or not isinstance(node, list | dict) or not node:
        return []
    if isinstance(node, dict):
        return _split(node) or _columns(node) or _keyed(node, notes, depth)
    if all(isinstance(item, list) for item in node) and _are_cells(node[0]):
        named = all(isinstance(cell, str) and not is_value(cell) for cell in node[0])
        names = node[0] if named else [f"x{j}" for j in range(max(map(len, node)))]
        return [dict(zip(names, row, strict=False)) for row in node[named:]]
    # Each item is a series with its labels, as the sites of a query are, or else one row.
    nested = [_rows(item, notes, depth + 1) if _holds_a_list(item) else [] for item in node]
    if sum(map(len, nested)) > 4 * sum(map(bool, nested)):
        labels = [_flat(item) if isinstance(item, dict) else {} for item in node]
        return _labelled([(own, rows) for own, rows in zip(labels, nested, strict=True) if rows])
    return [_flat(item) for item in node if isinstance(item, dict)]


def _holds_a_list(node: Any, depth: int = 0) -> bool:
    if isinstance(node, dict) and depth < _DEEPEST:
        inner = (each for each in node.values() if isinstance(each, list | dict))
        return any(_holds_a_list(each, depth + 1) for each in inner)
    return isinstance(node, list) and len(node) > 4


def _are_cells(node: Any) -> bool:
    return isinstance(node, list) and not any(isinstance(cell, list | dict) for cell in node)


def _flat(record: Record, prefix: str = "") -> Record:
    """A record without its lists. ``{"wind": {"speed": 3}}`` has the column ``wind.speed``."""
    if not prefix and {dict, list}.isdisjoint(map(type, record.values())):
        return record
    flat: Record = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            flat[prefix + key] = value
    return flat


def _labelled(parts: list[tuple[Record, list[Record]]]) -> list[Record]:
    """Several tables as one, with those labels that tell them apart."""
    names = dict.fromkeys(name for labels, _ in parts for name in labels)
    telling = [name for name in names if len({labels.get(name) for labels, _ in parts}) > 1]
    words = [n for n in telling if all(isinstance(labels.get(n), str) for labels, _ in parts)]
    check_json(0, sum(len(rows) for _, rows in parts) * len(words or telling))
    return [
        row | {n: labels.get(n) for n in words or telling if n not in row}
        for labels, rows in parts
        for row in rows
    ]


def _split(node: Record) -> list[Record]:
    """Names in one list and rows in another, as pandas and many databases write them."""
    names = next((node[k] for k in ("columns", "column_names", "fields") if k in node), None)
    rows = next((node[k] for k in ("data", "values", "rows") if k in node), None)
    if not (isinstance(names, list) and isinstance(rows, list) and all(map(_are_cells, rows))):
        return []
    names = [str(name.get("name") if isinstance(name, dict) else name) for name in names]
    records = [dict(zip(names, row, strict=False)) for row in rows]
    if _are_cells(index := node.get("index", [])) and len(index) == len(records):
        return [{"": label} | record for label, record in zip(index, records, strict=True)]
    return records


def _columns(node: Record) -> list[Record]:
    """A list for each column, unless a larger table lies beside them."""
    lists = {name: cells for name, cells in node.items() if _are_cells(cells)}
    length = max(map(len, lists.values()), default=0)
    lists = {name: cells for name, cells in lists.items() if len(cells) == length}
    others = (each for name, each in node.items() if name not in lists and not _are_cells(each))
    if length < 2 or (len(lists) < 2 and any(map(_holds_a_list, others))):
        return []
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def _keyed(node: Record, notes: list[str], depth: int) -> list[Record]:
    """Rows under their times, or tables under their names."""
    if len(node) > 1 and all(map(is_value, node)) and not _holds_a_list(node):
        cells = (
            _flat(each) if isinstance(each, dict) else {"value": each} for each in node.values()
        )
        return [{"": time} | record for time, record in zip(node, cells, strict=True)]
    tables = {key: rows for key, each in node.items() if (rows := _rows(each, notes, depth + 1))}
    if not tables:
        return []
    largest = max(tables, key=lambda key: len(tables[key]) * len(tables[key][0]))
    names = tables[largest][0].keys()
    alike = {key: rows for key, rows in tables.items() if rows[0].keys() == names}
    if others := [
        key
        for key, rows in tables.items()
        if key not in alike and len(rows) > 4 and key != "schema"
    ]:
        notes.append(f"Read the table under {largest!r}, and not that under {listed(others)}.")
    if list(names) == ["", "value"]:  # A column under each name, with its cells under their times.
        records: dict[str, Record] = defaultdict(dict)
        for key, rows in alike.items():
            for row in rows:
                records[row[""]] |= {"": row[""], key: row["value"]}
        return list(records.values())
    return _labelled(
        [({"key" if "name" in names else "name": key}, rows) for key, rows in alike.items()]
    )
