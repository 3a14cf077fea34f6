"""List everything public. ``python surface.py`` prints it, as ``release-1.json`` holds it."""

import inspect
import json
import warnings
from enum import Enum
from importlib import import_module
from typing import Literal, get_args, get_origin

import numpy as np
import typer

import retimecausal as rc
from retimecausal.api import _hooks
from retimecausal.api._registry import registry
from retimecausal.cli import app

SUBPACKAGES = ["api", "cli", "compare", "data", "estimator", "graph", "paper", "report"]


def surface():
    """By name: its arguments in order, each as ``"name kind"`` and perhaps ``"required"``."""
    hooks = {f"hook {name}": arguments(f) for name, f in vars(_hooks).items() if "retime_" in name}
    commands = _commands("retime", typer.main.get_command(app))
    return dict(sorted([*_names(), *_fitted(), *hooks.items(), *commands, *_components()]))


def arguments(function):
    if not callable(function):
        return []
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # An exception, with the built-in constructor.
        return []
    return [
        _argument(p.name, p.kind.name.lower(), p.default is p.empty and "VAR" not in p.kind.name)
        for p in parameters
    ]


def _argument(name, kind, required=False):
    return f"{name} {kind}{' required' * required}"


def _names():
    for module in [rc, *(import_module(f"retimecausal.{name}") for name in SUBPACKAGES)]:
        for name in module.__all__:
            yield f"{module.__name__}.{name}", arguments(found := getattr(module, name))
            for member in _members(found):
                yield f"{module.__name__}.{name}.{member}", arguments(getattr(found, member, None))


def _members(found):
    ours = [c for c in getattr(found, "__mro__", ()) if c.__module__.startswith("retimecausal")]
    names = {name for c in ours for name in (*vars(c), *vars(c).get("__annotations__", ()))}
    # pydantic and scikit-learn add members of their own, which change with their versions.
    return {n for n in names if not n.startswith(("_", "model_")) and not n.endswith("_request")}


def _fitted():
    values = np.random.default_rng(100).standard_normal((100, 2))
    for estimator in (rc.ReTimeCausal, rc.PaperReTimeCausal):
        with warnings.catch_warnings(action="ignore"):
            model = estimator(max_lag=1).fit(values)
        for name in dir(model):
            if name.endswith("_") and not name.startswith("_"):
                yield f"fitted {estimator.__name__}.{name}", []


def _commands(path, command):
    places = [p for p in command.params if p.param_type_name == "argument"]
    found = [_argument(f"#{n}", "place", p.required) for n, p in enumerate(places, 1)]
    for p in (p for p in command.params if p not in places):
        kind = "switch" if p.is_flag else "repeatable" if p.multiple else "value"
        found += [_argument(flag, kind, p.required) for flag in (*p.opts, *p.secondary_opts)]
        if isinstance(p.default, Enum):
            found += [_argument(f"{p.opts[0]}={c.value}", "choice") for c in type(p.default)]
    yield path, found
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from _commands(f"{path} {name}", subcommand)


def _components():
    for kind, named in registry().entries.items():
        for name, entry in named.items():
            if entry.package == "retimecausal":
                yield f"{kind} {name}", list(_options(entry.component))


def _options(component):
    for name, field in component.model_fields.items():
        yield _argument(name, "option", field.is_required())
        yield from (_argument(f"{name}={value}", "choice") for value in _choices(field.annotation))


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [value for part in get_args(annotation) for value in _choices(part)]


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(found)}" for name, found in surface().items())
    print("{", ",\n".join(lines), "}", sep="\n")  # noqa: T201
