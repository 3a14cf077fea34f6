"""Pack a method or an imputer for another process, with what identifies its results."""

import pickle
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import cloudpickle
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from retimecausal._errors import InputError
from retimecausal.api import Component
from retimecausal.api._plugin_files import PluginFile, files_behind
from retimecausal.api._registry import registry
from retimecausal.compare._identity.footprint import Footprint, footprint, installed_version
from retimecausal.compare._identity.hashing import code_digest, digest, is_users_own, modules_behind
from retimecausal.compare._identity.imports import Import, imports_of

OUR_PACKAGE = "retimecausal"
_WRAPPED = "_wrapped_components"


@dataclass(frozen=True)
class Parcel:
    """A component with its options.

    Attributes:
        identity: Everything about it that can change a result, as JSON.
        pickled: The instance. It passes between our own processes, and is never stored.
        files: The plugin files that must be run before it can be unpickled.
        wrapped: The components that it runs, as an ensemble does. Each is packed by itself.
    """

    identity: Mapping[str, Any]
    pickled: bytes
    files: tuple[PluginFile, ...] = ()
    wrapped: tuple["Parcel", ...] = ()

    @property
    def key(self) -> str:
        """For its stored runs. Our own version number is left out: the code's hash says more."""
        ignored = {"wrapped", "package_version" if self.identity["package"] == OUR_PACKAGE else ""}
        own = {name: value for name, value in self.identity.items() if name not in ignored}
        return digest(own, [parcel.key for parcel in self.wrapped])

    def unpack(self) -> Component:
        """A new instance. A machine with another version must not answer under this identity."""
        for library, wanted in self.identity["libraries"].items():
            # One that is absent may be optional, and otherwise fails the run by itself.
            if (found := installed_version(library)) and found != wanted:
                raise RuntimeError(f"the worker needs {library} {wanted}, and has {found}")
        package, wanted = self.identity["package"], self.identity["package_version"]
        if wanted and (found := installed_version(package)) != wanted:
            raise RuntimeError(f"the worker needs {package} {wanted}, and has {found or 'none'}")
        for file in self.files:
            if getattr(sys.modules.get(file.module), "__plugin_file__", None) != file:
                file.install()
        component: Component = pickle.loads(self.pickled)
        if package and packaged_footprint(type(component)).source != self.identity["source"]:
            raise RuntimeError(
                f"the worker has other code for {component.name}: it was edited after the "
                "comparison began, or this machine has another copy"
            )
        if component.version != self.identity["version"]:
            raise RuntimeError(f"the worker has version {component.version} of {component.name}")
        if self.wrapped:
            setattr(component, _WRAPPED, tuple(parcel.unpack() for parcel in self.wrapped))
        return component


def pack(component: Component, plugin_files: Sequence[PluginFile]) -> Parcel:
    entry = registry().find(component.kind, component.name)
    files = files_behind(entry.package, plugin_files)
    if wrapped := tuple(pack(part, plugin_files) for part in getattr(component, _WRAPPED, ())):
        component = component.model_copy()
        setattr(component, _WRAPPED, ())
    try:
        if files:
            code = _footprint(component, (i for f in files for i in imports_of(f.source)))
            source = digest([file.source for file in files], code.source)
            pickled = cloudpickle.dumps(component)
        elif entry.package_version:
            code = packaged_footprint(type(component))
            source, pickled = code.source, cloudpickle.dumps(component)
        else:
            with _by_value(type(component)):
                code = _footprint(component, ((m, "") for m in modules_behind(type(component))))
                source = digest(code_digest(type(component)), code.source)
                pickled = cloudpickle.dumps(component)
        options = as_json(dict(component))
    except (pickle.PicklingError, TypeError, ValueError) as error:
        raise InputError(
            f"{component.kind} {component.name!r} cannot be sent to a worker process: {error}; "
            "create such objects inside its verb"
        ) from error
    identity: dict[str, Any] = {
        "name": component.name,
        "version": component.version,
        "options": options,
        "package": entry.package if entry.package_version else "",
        "package_version": entry.package_version,
        "source": source,
        "libraries": code.libraries,
    }
    if wrapped:
        identity["wrapped"] = [parcel.identity for parcel in wrapped]
    return Parcel(identity, pickled, files, wrapped)


def as_json(options: Mapping[str, Any]) -> dict[str, Any]:
    """Options in JSON's types. An array or a function is represented by its hash."""
    ordered = {
        name: sorted(value, key=repr) if isinstance(value, set | frozenset) else value
        for name, value in options.items()
    }
    _build_models(ordered)
    return to_jsonable_python(ordered, fallback=code_digest)


def _build_models(value: Any) -> None:
    """pydantic up to 2.12 cannot serialize a model that was only ever built as part of another."""
    if isinstance(value, BaseModel):
        value.model_rebuild()
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            _build_models(item)


def _footprint(
    component: Component | type[Component], imports: Iterable[Import], home: str = ""
) -> Footprint:
    return footprint(frozenset([*imports, *((module, "") for module in component.requires)]), home)


def packaged_footprint(component: type[Component]) -> Footprint:
    bases = ((base.__module__, base.__qualname__.partition(".")[0]) for base in component.__mro__)
    return _footprint(component, bases, component.__module__)


@contextmanager
def _by_value(component: type[Component]) -> Iterator[None]:
    """Have cloudpickle send the code of a class that no worker could import."""
    with ExitStack() as undo:
        for base in component.__mro__:
            if not is_users_own(base.__module__):
                continue
            module = sys.modules.get(base.__module__)
            if module and base.__module__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
            # pydantic keeps the variables around a class's definition, and the truth may be one.
            if surroundings := vars(base).get(name := "__pydantic_parent_namespace__"):
                setattr(base, name, None)
                undo.callback(setattr, base, name, surroundings)
        yield
