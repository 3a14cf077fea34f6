"""The stored runs under ``DIR/runs``: one small ZIP archive each, named by its key."""

import io
import json
import os
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from retimecausal._errors import InputError
from retimecausal.compare._execution.task import Record
from retimecausal.graph import Graph

FORMAT_VERSION = 1
_SUMMARY = ("status", "reason", "seconds", "peak_memory_mb", "details")
_DAMAGE = (OSError, EOFError, KeyError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)


class Store:
    """Reads and writes the runs of one results folder. A damaged run counts as absent."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._runs = folder / "runs"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the only writer. The system frees the lock however this process ends."""
        from filelock import FileLock, Timeout

        lock = FileLock(self._runs / "lock")
        try:
            (self._runs / "partial").mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"another comparison is writing to {self.folder}; "
                "wait for it, or choose another folder"
            ) from None
        except OSError as error:
            raise InputError(f"cannot write to {self.folder}: {error.strerror}") from None
        try:
            yield
        finally:
            lock.release()

    def load(self, key: str) -> Record | None:
        try:
            with zipfile.ZipFile(self._path(key)) as archive:
                members = {name: archive.read(name) for name in archive.namelist()}
            summary = json.loads(members["run.json"])
            check_version(summary["version"], self._path(key))
            record = Record(*(summary[field] for field in _SUMMARY))
            if "graph.json" in members:
                record.graph = members["graph.json"].decode()
            if "filled.npy" in members:
                record.filled = np.load(io.BytesIO(members["filled.npy"]), allow_pickle=False)
        except InputError:
            raise
        except _DAMAGE:
            return None
        return record

    def save(self, key: str, record: Record) -> None:
        summary = {"version": FORMAT_VERSION} | {name: getattr(record, name) for name in _SUMMARY}
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("run.json", json.dumps(summary, indent=1))
            if record.graph is not None:
                archive.writestr("graph.json", record.graph)
            if record.filled is not None:
                np.save(array := io.BytesIO(), record.filled, allow_pickle=False)
                archive.writestr("filled.npy", array.getvalue(), zipfile.ZIP_STORED)
        # No wait for the disk: the archive's checksums expose what a power cut leaves.
        self.write({self._path(key): buffer.getvalue()})

    def graph(self, key: str) -> Graph | None:
        record = self.load(key)
        return graph_of(record) if record and record.graph else None

    def save_truth(self, key: str, truth: Graph) -> None:
        if self.load(key) is None:
            self.save(key, Record("ok", graph=json.dumps(truth.to_dict())))

    def write(self, files: Mapping[Path, bytes], *, durable: bool = False) -> None:
        """Replace each file whole, and none of them until all are on the disk."""
        drafts = {path: self._runs / "partial" / str(n) for n, path in enumerate(files)}
        try:
            for path, content in files.items():
                with drafts[path].open("wb") as draft:
                    draft.write(content)
                    if durable:
                        draft.flush()
                        os.fsync(draft.fileno())
            for path in files:
                path.parent.mkdir(exist_ok=True)
                drafts[path].replace(path)
        except OSError as error:
            for unfinished in drafts.values():
                with suppress(OSError):
                    unfinished.unlink()
            raise InputError(
                f"cannot write {path}: {error.strerror}; the runs stored so far are kept, "
                "so put that right and run the comparison again to resume"
            ) from error

    def _path(self, key: str) -> Path:
        if not re.fullmatch("[0-9a-f]+", key):
            raise ValueError(f"{key!r} is not a key")  # It came from a table, and could be a path.
        return self._runs / key[:2] / f"{key}.zip"


def graph_of(record: Record) -> Graph:
    assert record.graph is not None
    return Graph.from_dict(json.loads(record.graph))


def check_version(version: object, path: Path) -> None:
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade retimecausal"
        )
