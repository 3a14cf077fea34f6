"""Write a new plugin package from the files of ``scaffold/``."""

import re
from importlib.resources import files
from pathlib import Path
from string import Template

from retimecausal._errors import InputError
from retimecausal._files import write_atomically
from retimecausal.api import API_VERSION
from retimecausal.api._registry import registry


def write_package(name: str, folder: Path) -> Path:
    """Write a package that offers the method ``name``, and return the path of its module."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise InputError(
            f"{name!r} cannot name a package; start with a letter, and join letters and digits "
            "with hyphens, as in my-method"
        )
    if holder := registry().entries["method"].get(name):
        raise InputError(f"the method name {name!r} is taken by {holder.package!r}; choose another")

    words = re.split("[-_]", name.lower())
    # The prefix and the suffix keep a method called "numpy" or "graph" from hiding anything.
    module = "_".join(["retime", *words])
    title = "".join(word.capitalize() for word in words).removesuffix("Method") or "New"
    blanks = {
        "name": name,
        "module": module,
        "package": module.replace("_", "-"),
        "class": f"{title}Method",
        "api": API_VERSION,
    }
    paths = {
        "pyproject.toml": folder / "pyproject.toml",
        "README.md": folder / "README.md",
        "comparison.toml": folder / "comparison.toml",
        "method.py": folder / "src" / module / "__init__.py",
        "test.py": folder / "tests" / f"test_{module}.py",
    }
    try:
        if folder.exists() and (folder.is_file() or any(folder.iterdir())):
            raise InputError(f"{folder} already exists; choose another name, or move it")
        for path in paths.values():
            path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    for template, path in paths.items():
        text = (files(__package__) / "scaffold" / f"{template}.in").read_text(encoding="utf-8")
        write_atomically(path, Template(text).substitute(blanks))
    return paths["method.py"]
