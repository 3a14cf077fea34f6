"""Find components by kind and name, whichever package they come from."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Iterable, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from itertools import chain
from typing import Any, TypeVar

import pluggy
from pydantic import ValidationError

from retimecausal._errors import InputError, unknown
from retimecausal.api import _hooks
from retimecausal.api._components import KINDS, Component, Declined

C = TypeVar("C", bound=Component)


@dataclass(frozen=True)
class Entry:
    """A component, with the distribution that offers it."""

    component: type[Component]
    package: str
    package_version: str = ""


class Registry:
    """The known components. A faulty plugin adds to ``problems`` and costs the others nothing."""

    def __init__(self) -> None:
        self.entries: dict[str, dict[str, Entry]] = {kind: {} for kind in KINDS}
        self.problems: list[str] = []

    def load_entry_points(self) -> None:
        """Add every installed plugin, the built-in ones first so that their names hold."""
        points = [
            (point.dist.name if point.dist else point.module, point)
            for point in entry_points(group=_hooks.GROUP)
        ]
        for package, point in sorted(points, key=lambda p: (p[0] != "retimecausal", p[0])):
            try:
                # Standard output is for results, whatever a plugin prints as it is imported.
                with redirect_stdout(sys.stderr):
                    plugin = point.load()
                    version = point.dist.version if point.dist else ""
                    if not self.add_plugin(plugin, package, version):
                        raise InputError("it has no hook; mark its retime_methods with @hookimpl")
            except (Exception, SystemExit) as error:
                cause = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
                self.problems.append(
                    f"plugin {point.name!r} of package {package!r} failed to load: {cause}{error}"
                )

    def add_plugin(self, plugin: object, package: str, version: str = "") -> bool:
        """Add what the hooks of ``plugin`` offer, and say whether it has any."""
        wanted = getattr(plugin, "RETIME_API", _hooks.API_VERSION)
        if not isinstance(wanted, int):
            raise InputError(f"RETIME_API must be a whole number, not {wanted!r}")
        if wanted > _hooks.API_VERSION:
            raise InputError(
                f"it needs version {wanted} of the plugin interface, and this release has "
                f"version {_hooks.API_VERSION}; upgrade retimecausal"
            )
        # A manager of its own, so that a failing hook can be laid at this plugin's door.
        manager = pluggy.PluginManager(_hooks.GROUP)
        manager.add_hookspecs(_hooks)
        manager.register(plugin)
        manager.check_pending()
        # All the hooks run before anything is added, so that a plugin never half loads.
        answers = [
            answer for kind in KINDS for answer in getattr(manager.hook, f"retime_{kind}s")()
        ]
        if not all(isinstance(answer, Iterable) for answer in answers):
            raise InputError("a hook must return a list of classes")
        for component in list(chain.from_iterable(answers)):
            try:
                self.add(Entry(component, package, version))
            except InputError as error:
                self.problems.append(f"package {package!r}: {error}")
        return bool(answers)

    def add(self, entry: Entry) -> None:
        """Add one component. A script may replace its own, as a notebook cell run twice does."""
        component = entry.component
        validate(component)
        holder = self.entries[component.kind].get(component.name)
        if holder and holder.component is component:
            return
        if holder and (holder.package != entry.package or holder.package_version):
            raise InputError(
                f"the {component.kind} name {component.name!r} is taken by {holder.package!r}"
            )
        self.entries[component.kind][component.name] = entry

    def find(self, kind: str, name: str) -> Entry:
        if name not in self.entries[kind]:
            raise InputError("\n".join([unknown(kind, name, self.entries[kind]), *self.problems]))
        return self.entries[kind][name]


@cache
def registry() -> Registry:
    """This process's registry."""
    found = Registry()
    found.load_entry_points()
    return found


def validate(component: object) -> None:
    """Refuse what is not a complete component class."""
    if not (inspect.isclass(component) and issubclass(component, tuple(KINDS.values()))):
        raise InputError(f"{component!r} is not a subclass of one of the five component kinds")
    if not isinstance(name := getattr(component, "name", None), str) or not name.strip():
        raise InputError(f'{component.__name__} has no name; give it one, as in name = "mine"')
    if absent := sorted(getattr(component, "__abstractmethods__", ())):
        raise InputError(f"{component.__name__} does not implement {absent[0]}()")


def require_installed(component: type[Component]) -> None:
    """Decline, with the install command, if a package that ``component`` needs is absent."""
    if command := component.install_command():
        raise Declined(
            f"{component.kind} {component.name!r} is unavailable; install it with: {command}"
        )


def register(component: type[C]) -> type[C]:
    """Offer a component without packaging it, from a script or a notebook. Works as a decorator."""
    registry().add(Entry(component, getattr(component, "__module__", "")))
    return component


def create(kind: type[C], name: str, options: Mapping[str, Any] | None = None) -> C:
    """Build a registered component: ``create(Method, "pcmci", {"pc_alpha": 0.05})``.

    Raises:
        InputError: The name or an option is wrong.
        Declined: A package that the component needs is absent.
    """
    component = registry().find(kind.kind, name).component
    try:
        built = component(**(options or {}))
    except ValidationError as error:
        raise InputError(f"{kind.kind} {name!r}: {_complaint(component, error)}") from None
    require_installed(component)
    assert isinstance(built, kind)
    return built


def _complaint(component: type[Component], error: ValidationError) -> str:
    first = error.errors()[0]
    message = first["msg"].removeprefix("Value error, ")
    if not first["loc"]:
        return message
    option = first["loc"][0]
    if first["type"] == "extra_forbidden":
        return unknown("option", option, component.model_fields)
    if first["type"] == "missing" and len(first["loc"]) == 1:
        return f"it needs the option {option!r}"
    if first["type"] in ("tuple_type", "list_type") and len(error.errors()) == 1:
        return f'option {option!r} = {first["input"]!r}: it takes a list, written as ["a", "b"]'
    # A union of types fails once for each of its members.
    reasons = [e["msg"] for e in error.errors()[1:] if e["loc"][:1] == (option,)]
    return f"option {option!r} = {first['input']!r}: {'; or: '.join([message, *reasons])}"
