"""Read what a module imports from its text, without running it."""

import ast
import warnings
from collections.abc import Iterator
from functools import lru_cache
from importlib.util import resolve_name

# A module, and the name taken from it; or "" for the module itself.
Import = tuple[str, str]


@lru_cache(maxsize=2048)
def imports_of(source: bytes | str, package: str = "") -> frozenset[Import]:
    """All of them, those inside functions too. Text that is not Python imports nothing."""
    try:
        with warnings.catch_warnings(action="ignore"):  # Of escapes in other people's strings.
            tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return frozenset()
    imports: set[Import] = set()
    aliases: dict[str, str] = {}
    attributes: set[tuple[str, str]] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for name, (module, taken) in bindings(node, package):
                imports.add((module, taken))
                if not taken:
                    aliases[name] = module
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            attributes.add((node.value.id, node.attr))
    # `import retimecausal as rc` takes what follows `rc.`, and not all that the package offers.
    used = {(aliases[name], attribute) for name, attribute in attributes if name in aliases}
    return frozenset((imports - {(module, "") for module, _ in used}) | used)


def bindings(node: ast.Import | ast.ImportFrom, package: str) -> Iterator[tuple[str, Import]]:
    """Each name that the statement binds, with what it loads. A dot starts from ``package``."""
    for alias in node.names:
        if isinstance(node, ast.Import):
            top = alias.name.partition(".")[0]
            yield alias.asname or top, (alias.name, "")
            if not alias.asname and top != alias.name:
                yield top, (top, "")
        elif module := _absolute(node, package):
            yield alias.asname or alias.name, (module, "" if alias.name == "*" else alias.name)


def _absolute(node: ast.ImportFrom, package: str) -> str | None:
    try:
        return resolve_name("." * node.level + (node.module or ""), package)
    except ImportError:
        return None
