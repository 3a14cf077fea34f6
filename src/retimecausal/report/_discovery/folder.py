"""The folder that holds everything from one discovery."""

import os
from collections.abc import Iterable
from pathlib import Path

from retimecausal._errors import InputError
from retimecausal._files import write_atomically
from retimecausal._interrupts import uninterrupted
from retimecausal.api import Discovery
from retimecausal.data import TimeSeries
from retimecausal.data._text import csv_text
from retimecausal.graph import Graph, _json
from retimecausal.report._discovery.page import FILES, discovery_page

_PAGE = "report.html"


def check_discovery_folder(
    folder: str | os.PathLike[str], *, source: str | os.PathLike[str] | None = None
) -> None:
    """Raise `InputError` if `write_discovery` would refuse ``folder``. Call it before a long fit.

    Nothing is created. ``source`` is the file that the data came from.
    """
    folder, source = Path(folder), Path(source).expanduser() if source else None  # as `read` does
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"cannot write to {folder}: {existing} is a file; name a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"cannot write to {folder}: permission denied; name another folder")
    for path in (folder / name for name in (*FILES, _PAGE)):
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder; move it, or name another")
        if source and path.exists() and source.exists() and path.samefile(source):
            raise InputError(f"writing {path} would overwrite the input; name another folder")


def write_discovery(
    folder: str | os.PathLike[str],
    data: TimeSeries,
    discovery: Discovery | Graph,
    *,
    title: str = "Causal discovery",
    method: str = "",
    warnings: Iterable[str] = (),
    source: str | os.PathLike[str] | None = None,
) -> list[Path]:
    """Write the edges, the graph, the completed data and a report, and return their paths.

    Args:
        folder: Made if need be. An earlier discovery's files in it are replaced.
        data: What the method was given, with its gaps.
        discovery: What the method returned.
        title: The report's heading.
        method: The method's name, for the report.
        warnings: Sentences that a reader of the result must see.
        source: The file that the data came from, which is never overwritten.
    """
    folder = Path(folder)
    if isinstance(discovery, Graph):
        discovery = Discovery(discovery)
    if discovery.graph.names != data.names:
        raise InputError("the graph's variables are not the data's; pass the data that was fitted")
    check_discovery_folder(folder, source=source)

    texts = _data_files(data, discovery)
    try:
        texts[_PAGE] = discovery_page(
            data, discovery, title=title, method=method, warnings=list(warnings), files=list(texts)
        )
    except Exception:
        _replace(folder, texts)  # A page that cannot be drawn must not cost a long fit.
        raise
    _replace(folder, texts)
    return [folder / name for name in texts]


@uninterrupted()
def _replace(folder: Path, texts: dict[str, str]) -> None:
    """Write these files in place of an earlier discovery's."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stale = [name for name in (*_earlier_files(folder), _PAGE) if name not in texts]
        for name, text in texts.items():
            write_atomically(folder / name, text)
        for name in stale:
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}") from error


def _data_files(data: TimeSeries, discovery: Discovery) -> dict[str, str]:
    graph = discovery.graph
    texts = {"edges.csv": csv_text(graph.edges()), "graph.json": _json.dumps(graph)}
    completed = None if discovery.completed is None else discovery.completed.values
    for name, values in (("completed.csv", completed), ("uncertainty.csv", discovery.uncertainty)):
        if values is not None:
            frame = data.to_frame()
            frame[:] = values
            # A variable that is called "step" or "time" keeps that heading to itself.
            frame = frame.rename_axis(index={key: f"{key} (index)" for key in data.names})
            texts[name] = csv_text(frame, index=True)
    return texts


def _earlier_files(folder: Path) -> list[str]:
    """The files that a report already in ``folder`` lists. Any others are the user's own."""
    page = folder / _PAGE
    text = page.read_text(encoding="utf-8", errors="replace") if page.is_file() else ""
    return [name for name in FILES if f'<a class="output" href="{name}">' in text]
