"""Read what a module imports from its text, without running it."""

import ast
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import resolve_name

# A module, and the name taken from it; or "" for the module itself.
Import = tuple[str, str]


@dataclass(frozen=True)
class ParsedModule:
    """A module's imports.

    Attributes:
        imports: All of them, those inside functions too.
        origins: For each name that a ``from`` statement binds, where it comes from.
    """

    imports: frozenset[Import]
    origins: Mapping[str, Import]


@lru_cache(maxsize=2048)
def parse(source: bytes | str, package: str = "") -> ParsedModule:
    """Relative imports start from ``package``. Text that is not Python imports nothing."""
    try:
        with warnings.catch_warnings(action="ignore"):  # Of escapes in other people's strings.
            tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return ParsedModule(frozenset(), {})
    imports: set[Import] = set()
    origins: dict[str, Import] = {}
    aliases: dict[str, str] = {}
    attributes: set[tuple[str, str]] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                imports.add((alias.name, ""))
                top = alias.name.partition(".")[0]
                aliases[alias.asname or top] = alias.name if alias.asname else top
        elif isinstance(node, ast.ImportFrom) and (module := _absolute(node, package)):
            for alias in node.names:
                imports.add((module, alias.name))
                origins[alias.asname or alias.name] = (module, alias.name)
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            attributes.add((node.value.id, node.attr))
    # `import retimecausal as rc` takes what follows `rc.`, and not all that the package offers.
    used = {(aliases[name], attribute) for name, attribute in attributes if name in aliases}
    imports = (imports - {(module, "") for module, _ in used}) | used
    return ParsedModule(frozenset(imports), origins)


def _absolute(node: ast.ImportFrom, package: str) -> str | None:
    try:
        return resolve_name("." * node.level + (node.module or ""), package)
    except ImportError:
        return None
