"""Tell from a row's entry in a manifest whether today's code would give the same results."""

from collections.abc import Iterable, Mapping
from typing import Any

from retimecausal.api._registry import Entry, registry
from retimecausal.compare._identity.hashing import digest
from retimecausal.compare._identity.parcel import OUR_PACKAGE, packaged_footprint

Identity = Mapping[str, Any]
_KINDS = ("method", "imputer")


def scoring_digest(scorers: Iterable[str]) -> str:
    """A hash of the code of those scorers that are built in."""
    entries = {name: registry().entries["scorer"].get(name) for name in scorers}
    ours = {name: e.component for name, e in entries.items() if e and e.package == OUR_PACKAGE}
    return digest({name: packaged_footprint(scorer).source for name, scorer in ours.items()})


def change(entry: Identity, now: Mapping[str, Identity], scorers: Iterable[str]) -> str:
    """Why a row is stale, given the identities of its method and imputer ``now``; or ""."""
    if now and "scoring" not in entry:  # Such a release hashed code by another rule, or not at all.
        return "it was run by an earlier release"
    for kind, identity in now.items():
        if reason := _difference(entry.get(kind), identity):
            return reason
    if now and entry["scoring"] != scoring_digest(scorers):
        return "the scorers have changed"
    return ""


def change_of_installed(entry: Identity, scorers: Iterable[str]) -> str:
    """As `change`, without a specification. Only installed packages can then be looked at."""
    now = {kind: found for kind in _KINDS if (found := _installed(entry.get(kind), kind))}
    return change(entry, now, scorers)


def _installed(before: Any, *kinds: str) -> Identity | None:
    if not isinstance(before, dict):
        return None
    known = (registry().entries[kind].get(str(before.get("name"))) for kind in kinds)
    entry: Entry | None = next(filter(None, known), None)
    if not (entry and entry.package_version and entry.package == before.get("package")):
        return None
    code = packaged_footprint(entry.component)
    wrapped = [_installed(part, *_KINDS) or part for part in before.get("wrapped") or ()]
    today = {"source": code.source, "libraries": code.libraries, "wrapped": wrapped}
    return before | today | {"package_version": entry.package_version}


def _difference(before: Any, now: Identity) -> str:
    if not (isinstance(before, dict) and before.get("source")):
        return "its code was not recorded"
    # Another's package may bring new data files with a version. Ours has none that a fit reads.
    keys = ["source", "version", *["package_version"] * (now.get("package") != OUR_PACKAGE)]
    if any(before.get(key) != now.get(key) for key in keys):
        return f"the code of {now.get('name')} has changed"
    if before.get("options") != now.get("options"):
        return "its options have changed"
    used = before.get("libraries") or {}
    for library, version in (now.get("libraries") or {}).items():
        if used.get(library, version) != version:
            return f"it was run with {library} {used[library]}"
    pairs = zip(before.get("wrapped") or (), now.get("wrapped") or (), strict=False)
    return next(filter(None, (_difference(*pair) for pair in pairs)), "")
