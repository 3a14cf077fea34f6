"""Where benchmark files are kept, and how they get there."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def data_folder(explicit: Path | None = None) -> Path:
    """The folder of benchmark files: ``explicit``, else ``RETIME_DATA``, else the user's cache."""
    chosen = explicit or os.environ.get("RETIME_DATA") or user_cache_path("retimecausal") / "data"
    return Path(chosen).expanduser().absolute()
