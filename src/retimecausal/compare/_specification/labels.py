"""The names that rows, data sets and masks bear in the results."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from retimecausal._errors import InputError
from retimecausal.compare._identity.parcel import as_json


def given(**settings: Any) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if value is not None}


def labelled(title: str, settings: Mapping[str, Any]) -> str:
    """``pcmci + linear (pc_alpha=0.01)``, whatever the order in which the settings were written."""
    words = [
        f"{name}={value if isinstance(value, str) else json.dumps(value, sort_keys=True)}"
        for name, value in sorted(as_json(settings).items())
    ]
    return f"{title} ({', '.join(words)})" if words else title


def first_repeat(labels: Iterable[str]) -> str | None:
    return next((label for label, count in Counter(labels).items() if count > 1), None)


def refuse_repeats(key: str, labels: Iterable[str]) -> None:
    if label := first_repeat(labels):
        raise InputError(f"{key}: two entries are both {label!r}; remove one, or give it a label")
