import json
import subprocess
import sys
import time
from pathlib import Path

import pytest

COMPONENTS = Path(__file__).with_name("components.py")


@pytest.fixture(scope="session")
def spec():
    """A function that makes a small specification. A method given as options is `correlation`."""

    def make(*methods, **changes):
        return {
            "plugins": [str(COMPONENTS)],
            "seeds": [100, 101],
            "scorers": ["f1", "auroc"],
            "datasets": [{"loader": "toy", "name": "a"}],
            "masks": [{"masker": "mcar", "rates": [0.2]}],
            "methods": [{"method": "correlation", **method} for method in methods or [{}]],
            **changes,
        }

    return make


@pytest.fixture(scope="session")
def ours():
    """A function that gives the rows of a result without the references."""
    return lambda results: results.table[~results.table["reference"]].reset_index(drop=True)


@pytest.fixture(scope="session")
def outcome():
    """A function that gives all of a result that must be reproducible: table and evidence."""

    def of(results):
        table = results.table.drop(columns=["seconds", "imputer_seconds", "peak_memory_mb"])
        return table.to_csv(), [results.graph(run).scores.tolist() for run in table["run"]]

    return of


class Diary:
    """A file in which a component notes each call."""

    def __init__(self, path):
        self.path = str(path)
        path.touch()

    def entries(self):
        return [tuple(map(int, line.split())) for line in Path(self.path).read_text().splitlines()]

    def seeds(self):
        return [entry[0] for entry in self.entries()]


@pytest.fixture
def diary(tmp_path):
    return Diary(tmp_path / "diary")


@pytest.fixture(scope="session")
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 90
        while not (value := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.05)
        return value

    return wait


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


@pytest.fixture(scope="session")
def save():
    """A function that writes a specification to a file."""

    def write(content, path):
        path.write_text("\n".join(f"{key} = {toml(value)}" for key, value in content.items()))
        return path

    return write


@pytest.fixture
def command(tmp_path, save):
    """A function that starts ``retime compare`` on a specification, with ``--out`` set."""
    started = []

    def start(content, *arguments):
        path = save(content, tmp_path / "spec.toml")
        line = [sys.executable, "-m", "retimecausal", "compare", path, "--out", tmp_path / "out"]
        pipe = subprocess.PIPE
        started.append(subprocess.Popen([*line, *arguments], stdout=pipe, stderr=pipe, text=True))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
