"""Components from plain Python files, which a specification or a command line names."""

import ast
import inspect
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import decode_source, find_spec
from pathlib import Path
from types import ModuleType

from retimecausal._errors import InputError, one_line
from retimecausal.api import Component
from retimecausal.api._registry import Entry, registry


@dataclass(frozen=True)
class PluginFile:
    """A file's text, which can travel to a machine that does not have the file.

    A file that is not ``listed`` by the user is a neighbour that a listed one imports.
    """

    module: str
    path: str
    source: str
    listed: bool

    def install(self) -> None:
        """Run the file as a module, and register its components."""
        module = sys.modules[self.module] = ModuleType(self.module)
        vars(module).update(__file__=self.path, __plugin_file__=self)
        exec(compile(self.source, self.path, "exec"), vars(module))
        if self.listed and not registry().add_plugin(module, self.module):
            for member in list(vars(module).values()):
                if _is_component(member) and member.__module__ == self.module:
                    registry().add(Entry(member, self.module))

    def imports(self) -> set[str]:
        names: set[str] = set()
        for node in ast.walk(ast.parse(self.source, self.path)):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module:
                names.add(node.module)
        return names


@contextmanager
def plugin_files(paths: Sequence[Path]) -> Iterator[list[PluginFile]]:
    """Offer the files' components within the block, so that nothing later meets them."""
    known = registry()
    entries, problems = known.entries, known.problems
    known.entries = {kind: dict(named) for kind, named in entries.items()}
    known.problems = list(problems)
    try:
        listed = [path.expanduser().resolve() for path in paths]
        seen: set[Path] = set()
        yield [file for path in listed for file in _load(path, listed, seen)]
    finally:
        known.entries, known.problems = entries, problems


def files_behind(module: str, files: Sequence[PluginFile]) -> tuple[PluginFile, ...]:
    """The file of ``module`` and those that it imports, in the order of ``files``."""
    by_module = {file.module: file for file in files}
    needed: set[str] = set()
    reached = {module}
    while new := (reached & by_module.keys()) - needed:
        needed |= new
        reached = {name for found in new for name in by_module[found].imports()}
    return tuple(file for file in files if file.module in needed)


def _load(path: Path, listed: Sequence[Path], seen: set[Path]) -> Iterator[PluginFile]:
    """Install a file, after those beside it that it imports."""
    if path in seen:
        return
    seen.add(path)
    if not path.is_file():
        raise InputError(f"plugins: there is no file {path}")
    n_problems = len(registry().problems)
    try:
        source = decode_source(path.read_bytes())
        file = PluginFile(_module_name(path), str(path), source, path in listed)
        for name in sorted(file.imports()):
            neighbour = path.with_name(f"{name}.py")
            if neighbour.is_file() and _module_name(neighbour) == name:
                yield from _load(neighbour, listed, seen)
        file.install()
    except (Exception, SystemExit) as error:
        raise InputError(f"plugins: {path} failed to load: {one_line(error)}") from error
    if problems := registry().problems[n_problems:]:
        raise InputError(f"plugins: {path}: {problems[0]}")
    yield file


def _module_name(path: Path) -> str:
    """The file's stem, by which other files import it, unless that would hide another module."""
    name = path.stem.replace(".", "_")
    if module := sys.modules.get(name):
        if hasattr(module, "__plugin_file__"):
            return name
        holder = getattr(module, "__file__", None)
    elif (found := find_spec(name)) and found.origin:
        holder = found.origin
    else:
        return name
    return name if holder and Path(holder).resolve() == path.resolve() else f"{name}_plugin_file"


def _is_component(member: object) -> bool:
    return inspect.isclass(member) and issubclass(member, Component) and "name" in vars(member)
