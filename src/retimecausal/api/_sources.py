"""Where benchmark files are kept, and where they come from."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from platformdirs import user_cache_path

from retimecausal._errors import InputError

T = TypeVar("T")


def data_folder(explicit: str | os.PathLike[str] | None = None) -> Path:
    """The folder of benchmark files: ``explicit``, else ``RETIME_DATA``, else the user's cache."""
    chosen = explicit or os.environ.get("RETIME_DATA") or user_cache_path("retimecausal") / "data"
    return Path(chosen).expanduser().absolute()


@dataclass(frozen=True, kw_only=True)
class Source:
    """The files that a loader reads. Declaring them is all that ``retime data`` needs.

    Attributes:
        folder: Where they are kept, within the data folder.
        files: Their paths within ``folder``. An archive may hold them at any depth.
        url: A zip or tar archive of them; without ``sha256``, a page to get them from by hand.
        sha256: The checksum of the archive.
        credit: Whose data it is, and on what terms.
    """

    folder: str
    files: Sequence[str]
    url: str
    sha256: str | None = None
    credit: str = ""

    def absent(self, data_dir: Path) -> list[str]:
        """The files that are not in place."""
        return [file for file in self.files if not (data_dir / self.folder / file).is_file()]

    def read(self, file: str, parse: Callable[[Path], T], *, data_dir: Path, loader: str) -> T:
        """Return ``parse(path)``, or say where to get the file if it is absent or unreadable."""
        path = Path(data_dir, self.folder, file)
        if not path.is_file():
            problem, flag = "is not there", ""
        else:
            try:
                return parse(path)
            except (InputError, MemoryError, ImportError):
                raise
            except Exception as error:  # Parsers of binary formats fail in every conceivable way.
                problem, flag = f"cannot be read ({str(error) or repr(error)})", " --force"
        fetch = f"Run `retime data fetch {loader}{flag}`, or get" if self.sha256 else "Get"
        raise InputError(
            f"{path} {problem}. {fetch} it from {self.url} and put it at that path. "
            "--data-dir or RETIME_DATA names another data folder."
        )
