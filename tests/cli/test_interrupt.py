"""Ctrl-C at each stage of ``retime discover``. The stage sends it, so no test depends on timing."""

import os
import subprocess
import sys
from contextlib import suppress

import pytest

pty = pytest.importorskip("pty")

PROGRAM = """
import os, signal, sys, threading
from retimecausal.__main__ import main

def ctrl_c():
    os.killpg(0, signal.SIGINT)

def before(owner, name, action):
    original = getattr(owner, name)
    setattr(owner, name, lambda *given, **named: (action(), original(*given, **named))[1])

def in_the_import_of(module, action):
    class Finder:
        def find_spec(self, name, *_):
            if name == module:
                action()
    sys.meta_path.insert(0, Finder())

def swallowed():
    try:
        ctrl_c()
    except KeyboardInterrupt:
        pass

def in_compiled_code():
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    threading.Timer(0.1, ctrl_c).start()
    signal.sigwait([signal.SIGUSR1])

signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background ignores it.
{stage}
main()
"""
QUICK = ("--method", "null-correlation")
STAGES = {
    "starting": ("in_the_import_of('typer', ctrl_c)", QUICK),
    "importing": ("in_the_import_of('numpy', swallowed)", QUICK),
    "reading": ("from pyarrow import csv; before(csv, 'read_csv', ctrl_c)", QUICK),
    "fitting": (
        "from retimecausal.api import _discover; "
        "before(_discover, 'apply_method', in_compiled_code)",
        QUICK,
    ),
    "resampling": (
        "from retimecausal.estimator._trust import bootstrap; "
        "before(bootstrap, 'progress_bar', ctrl_c)",
        ("--bootstrap", "50", "-o", "n_jobs=2", "--max-lag", "2"),
    ),
    "drawing": ("from matplotlib.figure import Figure; before(Figure, 'savefig', ctrl_c)", QUICK),
}


@pytest.fixture
def interrupted(base, tmp_path):
    """A function that runs the command on a terminal, and returns all that was shown."""

    def run(stage, options):
        base(steps=100).to_csv(tmp_path / "table.csv", index=False)
        command = [sys.executable, "-c", PROGRAM.format(stage=stage), "discover", "table.csv"]
        screen, terminal = pty.openpty()
        process = subprocess.Popen(
            [*command, *options, "--out", "found"],
            stdout=terminal,
            stderr=terminal,
            cwd=tmp_path,
            start_new_session=True,
        )
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # The terminal closes when the last of the processes has ended.
            while text := os.read(screen, 4096):
                shown += text
        os.close(screen)
        assert process.wait() == 130
        assert not any(word in shown for word in (b"Traceback", b"Warning", b"Error"))
        return shown

    return run


@pytest.mark.parametrize("stage", STAGES)
def test_it_ends_quietly_and_writes_nothing(stage, interrupted, tmp_path):
    shown = interrupted(*STAGES[stage])
    assert not (tmp_path / "found").exists()
    assert stage == "starting" or b"\x1b[K" in shown.rpartition(b"\r")[2]


def test_a_folder_that_is_begun_is_finished(interrupted, tmp_path):
    interrupted("before(os, 'fsync', ctrl_c)", QUICK)
    written = {path.name for path in (tmp_path / "found").iterdir()}
    assert written == {"edges.csv", "graph.json", "report.html"}
