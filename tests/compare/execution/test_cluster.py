"""A real Dask scheduler and two workers, on loopback."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from retimecausal import Graph, InputError
from retimecausal.api import Abilities, Method, register
from retimecausal.api._registry import registry
from retimecausal.compare import run

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path, wait_until):
    """The scheduler's address, and the processes of the scheduler and of its workers."""
    (home := tmp_path / "elsewhere").mkdir()
    processes = []

    def start(role, *arguments):
        line = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *arguments]
        # The scheduler gives a task up at its first lost worker, to spare the test three more.
        impatient = {**os.environ, "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
        processes.append(subprocess.Popen(line, cwd=home, env=impatient))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", "address.json")
        file = home / "address.json"
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", ".")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=180)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_scores_though_a_worker_and_then_the_scheduler_die(
    spec, outcome, cluster, diary, wait_until, tmp_path, monkeypatch
):
    address, (scheduler, *workers) = cluster
    monkeypatch.setitem(registry().entries, "method", dict(registry().entries["method"]))

    @register
    class Guess(Method):
        name = "guess"
        abilities = Abilities(takes_gaps=True, gives_lags=False)

        def discover(self, data, *, max_lag, seed):
            return Graph.from_adjacency(np.random.default_rng(seed).random((3, 3)) < 0.5)

    pardon, plugin = tmp_path / "pardon", tmp_path / "only_here.py"
    source = Path(spec()["plugins"][0]).read_text()
    options = {"mischief": "hang", "unless_exists": str(pardon), "diary": diary.path}
    methods = [{"options": options}, {"imputer": "constant"}, {"method": "guess"}]
    content = spec(*methods, seeds=[100, 101, 102], plugins=[plugin])

    def on_cluster(out):
        plugin.write_text(source)
        # The plugin file is gone before the first task is sent, so no worker can have read it.
        return run(content, out, scheduler=address, progress=lambda *_: plugin.unlink(True))

    with ThreadPoolExecutor(1) as background:
        running = background.submit(on_cluster, tmp_path / "cluster")
        (_, _, host), *_ = wait_until(lambda: [e for e in diary.entries() if e[0] == 100])
        pardon.touch()
        next(worker for worker in workers if worker.pid == host).kill()
        remote = running.result(timeout=180)
        assert diary.seeds().count(100) == 2
        assert set(remote.table["status"]) == {"ok"}
        plugin.write_text(source)
        assert outcome(remote) == outcome(run(content, tmp_path / "local"))

        pardon.unlink()
        with dask.config.set({"distributed.comm.timeouts.connect": "2s"}):
            running = background.submit(on_cluster, tmp_path / "cut off")
            wait_until(lambda: diary.seeds().count(100) == 4)
            scheduler.kill()
            with pytest.raises(InputError, match="lost the Dask scheduler"):
                running.result(timeout=180)


def test_a_wrong_address_is_named(spec, tmp_path):
    with pytest.raises(InputError, match="cannot reach a Dask scheduler at bogus://127"):
        run(spec(), tmp_path, scheduler="bogus://127.0.0.1:1")
