"""The code and the libraries behind a component, found by following its imports.

Of our own packages, only the parts that it reaches count, so that a change elsewhere leaves its
runs current. Anyone else's package counts whole, for it may load its parts in any way.
An installed library counts by its version.
"""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from retimecausal.compare._identity.hashing import INSTALLATION_FOLDERS, OUR_PACKAGES, digest
from retimecausal.compare._identity.imports import Import, imports_of
from retimecausal.compare._identity.reach import Reach

# Every run goes through this.
_HARNESS = {
    ("retimecausal.api._apply", ""),
    ("retimecausal.compare._execution.serve", "_seed_global_generators"),
    ("numpy", ""),
    ("scipy", ""),
}
# It resolves the options, and those are recorded as they come out.
_IGNORED = {"pydantic", "pydantic_core", "__main__", *sys.stdlib_module_names}
_CODE = {".py", ".so", ".pyd", ".dll", ".dylib", ".r", ".jl", ".m", ".sh", ".pyx", ".c", ".cpp"}


_all_providers = cache(metadata.packages_distributions)


@dataclass(frozen=True)
class Footprint:
    """A hash of the code, and the version of each library by its distribution's name."""

    source: str
    libraries: dict[str, str]


@cache
def footprint(imports: frozenset[Import], home: str = "") -> Footprint:
    """Follow ``imports`` to all that they lead to.

    Args:
        home: The module that defines a packaged component. Its distribution is never taken for a
            library, since a plugin under development changes without a new version number.
    """
    survey = _Survey(_top(home))
    pending, seen = {*imports, *_HARNESS}, set()
    while pending:
        seen |= pending
        pending = {found for wanted in pending for found in survey.follow(*wanted)} - seen
        pending = pending or set(survey.ours.follow_members()) - seen
    source = digest(survey.files, survey.ours.code)
    return Footprint(source, dict(sorted(survey.libraries.items())))


def forget() -> None:
    """Look afresh from now on: a notebook outlives edits and upgrades."""
    for cached in (footprint, installed_version, _all_providers):
        cached.cache_clear()


@cache
def installed_version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


class _Survey:
    def __init__(self, home: str) -> None:
        self.files: dict[str, str] = {}
        self.libraries: dict[str, str] = {}
        self._own = _providers(home) if home and home not in OUR_PACKAGES else set()
        self._met: set[str] = set()
        self.ours = Reach(cache(lambda top: _places(top)[0]), is_built_in=home in OUR_PACKAGES)

    def follow(self, module: str, name: str) -> Iterable[Import]:
        """Take note of one import, and return those that it leads to."""
        top = _top(module)
        if top in OUR_PACKAGES:
            return self.ours.follow(module, name)
        if top in _IGNORED or top in self._met:
            return ()
        self._met.add(top)
        places = _places(top)
        if not (places and self._is_library(top, places)):
            return [found for place in places for found in self._whole(place)]
        for distribution in _providers(top):
            self.libraries[distribution] = installed_version(distribution) or ""
        return ()

    def _whole(self, place: Path) -> Iterator[Import]:
        for path in _code_files(place):
            relative, source = path.relative_to(place.parent), path.read_bytes()
            if path.suffix == ".py":
                source = source.replace(b"\r\n", b"\n")
                yield from imports_of(source, ".".join(relative.parent.parts))
            self.files[relative.as_posix()] = digest(source)

    def _is_library(self, top: str, places: list[Path]) -> bool:
        """Not if it is the plugin's own, or runs from a clone, as after ``pip install -e``."""
        is_installed = all(
            place.parent.name in INSTALLATION_FOLDERS or any(place.parent.glob("*.dist-info"))
            for place in places
        )
        return is_installed and bool(found := _providers(top)) and not found & self._own


def _providers(top: str) -> set[str]:
    """The distributions behind a module. Most bear its name, and the full list is slow to make."""
    if installed_version(top):
        return {_normalized(top)}
    return {_normalized(name) for name in _all_providers().get(top, ())}


def _normalized(distribution: str) -> str:
    return re.sub(r"[-_.]+", "-", distribution).lower()


def _top(module: str) -> str:
    return module.partition(".")[0]


def _places(top: str) -> list[Path]:
    """A package's folders or a module's file; none if it is absent, or was never in a file."""
    try:
        spec = find_spec(top)
    except (ImportError, ValueError):
        return []
    if spec and spec.submodule_search_locations:
        return [Path(folder) for folder in spec.submodule_search_locations]
    return [Path(spec.origin)] if spec and spec.origin and spec.has_location else []


def _code_files(place: Path) -> Iterator[Path]:
    if place.is_file():
        yield place
    for folder, subfolders, names in os.walk(place):
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        paths = (Path(folder, name) for name in names if not name.startswith("."))
        yield from (path for path in paths if path.suffix.lower() in _CODE and path.is_file())
