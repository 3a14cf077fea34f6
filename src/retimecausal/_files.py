"""Writing files so that a reader never meets half of one."""

import os
import secrets
from pathlib import Path

from retimecausal._errors import InputError
from retimecausal._interrupts import uninterrupted


@uninterrupted()
def write_atomically(path: str | os.PathLike[str], text: str) -> None:
    """Replace the file at ``path`` with ``text`` in UTF-8, or leave it as it was."""
    target = Path(path)
    draft = target.parent / f".{secrets.token_hex(8)}.partial"
    try:
        try:
            with draft.open("xb") as file:
                file.write(text.encode("utf-8", "backslashreplace"))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}") from error
