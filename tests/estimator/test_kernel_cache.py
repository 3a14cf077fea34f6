"""Machine code that was kept on disk is used again, but never after its source has changed."""

import subprocess
import sys

import pytest

HEAD = "from retimecausal.estimator._types import inlined, kernel\n"
FILES = {
    "__init__": "",
    "sizes": "STEP = 1\n",
    "inner": HEAD + "from toy import sizes\n@inlined\ndef add(x):\n    return x + sizes.STEP\n",
    "outer": HEAD + "from toy.inner import add\n@kernel\ndef run(x):\n    return 2 * add(x)\n",
    "other": "",
}
PROGRAM = "import toy.other; from toy.outer import run; print(run(1), len(run.stats.cache_hits))"


@pytest.fixture
def run_after(tmp_path):
    (tmp_path / "toy").mkdir()

    def run(**edits):
        for name, text in edits.items():
            (tmp_path / "toy" / f"{name}.py").write_text(text)
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    return run


def test_a_kernel_is_compiled_anew_when_what_it_calls_changes(run_after):
    assert run_after(**FILES) == ["4", "0"]
    assert run_after(other="UNUSED = 1\n") == ["4", "1"]
    assert run_after(inner=FILES["inner"].replace("x +", "5 * x +")) == ["12", "0"]
    assert run_after(sizes="STEP = 3\n") == ["16", "0"]
