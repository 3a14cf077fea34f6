"""``retime data``, against a server on the loopback interface."""

import gzip
import hashlib
import io
import tarfile
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from retimecausal.api import Source
from retimecausal.api._fetch import fetch
from retimecausal.api._sources import data_folder
from retimecausal.cli import _data

MEMBERS = {"top/a.mat": b"first" * 50_000, "../../b.mat": b"second", "../stray.txt": b"unwanted"}
WANTED = {"a.mat": MEMBERS["top/a.mat"], "b.mat": b"second"}


def zipped():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in MEMBERS.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred():
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        link = tarfile.TarInfo("a.mat")
        link.type, link.linkname = tarfile.SYMTYPE, "../elsewhere"
        archive.addfile(link)
        for name, content in MEMBERS.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.server.archive
        self.send_response(404 if self.path == "/gone" else 200)
        if self.path.startswith("/compressed"):
            body = gzip.compress(body)[: 50 if self.path.endswith("cut") else None]
        if self.path.startswith(("/compressed", "/labelled")):
            self.send_header("Content-Encoding", "gzip")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write({"/cut": body[:99], "/corrupt": body[::-1]}.get(self.path, body))

    def log_message(self, *_):
        pass


@pytest.fixture(params=[zipped, tarred])
def source(request, monkeypatch):
    """The only benchmark that the command knows of, served locally."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.archive = request.param()
        served = Source(
            folder="toy",
            files=list(WANTED),
            url=f"http://127.0.0.1:{server.server_port}/",
            sha256=hashlib.sha256(server.archive).hexdigest(),
        )
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(_data, "_sources", lambda: {"toy": served})
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield served
        server.shutdown()


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "deep/data"


@pytest.fixture
def retime_data(folder, retime_here):
    def call(*arguments):
        result = retime_here("data", *arguments, "--data-dir", folder)
        return result.status, result.out + result.err

    return call


def files_under(path):
    return {file.name: file.read_bytes() for file in path.rglob("*") if file.is_file()}


@pytest.mark.usefixtures("source")
def test_only_the_declared_files_are_unpacked_and_only_into_their_folder(
    retime_data, folder, tmp_path
):
    assert "toy: 0 of 2" in retime_data("list")[1]
    assert retime_data("fetch", "toy")[0] == 0
    assert files_under(tmp_path) == files_under(folder / "toy") == WANTED
    assert "toy: 2 of 2" in retime_data("list")[1]


@pytest.mark.parametrize(
    ("path", "message"),
    [("cut", "failed"), ("compressed-cut", "failed"), ("gone", "404"), ("corrupt", "checksum")],
)
def test_a_bad_download_changes_nothing(retime_data, source, folder, path, message):
    (folder / "toy").mkdir(parents=True)
    (folder / "toy/a.mat").write_bytes(b"mine")
    status, said = retime_data("fetch", "toy", "--force", "--from", source.url + path)
    assert status == 2
    assert message in said
    assert files_under(folder) == {"a.mat": b"mine"}


def test_files_in_place_are_kept_unless_forced(retime_data, source, folder):
    (folder / "toy").mkdir(parents=True)
    (folder / "toy/a.mat").write_bytes(b"mine")
    retime_data("fetch", "toy")
    assert files_under(folder) == WANTED | {"a.mat": b"mine"}
    assert "already has" in retime_data("fetch", "toy", "--from", source.url + "gone")[1]
    retime_data("fetch", "toy", "--force")
    assert files_under(folder) == WANTED


@pytest.mark.parametrize("path", ["", "compressed", "labelled"])
def test_any_content_encoding_gives_the_files_and_progress_reaches_the_total(source, folder, path):
    reports = []
    fetch(source, folder, origin=source.url + path, progress=lambda *r: reports.append(r))
    assert files_under(folder) == WANTED
    done, total = reports[-1]
    assert done == total > 0


def test_a_local_archive_serves_too_and_what_it_lacks_is_named(source, folder, tmp_path):
    (archive := tmp_path / "copy.zip").write_bytes(zipped())
    checksum = hashlib.sha256(archive.read_bytes()).hexdigest()
    larger = replace(source, files=[*WANTED, "c.mat"], sha256=checksum)
    with pytest.raises(ValueError, match=r"lacks c\.mat"):
        fetch(larger, folder, origin=str(archive))
    assert files_under(folder) == WANTED


def test_the_built_in_sources(retime_data, folder):
    assert "netsim: 0 of 28" in retime_data("list")[1]
    status, said = retime_data("fetch", "causaltime")
    assert status == 2
    assert f"put these files under {folder / 'causaltime'}: medical/gen_data.npy" in said
    assert "did you mean 'causaltime'" in retime_data("fetch", "causaltme")[1]


def test_the_option_beats_the_variable_which_beats_the_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("RETIME_DATA", str(tmp_path))
    assert data_folder(Path("mine")) == Path.cwd() / "mine"
    assert data_folder() == tmp_path
    monkeypatch.setenv("RETIME_DATA", "")
    assert "retimecausal" in data_folder().parts
