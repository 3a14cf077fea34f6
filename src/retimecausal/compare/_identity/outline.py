"""Take one of our own modules apart, so that a method answers only for the parts that it uses.

A part is hashed by its syntax tree, without what cannot change a result: layout, comments,
docstrings and the annotations of plain functions.
"""

import ast
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from retimecausal.compare._identity.hashing import digest
from retimecausal.compare._identity.imports import Import, bindings

# These only wrap what they decorate. Any other may register it somewhere, or read its annotations.
_WRAPPERS = {
    *("abstractmethod", "cache", "cached_property", "classmethod", "contextmanager"),
    *("dataclass", "hookimpl", "lru_cache", "property", "staticmethod"),
}
# A graph's arrays, by field. An entry decides nothing for code that never sets or reads its field.
_TABLE_OF_FIELDS = "ARRAYS"
_Definition = ast.FunctionDef | ast.ClassDef


@dataclass
class Part:
    """A statement of a module, or a member of a class.

    Attributes:
        code: Its hash.
        names: The names that it uses, each with the attribute that it takes of it, or with "".
        words: Its attributes, keywords and strings, any of which may name a member of a class.
        imports: Those inside it.
        members: Of a record, those that count only where some code names them.
    """

    code: str = ""
    names: set[tuple[str, str]] = field(default_factory=set)
    words: set[str] = field(default_factory=set)
    imports: set[Import] = field(default_factory=set)
    members: list[tuple[str, "Part"]] = field(default_factory=list)


@dataclass(frozen=True)
class Outline:
    """A module's parts.

    Attributes:
        imported: By name, where it comes from.
        defined: By name, its functions and classes, and a shared module's constants.
        constants: The constants of any other module, which count as one.
        effects: All else that it does on being imported.
    """

    imported: dict[str, list[Import]]
    defined: dict[str, list[Part]]
    constants: list[Part]
    effects: list[Part]


@lru_cache(maxsize=1024)
def outline(source: bytes, module: str, is_package: bool, is_shared: bool) -> Outline:
    """A module that all methods share is taken apart further, into constants and members.

    Its classes without a base are records, whose members no library calls by itself.
    """
    package = module if is_package else module.rpartition(".")[0]
    tree = ast.parse(source)
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    found = Outline(defaultdict(list), defaultdict(list), [], [])
    for node in _statements(tree.body):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for name, origin in bindings(node, package):
                found.imported[name].append(origin)
                # Nothing else would lead to what is imported for its effects, or with a star.
                if name == "*" or not (name in used or is_package or origin[0] == "__future__"):
                    found.effects.append(Part(digest(origin), imports={origin}))
        elif isinstance(node, _Definition):
            is_record = is_shared and isinstance(node, ast.ClassDef) and not node.bases
            part = _record(node, package) if is_record else _part(node, package)
            found.defined[node.name].append(part)
            if not _is_plain(node):
                found.effects.append(part)
        elif not (name := _assigned(node)):
            found.effects.append(_part(node, package))
        elif is_shared and name == _TABLE_OF_FIELDS:
            found.defined[name].append(_table(node, package))
        elif name != "__all__":
            (found.defined[name] if is_shared else found.constants).append(_part(node, package))
    return found


def _statements(body: Iterable[ast.stmt]) -> Iterator[ast.stmt]:
    for node in body:
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            yield from _statements([*node.body, *node.orelse])
        elif not _is_docstring(node):
            yield node


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _is_plain(node: _Definition) -> bool:
    called = (each.func if isinstance(each, ast.Call) else each for each in node.decorator_list)
    return all(isinstance(each, ast.Name) and each.id in _WRAPPERS for each in called)


def _assigned(node: ast.stmt) -> str:
    """The name that it sets, if it sets nothing else."""
    match node:
        case ast.Assign(targets=[ast.Name(name)]) | ast.AnnAssign(target=ast.Name(name)):
            return name
    return ""


def _record(node: Any, package: str) -> Part:
    """A class, with its methods and its optional keyword-only fields set apart."""
    by_keyword = any("kw_only=True" in ast.unparse(each) for each in node.decorator_list)
    rest, members = [], []
    for member in _statements(node.body):
        name = ""
        if isinstance(member, ast.AnnAssign):
            # A dataclass reads an annotation's text, and does not run the classes that it names.
            text = ast.unparse(member.annotation)
            member.annotation = ast.Constant(text.encode())
            by_keyword |= text == "KW_ONLY"
            name = ast.unparse(member.target) if by_keyword and member.value else ""
        elif isinstance(member, ast.FunctionDef):
            name = "" if member.name.startswith("__") and member.name != "__repr__" else member.name
        if name:
            members.append((name, _part(member, package)))
        else:
            rest.append(member)
    node.body = rest
    part = _part(node, package)
    part.members = members
    return part


def _table(node: Any, package: str) -> Part:
    """A dictionary that is written out, with its entries set apart."""
    table = node.value
    if not isinstance(table, ast.Dict) or not all(isinstance(k, ast.Constant) for k in table.keys):
        return _part(node, package)
    entries: Any = zip(table.keys, table.values, strict=True)
    return Part(members=[(key.value, _part(value, package)) for key, value in entries])


def _part(statement: ast.AST, package: str) -> Part:
    part = Part()

    def written(node: Any, attribute: str = "") -> Any:
        """As JSON. Empty fields are left out, since each release of Python adds some."""
        match node:
            case list():
                return [written(item) for item in node if not _is_docstring(item)]
            case ast.Constant(value):
                if isinstance(value, str) and value.isidentifier():
                    part.words.add(value)
                    part.names.add((value, ""))  # It may be a forward reference.
                return ascii(value)
            case ast.Name(name):
                part.names.add((name, attribute))
            case ast.Attribute(value, name):
                part.words.add(name)
                return ["Attribute", written(value, name), name]
            case ast.keyword(str(name)):
                part.words.add(name)
            case ast.MatchClass():
                part.words.update(node.kwd_attrs)
            case ast.Import() | ast.ImportFrom():
                part.imports.update(origin for _, origin in bindings(node, package))
            case ast.FunctionDef() if _is_plain(node):
                node.returns = None
                for argument in ast.iter_child_nodes(node.args):
                    if isinstance(argument, ast.arg):
                        argument.annotation = None
        if not isinstance(node, ast.AST):
            return node
        fields = {key: written(value) for key, value in ast.iter_fields(node) if value}
        return [type(node).__name__, fields]

    part.code = digest(written(statement))
    return part
