"""What the manifests say beyond the scores: the title, and which rows are stale or tuned."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from retimecausal.compare import Results
from retimecausal.compare._identity.changes import change_of_installed
from retimecausal.compare._specification.labels import labelled

STALE = "‡"


@dataclass(frozen=True)
class Provenance:
    """Of one comparison, or of several that are merged.

    Attributes:
        stale: By label, why today's code might give other results.
        tunings: By label, each different account of its tuning that a folder gives.
    """

    title: str
    description: str
    stale: dict[str, str]
    tunings: dict[str, list[dict[str, Any]]]

    def choice(self, label: str) -> str:
        """The options that tuning chose, as ``(alpha=0.01)``."""
        choices = (labelled("", account["choice"]) for account in self.tunings.get(label, ()))
        return " or".join(dict.fromkeys(choices)).strip()

    def mark(self, label: str) -> str:
        return STALE if label in self.stale else ""

    def name(self, label: str) -> str:
        """A row as the tables show it."""
        return " ".join(filter(None, [label, self.choice(label), self.mark(label)]))


def provenance(sources: Sequence[Results], labels: Collection[str]) -> Provenance:
    stale: dict[str, str] = {}
    tunings: dict[str, list[dict[str, Any]]] = {}
    for results, label, entry in _entries(sources, labels):
        if reason := change_of_installed(entry, results.scorers):
            stale.setdefault(label, reason)
        if "tuning" in entry and entry["tuning"] not in tunings.setdefault(label, []):
            tunings[label].append(entry["tuning"])
    title, description = (_agreed(sources, key) for key in ("title", "description"))
    return Provenance(title or "Leaderboard", description, stale, tunings)


def _entries(
    sources: Sequence[Results], labels: Collection[str]
) -> Iterator[tuple[Results, str, dict[str, Any]]]:
    for results in sources:
        for label, entry in results.manifest.get("methods", {}).items():
            if label in labels:
                yield results, label, entry


def _agreed(sources: Sequence[Results], key: str) -> str:
    texts = {str(results.manifest.get(key, "")) for results in sources}
    return texts.pop() if len(texts) == 1 else ""
