"""Run checks, and meanwhile watch what the component does besides returning."""

import contextlib
import io
import os
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Checks = Mapping[str, Callable[[], object]]


class Breach(Exception):
    """The component fails a check. The message says how."""


class Inapplicable(Exception):
    """A check can say nothing about this component. The message says why."""


@dataclass(frozen=True)
class Finding:
    check: str
    status: Literal["ok", "skipped", "FAILED"]
    reason: str = ""
    error: BaseException | None = None

    @property
    def failed(self) -> bool:
        return self.status == "FAILED"

    def __str__(self) -> str:
        return f"{self.status:8}{self.check}{': ' if self.reason else ''}{self.reason}"


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Breach(complaint)


def same(one: Any, other: Any) -> bool:
    """Whether two arrays, or two ``None``, agree up to rounding."""
    if one is None or other is None:
        return one is other
    return np.shape(one) == np.shape(other) and np.allclose(one, other, 1e-9, 0, equal_nan=True)


class Bench:
    """Keeps what was lent to the component, what it printed, and which files it left.

    Checks run in an empty directory, unless they must ``stay`` where relative paths make sense.
    """

    def __init__(self, *, stay: bool) -> None:
        self._stay = stay
        self._lent: list[tuple[NDArray[Any], NDArray[Any]]] = []
        self._printed = ""
        self._files: set[str] = set()

    def lend(self, *arrays: NDArray[Any]) -> None:
        """Note arrays that the component is about to see, and must leave as they are."""
        self._lent += [(array, array.copy()) for array in arrays]

    def run(self, checks: Checks) -> Iterator[Finding]:
        """Run ``checks``, then those on side effects. The others build on the first one."""
        for position, (name, check) in enumerate(checks.items()):
            yield (finding := self._attempt(name, check))
            if position == 0 and finding.failed:
                return
        if self._lent:
            yield self._attempt("input unchanged", self._check_input)
        yield self._attempt("standard output", self._check_output)
        yield self._attempt("working directory", self._check_directory)

    def _attempt(self, name: str, check: Callable[[], object]) -> Finding:
        try:
            with self._watching_directory(), self._capturing_output():
                check()
        except Inapplicable as reason:
            return Finding(name, "skipped", str(reason))
        except Breach as breach:
            return Finding(name, "FAILED", str(breach))
        except (Exception, SystemExit) as error:
            return Finding(name, "FAILED", _describe(error), error)
        return Finding(name, "ok")

    @contextlib.contextmanager
    def _watching_directory(self) -> Iterator[None]:
        with TemporaryDirectory() as folder, contextlib.chdir("." if self._stay else folder):
            before = set(Path().iterdir())
            yield
            self._files.update(path.name for path in set(Path().iterdir()) - before)

    @contextlib.contextmanager
    def _capturing_output(self) -> Iterator[None]:
        """At the file descriptor too, where compiled code and child processes write."""
        sys.stdout.flush()
        with TemporaryFile() as raw, contextlib.redirect_stdout(io.StringIO()) as text:
            original = os.dup(1)
            os.dup2(raw.fileno(), 1)
            try:
                yield
            finally:
                if sys.__stdout__:
                    sys.__stdout__.flush()
                os.dup2(original, 1)
                os.close(original)
                raw.seek(0)
                self._printed += text.getvalue() + raw.read(200).decode(errors="replace")

    def _check_input(self) -> None:
        require(all(same(*pair) for pair in self._lent), "it altered its input; work on a copy")

    def _check_output(self) -> None:
        require(not self._printed, f"it printed {self._printed[:60]!r}; use logging or warnings")

    def _check_directory(self) -> None:
        require(not self._files, f"it left {', '.join(sorted(self._files))} there; use tempfile")


def _describe(error: BaseException) -> str:
    """The error, and the line of the component that led to it."""
    own = str(Path(__file__).parents[2]) + os.sep
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [f for f in frames if not f.filename.startswith(own)]
    where = f" ({theirs[0].filename}:{theirs[0].lineno})" if theirs else ""
    hint = "; its input must stay unchanged, so work on a copy" * ("read-only" in str(error))
    return f"{type(error).__name__}: {error}{hint}{where}"
