"""``retime example``: a file to try the other commands on."""

from pathlib import Path

import typer

from retimecausal._errors import InputError
from retimecausal._example import example_file
from retimecausal._files import write_atomically


def example() -> None:
    """Write river.csv here: a small messy table, generated from known links."""
    source = example_file()
    copy, content = Path(source.name), source.read_bytes()
    if copy.exists() and not (copy.is_file() and copy.read_bytes() == content):
        raise InputError(f"{copy} already exists; move it, or run this in another folder")
    write_atomically(copy, content.decode())
    typer.echo(f"Wrote {copy}. Try: retime discover {copy} --out result", err=True)
