"""Download a source's archive, check it, and take the declared files out of it."""

import gzip
import hashlib
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from retimecausal._errors import InputError
from retimecausal.api._sources import Source

Progress = Callable[[int, int | None], None]
TIMEOUT_SECONDS = 60


def fetch(
    source: Source,
    data_dir: Path,
    *,
    origin: str | None = None,
    force: bool = False,
    progress: Progress = lambda done, total: None,
) -> list[str]:
    """Put the absent files of ``source`` in place, or all with ``force``, and return their names.

    ``origin`` is a mirror's address or a local copy of the archive. ``progress`` is told the bytes
    received and expected. Nothing is moved into place before the whole archive has proved sound.
    """
    wanted = list(source.files) if force else source.absent(data_dir)
    if not wanted:
        return []
    target = data_dir / source.folder
    if source.sha256 is None:
        raise InputError(
            f"this data has no direct download. Get it by hand from {source.url} and put these "
            f"files under {target}: {', '.join(wanted)}"
        )
    try:
        target.mkdir(parents=True, exist_ok=True)
        # Beside the target, so that each move is atomic.
        with TemporaryDirectory(prefix=".fetch-", dir=target) as scratch:
            archive = _obtain(origin or source.url, source.sha256, Path(scratch), progress)
            _verify(archive, source.sha256, origin or source.url, target)
            unpacked = _extract(archive, wanted, Path(scratch))
            for file, path in unpacked.items():
                (target / file).parent.mkdir(parents=True, exist_ok=True)
                path.replace(target / file)
    except OSError as error:
        raise InputError(f"cannot store the data in {target}: {error}") from error
    if lacking := [file for file in wanted if file not in unpacked]:
        raise InputError(
            f"the archive lacks {', '.join(lacking)}; {len(unpacked)} other files are in {target}"
        )
    return wanted


def _obtain(origin: str, sha256: str, scratch: Path, progress: Progress) -> Path:
    if not origin.startswith(("http://", "https://")):
        if not (local := Path(origin).expanduser()).is_file():
            raise InputError(f"{origin} is neither a file nor an http(s) address")
        return local
    from requests import RequestException
    from urllib3.exceptions import HTTPError

    received, decoded = scratch / "received", scratch / "decoded"
    try:
        encoding = _download(origin, received, progress)
        # Servers say "gzip" both of what they compress on the way and of a .tar.gz as it is.
        # Only the checksum can tell which this is.
        if encoding not in ("gzip", "x-gzip") or _checksum(received) == sha256.lower():
            return received
        with gzip.open(received) as stream, decoded.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
    except (RequestException, HTTPError, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise InputError(
            f"the download of {origin} failed: {error}. Try again, or give --from with a mirror "
            "or a copy of the archive."
        ) from error
    return decoded


def _download(url: str, path: Path, progress: Progress) -> str:
    """Save the bytes as they were sent, and return the encoding that the server declares."""
    import requests

    headers = {"Accept-Encoding": "identity"}
    with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS) as response:
        response.raise_for_status()
        total = response.raw.length_remaining
        with path.open("wb") as file:
            for chunk in response.raw.stream(1 << 16, decode_content=False):
                file.write(chunk)
                progress(file.tell(), total)
        return response.headers.get("Content-Encoding", "").strip().lower()


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _verify(archive: Path, sha256: str, origin: str, target: Path) -> None:
    if (actual := _checksum(archive)) != sha256.lower():
        raise InputError(
            f"{origin} has the checksum {actual}, not {sha256}, and was not unpacked. It is "
            "damaged, or its publisher changed it. Try again; if you trust it as it is, unpack "
            f"it into {target} by hand."
        )


def _extract(archive: Path, wanted: Sequence[str], scratch: Path) -> dict[str, Path]:
    """Copy out the wanted files. No path from the archive is ever written to, so none escapes."""
    unpacked: dict[str, Path] = {}
    try:
        for member, stream in _regular_files(archive):
            for number, file in enumerate(wanted):
                if file not in unpacked and f"/{member}".endswith(f"/{file}"):
                    unpacked[file] = scratch / str(number)
                    with unpacked[file].open("wb") as copy:
                        shutil.copyfileobj(stream, copy)
                    break
    except (tarfile.TarError, zipfile.BadZipFile, EOFError) as error:
        raise InputError("the download is not a readable zip or tar archive") from error
    return unpacked


def _regular_files(archive: Path) -> Iterator[tuple[str, IO[bytes]]]:
    if not tarfile.is_tarfile(archive):
        with zipfile.ZipFile(archive) as zipped:
            for name in zipped.namelist():
                with zipped.open(name) as stream:
                    yield name, stream
        return
    with tarfile.open(archive) as tar:
        for member in tar:
            if member.isfile() and (content := tar.extractfile(member)):
                yield member.name, content
