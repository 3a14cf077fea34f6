"""The parts of our own packages that a component can run, found by following its names."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from retimecausal.compare._identity.hashing import OUR_PACKAGES
from retimecausal.compare._identity.imports import Import
from retimecausal.compare._identity.outline import Outline, Part, outline
from retimecausal.data import TimeSeries, as_series

# What all methods share. The libraries that these import serve to read, validate, export and draw.
_SHARED = ("retimecausal.api", "retimecausal.data", "retimecausal.graph")
_AS_SERIES, _FILE_READERS = ("retimecausal.data", "as_series"), "retimecausal.data._files"
# It finds components by name, and a comparison identifies each of those by itself.
_REGISTRY = ("retimecausal.api._registry", "registry")


class Reach:
    """Gathers the hashes of the parts that are reached, under ``code``.

    Args:
        folder_of: Where each of our packages is.
        is_built_in: All the code is ours. So every use of a record's member is seen, and the
            data is a series that the harness made, and never a file.
    """

    def __init__(self, folder_of: Callable[[str], Path], *, is_built_in: bool) -> None:
        self.code: dict[str, object] = {}
        self._folder_of, self._is_built_in = folder_of, is_built_in
        self._outlines: dict[str, Outline | None] = {}
        self._words: set[str] = set()
        self._members: dict[tuple[str, str, str], list[Part]] = {}

    def follow(self, module: str, name: str) -> Iterator[Import]:
        """Take note of a name, or with "" of a whole module, and give what that leads to."""
        if self._decides_nothing(module, name) or (found := self._outline(module)) is None:
            return
        is_module = bool(name and self._outline(f"{module}.{name}"))
        if not name:
            yield from ((module, each) for each in {*found.imported, *found.defined})
        elif is_module:
            yield f"{module}.{name}", ""
        for enclosing in (module.rsplit(".", n)[0] for n in range(module.count(".") + 1)):
            if outer := self._outline(enclosing):
                yield from self._note(enclosing, "<effects>", outer.effects)
        if origins := found.imported.get(name):
            self.code[f"{module}:{name}<origin>"] = origins
            yield from self._counted(module, origins)
        yield from self._note(module, name, found.defined.get(name, []))
        # A package that only passes the name on keeps its tables of exports to itself.
        if name in found.defined or not (origins or is_module):
            yield from self._note(module, "<constants>", found.constants)

    def follow_members(self) -> Iterator[Import]:
        """Take note of the records' members that the code so far names, and of theirs."""
        while named := [k for k in self._members if k[2] in self._words or not self._is_built_in]:
            for key in named:
                module, record, member = key
                yield from self._note(module, f"{record}.{member}", self._members.pop(key))

    def _note(self, module: str, name: str, parts: list[Part]) -> Iterator[Import]:
        if not parts or (key := f"{module}:{name}") in self.code:
            return
        self.code[key] = [part.code for part in parts]
        found = self._outline(module)
        assert found is not None
        for part in parts:
            self._words |= part.words
            for member, code in part.members:
                self._members.setdefault((module, name, member), []).append(code)
            yield from self._counted(module, part.imports)
            for used, attribute in part.names:
                match found.imported.get(used):
                    # `rc.read` takes that name, and not all that the package offers.
                    case [(package, "")] if attribute and package in OUR_PACKAGES:
                        self.code[f"{module}:{used}<origin>"] = [(package, "")]
                        yield package, attribute
                    case origins if origins or used in found.defined:
                        yield module, used

    def _counted(self, module: str, imports: Iterable[Import]) -> Iterator[Import]:
        for each in imports:
            if each[0].partition(".")[0] in OUR_PACKAGES or not module.startswith(_SHARED):
                yield each

    def _decides_nothing(self, module: str, name: str) -> bool:
        """That `as_series` hands a series straight back is checked, and not taken on trust."""
        if (module, name) == _AS_SERIES:
            return self._is_built_in and as_series(probe := TimeSeries(np.eye(2))) is probe
        return (module, name) == _REGISTRY or (self._is_built_in and module == _FILE_READERS)

    def _outline(self, module: str) -> Outline | None:
        if module not in self._outlines:
            self._outlines[module] = None
            if path := self._file(module):
                is_package, is_shared = path.name == "__init__.py", module.startswith(_SHARED)
                self._outlines[module] = outline(path.read_bytes(), module, is_package, is_shared)
        return self._outlines[module]

    def _file(self, module: str) -> Path | None:
        top, *parts = module.split(".")
        stem = self._folder_of(top).joinpath(*parts)
        # By the folder's listing, since on some systems `Graph` would otherwise find `graph/`.
        names = os.listdir(stem.parent) if stem.parent.is_dir() else []  # noqa: PTH208
        if stem.name in names and (stem / "__init__.py").is_file():
            return stem / "__init__.py"
        return stem.with_suffix(".py") if f"{stem.name}.py" in names else None
