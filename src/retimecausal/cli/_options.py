"""A component's options, as the command line gives them."""

import tomllib
from typing import Any

from retimecausal._errors import InputError


def parse_options(settings: list[str]) -> dict[str, Any]:
    """Read each ``KEY=VALUE``. A value is written as in a specification, or is plain text."""
    options = {}
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise InputError(f"an option is written KEY=VALUE, as in alpha=0.01, not {setting!r}")
        try:
            options[key] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            options[key] = value
    return options
