"""Components and their options, as the command line gives them."""

import sys
import tomllib
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from retimecausal._errors import InputError

MethodOptions = Annotated[
    list[str] | None,
    typer.Option("--option", "-o", metavar="KEY=VALUE", help="An option of the method."),
]
ImputerName = Annotated[
    str | None, typer.Option(metavar="NAME", help="Fills the gaps, if the method needs that.")
]
PluginFiles = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE", help="A Python file with your own components."),
]


def offer_plugins(context: typer.Context, paths: list[Path] | None) -> list[str]:
    """Offer the files' components until the command ends, and return the files' module names."""
    from retimecausal.api._plugin_files import plugin_files

    with redirect_stdout(sys.stderr):  # Whatever a file prints is no part of the result.
        files = context.with_resource(plugin_files(paths or []))
    return [file.module for file in files if file.listed]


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
