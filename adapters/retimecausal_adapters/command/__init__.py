"""Any program as a method. ``docs/methods.md`` describes the files that it reads and writes."""

import hashlib
import os
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

from pydantic import Field, JsonValue

from retimecausal import InputError
from retimecausal.api import Abilities, Declined, Method, hookimpl
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal_adapters.command._files import LINKS, read_links, write_problem

_QUOTED_BYTES = 400


class Command(Method):
    """A program in any language, which reads the problem from a folder and writes its links there.

    Attributes:
        run: The program and its arguments, word by word. The folder is added as the last.
        settings: Passed on to the program in ``problem.json``.
        takes_gaps: The program accepts empty cells. Otherwise it needs an imputer.
        takes_several_series: It heeds the column ``series``.
        gives_lags: Its links have a column ``lag``.
        gives_lag_zero: That lag can be 0.
    """

    name = "command"

    run: tuple[str, ...] = Field(min_length=1)
    settings: dict[str, JsonValue] = Field(default_factory=dict)
    takes_gaps: bool = False
    takes_several_series: bool = False
    gives_lags: bool = True
    gives_lag_zero: bool = False

    @property
    def abilities(self) -> Abilities:  # type: ignore[override]
        return Abilities(
            takes_gaps=self.takes_gaps,
            takes_several_series=self.takes_several_series,
            gives_lags=self.gives_lags,
            gives_lag_zero=self.gives_lags and self.gives_lag_zero,
        )

    @property
    def version(self) -> str:  # type: ignore[override]
        """A hash of the files that ``run`` names, so that editing a script redoes its runs."""
        total = hashlib.sha256()
        # Unlike Path's, these accept a word too long for a file's name, such as inline code.
        for word in filter(os.path.isfile, self.run):
            if os.access(word, os.R_OK):
                total.update(Path(word).read_bytes())
        return f"1-{total.hexdigest()[:12]}"

    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Graph:
        if not (program := shutil.which(self.run[0])):
            raise Declined(
                f"method 'command' finds no program {self.run[0]!r}. Install it, or give its path; "
                "each argument is a word of its own in `run`"
            )
        with TemporaryDirectory(prefix="retime-") as name:
            folder = Path(name)
            write_problem(folder, data, max_lag=max_lag, seed=seed, settings=self.settings)
            self._execute(program, folder)
            if not (folder / LINKS).is_file():
                raise InputError(
                    f"{self.run[0]} wrote no {LINKS} into the folder that it was given"
                )
            return read_links(folder / LINKS, data.n_variables, max_lag, self.abilities)

    def _execute(self, program: str, folder: Path) -> None:
        # To a file, so that a talkative program fills no memory. It stays in our process group,
        # which is how a comparison's limits reach it.
        with TemporaryFile() as output:
            words = [program, *self.run[1:], str(folder)]
            try:
                status = subprocess.call(
                    words, stdin=subprocess.DEVNULL, stdout=output, stderr=output
                )
            except OSError as error:
                raise InputError(f"{self.run[0]} cannot be started: {error.strerror}") from None
            if status:
                output.seek(max(0, output.seek(0, os.SEEK_END) - _QUOTED_BYTES))
                said = output.read().decode(errors="replace").strip()
                ending = f"signal {-status}" if status < 0 else f"status {status}"
                raise InputError(f"{self.run[0]} ended with {ending}: {said or 'it said nothing'}")


@hookimpl
def retime_methods() -> list[type[Method]]:
    return [Command]
