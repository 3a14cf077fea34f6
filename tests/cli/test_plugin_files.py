"""A plugin in a plain file, outside a comparison."""

import json

import pytest

PLUGIN = '''
import numpy as np
from my_threshold import THRESHOLD
from retimecausal import Graph
from retimecausal.api import Method

print("loading")


class Mine(Method):
    """Thresholds lagged correlations."""

    name = "mine"

    def discover(self, data, *, max_lag, seed):
        windows = data.standardized().windows(max_lag)
        scores = np.abs(np.einsum("wlc,we->cel", windows, windows[:, 0])) / len(windows)
        scores[:, :, 0] = 0
        return Graph(scores > THRESHOLD, scores)
'''


@pytest.fixture
def plugin(tmp_path):
    (tmp_path / "my_threshold.py").write_text("THRESHOLD = 0.3")
    (path := tmp_path / "my plugin.py").write_text(PLUGIN)
    return path


def test_discover_runs_its_method(plugin, base, retime_discover, tmp_path):
    base().to_csv(table := tmp_path / "table.csv", index=False)
    found = retime_discover(table, "--plugin", plugin, "--method", "mine", "--format", "csv")
    assert found.status == 0
    assert [line.split(",")[:3] for line in found.out.splitlines()[1:]] == [["x", "y", "2"]]
    found = retime_discover(table, "--plugin", plugin, "--method", "mine", "--format", "json")
    assert json.loads(found.out)
    assert "unknown method 'mine'" in retime_discover(table, "--method", "mine").err


def test_it_is_listed_and_checked(plugin, retime_here):
    listed = retime_here("plugins", "list", "--plugin", plugin)
    assert "Thresholds lagged correlations. [my plugin]" in listed.out
    for arguments in ([plugin], ["mine", "--plugin", plugin]):
        checked = retime_here("plugins", "check", *arguments)
        assert (checked.status, checked.out.splitlines()[0]) == (0, "method mine")
    plugin.write_text(PLUGIN.replace("->cel", "->ecl"))
    assert retime_here("plugins", "check", plugin).status == 1


@pytest.mark.parametrize(
    ("name", "message"), [("my_threshold.py", "has no component"), ("absent.py", "is no file")]
)
def test_a_file_without_components_is_refused(plugin, retime_here, name, message):
    checked = retime_here("plugins", "check", plugin.with_name(name))
    assert checked.status == 2
    assert message in checked.err
