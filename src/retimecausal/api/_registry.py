"""Find components by kind and name, whichever package they come from."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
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
                self.add_plugin(point.load(), package, point.dist.version if point.dist else "")
            except (Exception, SystemExit) as error:
                self.problems.append(
                    f"plugin {point.name!r} of package {package!r} failed to load: "
                    f"{type(error).__name__}: {error}"
                )

    def add_plugin(self, plugin: object, package: str, version: str = "") -> None:
        """Add what the hooks of ``plugin`` offer."""
        wanted = getattr(plugin, "RETIME_API", _hooks.API_VERSION)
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
        for kind in KINDS:
            for offered in getattr(manager.hook, f"retime_{kind}s")():
                for component in offered:
                    try:
                        self.add(Entry(component, package, version))
                    except InputError as error:
                        self.problems.append(f"package {package!r}: {error}")

    def add(self, entry: Entry) -> None:
        """Add one component. A package may replace its own, as a notebook cell run twice does."""
        component = entry.component
        if not (inspect.isclass(component) and issubclass(component, tuple(KINDS.values()))):
            raise InputError(f"{component!r} is not a subclass of one of the five component kinds")
        if not isinstance(getattr(component, "name", None), str):
            raise InputError(f"{component.__name__} has no name")
        if absent := sorted(component.__abstractmethods__):
            raise InputError(f"{component.__name__} does not implement {absent[0]}()")
        holder = self.entries[component.kind].get(component.name)
        if holder and holder.package != entry.package:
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
    if command := component.install_command():
        raise Declined(f"{kind.kind} {name!r} is unavailable; install it with: {command}")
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
    # A union of types fails once for each of its members.
    reasons = [e["msg"] for e in error.errors()[1:] if e["loc"][:1] == (option,)]
    return f"option {option!r} = {first['input']!r}: {'; or: '.join([message, *reasons])}"
