"""The site's API reference: a page for the package and each subpackage, from its ``__all__``."""

from importlib import import_module
from pkgutil import iter_modules

import retimecausal

# Types that a public attribute holds, although they cannot be imported by a public name.
HELD = {"estimator": ["retimecausal.estimator._fit.parts.Parts"]}


def reference_pages():
    """The Markdown of each page, by file name."""
    names = [found.name for found in iter_modules(retimecausal.__path__) if found.ispkg]
    modules = {x: import_module(f"retimecausal.{x}") for x in names if not x.startswith("_")}
    pages = {
        f"{name}.md": page(module, [*paths(module, module.__all__), *HELD.get(name, [])])
        for name, module in modules.items()
    }
    homes = {name: module.__name__ for module in modules.values() for name in module.__all__}
    shortcuts = [f"[`rc.{x}`][{homes[x]}.{x}]" for x in retimecausal.__all__ if x in homes]
    own = paths(retimecausal, [name for name in retimecausal.__all__ if name not in homes])
    note = f"After `import retimecausal as rc`, these are at hand too: {', '.join(shortcuts)}."
    return pages | {"index.md": page(retimecausal, own, note)}


def paths(module, names):
    return [f"{module.__name__}.{name}" for name in names]


def page(module, documented, note=""):
    entries = [f"::: {path}" for path in documented]
    return "\n\n".join([f"# {module.__name__}", module.__doc__, note, *entries]) + "\n"
