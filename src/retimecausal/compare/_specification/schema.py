"""The specification: what it may say, and how it is read."""

import json
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainValidator, ValidationError

from retimecausal._errors import InputError, unknown
from retimecausal.compare._complaints import place

DEMO = Path(__file__).with_name("demo.toml")
_LISTS = ("datasets", "masks", "methods")


def _lag_bound(value: Any) -> Any:
    if value in (None, "auto") or (type(value) is int and value >= 1):
        return value
    raise ValueError('it must be a whole number from 1 up, or "auto"')


def _distinct(values: list[Any]) -> list[Any]:
    if len(set(values)) < len(values):
        raise ValueError(f"{next(v for v in values if values.count(v) > 1)!r} is listed twice")
    return values


def _share(rate: float) -> float:
    if not 0 <= rate < 1:
        raise ValueError("a rate is a share, from 0 to below 1: write 0.2 for 20%")
    return rate


SpecSource = str | os.PathLike[str] | Mapping[str, Any]
MaxLag = Annotated[int | Literal["auto"] | None, PlainValidator(_lag_bound)]
Seed = Annotated[int, Field(strict=True, ge=0, lt=2**32)]
Seeds = Annotated[list[Seed], Field(min_length=1), AfterValidator(_distinct)]
Rate = Annotated[float, Field(strict=True), AfterValidator(_share)]
Limit = Annotated[float, Field(strict=True, gt=0)] | None
Label = Annotated[str, Field(min_length=1)] | None
Grid = dict[str, Annotated[list[Any], Field(min_length=1)]]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class DatasetSpec(_Table):
    loader: str
    name: str
    label: Label = None
    options: dict[str, Any] = {}
    max_lag: MaxLag = None


class MaskSpec(_Table):
    masker: str
    rates: Annotated[list[Rate], Field(min_length=1), AfterValidator(_distinct)]
    options: dict[str, Any] = {}


class MethodSpec(_Table):
    method: str
    label: Label = None
    options: dict[str, Any] = {}
    grid: Grid = {}
    tune: Grid = {}
    imputer: str | None = None
    imputer_options: dict[str, Any] = {}
    remove_season: Any = False  # The method `adjusted` checks these two.
    remove_trend: Any = False
    max_lag: MaxLag = None
    seeds: Seeds | None = None
    time_limit: Limit = None
    cpu_limit: Limit = None
    memory_limit_mb: Limit = None


class TuningSpec(_Table):
    budget: Annotated[int, Field(strict=True, ge=2)] = 8
    seeds: Seeds = [1000, 1001, 1002]
    datasets: list[DatasetSpec] = []


class Spec(_Table):
    title: Label = None
    description: Label = None
    seeds: Seeds = [0]
    scorers: Annotated[list[str], Field(min_length=1), AfterValidator(_distinct)] = [
        "f1",
        "shd",
        "auroc",
    ]
    plugins: list[Path] = []
    max_lag: MaxLag = None
    time_limit: Limit = None
    cpu_limit: Limit = None
    memory_limit_mb: Limit = None
    tuning: TuningSpec | None = None
    datasets: Annotated[list[DatasetSpec], Field(min_length=1)]
    masks: list[MaskSpec] = []
    methods: Annotated[list[MethodSpec], Field(min_length=1)]


def read_spec(source: SpecSource) -> tuple[Spec, Path]:
    """Return the specification, and the folder from which its relative paths start."""
    if isinstance(source, Mapping):
        return validate(source), Path.cwd()
    path = DEMO if str(source) == "demo" and not Path(source).is_file() else Path(source)
    text = read_text(path)
    try:
        return validate(tomllib.loads(text)), path.absolute().parent
    except tomllib.TOMLDecodeError as error:
        # In ASCII, which exposes a curly quote or a no-break space pasted from a document.
        found = re.search(r"at line (\d+)", str(error))
        line = ": " + ascii(text.split("\n")[int(found[1]) - 1][:100]) if found else ""
        raise InputError(f"{path} is not valid TOML: {error}{line}") from None


def read_text(path: Path) -> str:
    """Read Unicode in any of its encodings, with any line ending."""
    try:
        raw = path.read_bytes()
        text = raw.decode(json.detect_encoding(raw))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not Unicode; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def validate(content: Mapping[str, Any]) -> Spec:
    try:
        return Spec.model_validate(dict(content))
    except ValidationError as error:
        # A misspelt key is also a missing one, and the misspelling is the better clue.
        first = min(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
        raise InputError(_complaint(first)) from None


def _complaint(error: Mapping[str, Any]) -> str:
    location, given = error["loc"], error["input"]
    if error["type"] == "extra_forbidden":
        return f"{place(location)}: {_unknown_key(location)}"
    if error["type"] == "missing":
        return f"the specification lacks {place(location)}"
    if error["type"] == "list_type" and isinstance(given, dict) and location[-1] in _LISTS:
        return f"{place(location)} is a list of tables: head each with [[{place(location)}]]"
    return f"{place(location)} = {given!r}: {error['msg'].removeprefix('Value error, ')}"


def _unknown_key(location: Sequence[Any]) -> str:
    key = location[-1]
    if len(location) == 1:
        return unknown("key", key, Spec.model_fields)
    if key in Spec.model_fields:
        return f"{key!r} belongs at the top of the file, above the first table"
    table: Any = Spec
    for name in (part for part in location[:-1] if isinstance(part, str)):
        table = get_args(table.model_fields[name].annotation)[0]
    return unknown("key", key, table.model_fields)
