import numpy as np
import pytest
from scipy.io import savemat

from retimecausal import InputError


@pytest.fixture
def sim28(tmp_path):
    """Three subjects of 200 steps, with the link 0 → 1 and counts stored as uint8."""
    path = tmp_path / "netsim/sim28.mat"
    path.parent.mkdir()
    counts = {"Nsubjects": np.uint8(3), "Ntimepoints": np.uint8(200), "Nnodes": np.uint8(2)}
    savemat(
        path, {"ts": np.arange(1200.0).reshape(600, 2), "net": [[[-1, 0.4], [0, -1]]] * 3} | counts
    )
    return path


@pytest.fixture
def pm25(tmp_path):
    """The published layout, with the one cross link 0 → 1 stored as [effect, cause]."""
    folder = tmp_path / "causaltime/pm25"
    folder.mkdir(parents=True)
    graph = np.eye(36)
    graph[1, 0] = 1
    np.save(folder / "graph.npy", graph)
    np.save(folder / "gen_data.npy", np.random.default_rng(0).random((6, 40, 72), np.float32))
    return folder


@pytest.mark.usefixtures("sim28")
def test_netsim_pools_or_separates_subjects(load):
    [pooled] = load("netsim", "sim28")
    assert pooled.data.lengths == (200, 200, 200)
    assert pooled.truth.summary().tolist() == [[True, True], [False, True]]
    single = load("netsim", "sim28", pooled=False, subjects=2)
    assert [(p.instance, p.data.values[0, 0]) for p in single] == [
        ("subject-1", 0),
        ("subject-2", 400),
    ]


@pytest.mark.parametrize("keep", [0, 100, 3000])
def test_a_file_damaged_after_a_first_read_is_noticed(load, sim28, keep):
    load("netsim", "sim28")
    sim28.write_bytes(sim28.read_bytes()[:keep])
    with pytest.raises(InputError, match=r"sim28.mat cannot be read.*fetch netsim --force"):
        load("netsim", "sim28")


@pytest.mark.parametrize(("window", "start"), [("all", 0), ("generated", 20)])
def test_causaltime_drops_residual_columns_and_turns_the_graph(load, pm25, window, start):
    [problem] = load("causaltime", "PM25", window=window)
    assert np.array_equal(problem.data.series, np.load(pm25 / "gen_data.npy")[:, start:, :36])
    assert np.argwhere(problem.truth.summary() != np.eye(36)).tolist() == [[0, 1]]


@pytest.mark.parametrize("content", [np.zeros((6, 40, 36)), np.array([{}], dtype=object)])
def test_causaltime_refuses_other_shapes_and_pickles(load, pm25, content):
    np.save(pm25 / "gen_data.npy", content)
    with pytest.raises(InputError, match=r"gen_data.npy cannot be read.*causaltime.cc"):
        load("causaltime", "pm25")


@pytest.mark.parametrize(
    ("loader", "name", "message"),
    [
        ("netsim", "sim4", r"sim4.mat is not there.*retime data fetch netsim.*fmrib"),
        ("netsim", "sim29", "sim1 to sim28"),
        ("causaltime", "medical", r"graph.npy is not there. Get it from https://www.causaltime"),
        ("causaltime", "finance", "medical, pm25, traffic"),
    ],
)
def test_absent_data_says_where_to_get_it(load, loader, name, message):
    with pytest.raises(InputError, match=message):
        load(loader, name)


@pytest.mark.parametrize(
    ("loader", "name", "file", "series", "variables", "cross_links"),
    [
        ("netsim", "sim2", "netsim/sim2.mat", 50, 10, 11),
        ("netsim", "sim3", "netsim/sim3.mat", 50, 15, 18),
        ("causaltime", "medical", "causaltime/medical/gen_data.npy", 480, 20, 133),
        ("causaltime", "traffic", "causaltime/traffic/gen_data.npy", 480, 20, 62),
    ],
)
def test_the_real_files(load, real_data, loader, name, file, series, variables, cross_links):
    [problem] = load(loader, name, data_dir=real_data(file))
    assert (len(problem.data.lengths), problem.data.n_variables) == (series, variables)
    assert problem.truth.summary().sum() == variables + cross_links


def test_subjects_with_different_graphs_are_not_pooled(load, real_data):
    folder = real_data("netsim/sim13.mat")
    with pytest.raises(InputError, match="pooled = false"):
        load("netsim", "sim13", data_dir=folder)
    assert len(load("netsim", "sim13", data_dir=folder, pooled=False)) == 50
