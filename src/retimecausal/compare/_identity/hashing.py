"""Hashes that are the same in every process, and change whenever their subject does."""

import dis
import hashlib
import inspect
import io
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from retimecausal.data import TimeSeries
from retimecausal.graph import Graph

OUR_PACKAGES = ("retimecausal", "retimecausal_adapters", "retimecausal_plugins")
INSTALLATION_FOLDERS = {"site-packages", "dist-packages"}


def digest(*parts: Any) -> str:
    """Hash arrays, bytes and whatever JSON can hold, to 20 hexadecimal digits."""
    total = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            total.update(repr(part.shape).encode())
            part = part.tobytes()
        elif not isinstance(part, bytes):
            part = json.dumps(part, sort_keys=True).encode()
        total.update(len(part).to_bytes(8, "big"))
        total.update(part)
    return total.hexdigest()[:20]


def series_digest(data: TimeSeries) -> str:
    # NaN has many bit patterns.
    values = np.where(data.observed, data.values, np.nan)
    return digest(values, data.lengths, data.names, str(data.step))


def truth_digest(truth: Graph) -> str:
    return digest(truth.adjacency, truth.has_lags, truth.names)


def _file_digest(module: str) -> str:
    """Hash the file that a module was imported from, if there is one."""
    path = Path(getattr(sys.modules.get(module), "__file__", None) or "")
    return digest(path.read_bytes()) if path.is_file() else ""


def code_digest(subject: Any) -> str:
    """Hash an object, with the user's own functions, classes and variables that it reaches.

    A notebook keeps no source for a class, and its pickle differs from one kernel to the next.
    So this follows the compiled code, without its file names and line numbers.
    """
    buffer = io.BytesIO()
    _CodePickler(buffer).dump(subject)
    return digest(buffer.getvalue())


def modules_behind(subject: Any) -> set[str]:
    """The modules that the code which `code_digest` hashes refers to, or imports as it runs."""
    pickler = _CodePickler(io.BytesIO())
    pickler.dump(subject)
    return pickler.modules


def is_users_own(module: str) -> bool:
    """Whether ``module`` is a script, a notebook or a loose file, and not an installed library."""
    package = module.partition(".")[0]
    if package in sys.stdlib_module_names or package in OUR_PACKAGES:
        return False
    folders = Path(getattr(sys.modules.get(package), "__file__", None) or "").parts
    return module == "__main__" or not INSTALLATION_FOLDERS & set(folders)


class _CodePickler(cloudpickle.Pickler):
    """Writes a description in place of each piece of code. The result is never loaded."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        self._seen: set[Any] = set()

    def persistent_id(self, obj: Any) -> Any:
        if isinstance(obj, str):
            return obj.encode(errors="replace")  # Whether equal strings are one object varies.
        if isinstance(obj, set | frozenset):
            return sorted(obj, key=repr)
        if isinstance(obj, CodeType):
            steps = dis.get_instructions(obj)
            self.modules.update(step.argval for step in steps if step.opname == "IMPORT_NAME")
            return [obj.co_code, *obj.co_consts, *obj.co_names, *obj.co_varnames]
        if isinstance(obj, ModuleType):
            self.modules.add(obj.__name__)
            return [obj.__name__, is_users_own(obj.__name__) and _file_digest(obj.__name__)]
        if isinstance(obj, type | FunctionType):
            return self._definition(obj)
        if callable(obj) and isinstance(getattr(obj, "__wrapped__", None), FunctionType):
            return [type(obj), obj.__wrapped__]  # Under numba.njit or functools.cache.
        return None

    def _definition(self, obj: type | FunctionType) -> list[Any]:
        if obj in self._seen or not is_users_own(obj.__module__ or ""):
            if obj not in self._seen:
                self.modules.add(obj.__module__ or "")
            # A library's decorator may wrap the user's function.
            wrapped = vars(obj).get("__wrapped__") if isinstance(obj, FunctionType) else None
            return [obj.__module__, obj.__qualname__, wrapped]
        self._seen.add(obj)
        if isinstance(obj, type):
            members = [[n, m] for n, m in vars(obj).items() if _is_written_by_hand(n, m)]
            return [*obj.__bases__, *members]
        used = sorted(set(_names_in(obj.__code__)) & obj.__globals__.keys())
        return [
            obj.__code__,
            obj.__defaults__,
            obj.__kwdefaults__,
            [cell.cell_contents for cell in obj.__closure__ or ()],
            [obj.__globals__[name] for name in used],
        ]


def _is_written_by_hand(name: str, member: Any) -> bool:
    """False for the bookkeeping that Python and pydantic add to a class."""
    if name.startswith(("__", "_abc_", "model_")):
        return inspect.isfunction(member) or name == "__private_attributes__"
    return True


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
