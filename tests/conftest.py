import os
import shutil
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest

# Tests run side by side, so each keeps to one core. This must precede the import of numpy.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def real_data():
    """A function that returns the benchmark folder if it holds a given file, and else skips."""

    def folder_with(relative):
        folder = os.environ.get("RETIME_DATA")
        if not folder or not (Path(folder) / relative).exists():
            pytest.skip(f"RETIME_DATA does not name a folder that holds {relative}")
        return Path(folder).resolve()

    return folder_with


@pytest.fixture(scope="session")
def base():
    """A function that draws 500 steps of x, y and z, whose only cross link is x → y at lag 2."""
    import numpy as np
    import pandas as pd

    def draw(seed=0, steps=500):
        values = np.random.default_rng(seed).standard_normal((steps, 3))
        values[2:, 1] += 0.8 * values[:-2, 0]
        return pd.DataFrame(values, columns=["x", "y", "z"])

    return draw


@pytest.fixture
def retime_here(monkeypatch, capsys):
    """A function that runs ``retime`` in this process, for its ``status``, ``out`` and ``err``."""
    from retimecausal.cli import main

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["retime", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return run


@pytest.fixture
def retime_discover(retime_here):
    return partial(retime_here, "discover")


# Not for the whole session: Playwright keeps an event loop running, in which no other can start.
@pytest.fixture(scope="module")
def browser():
    """Chromium, with its own traffic switched off."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    unwanted = ("background-networking", "component-update", "gpu", "quic", "sync")
    flags = ["--no-first-run", *(f"--disable-{feature}" for feature in unwanted)]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=flags)
