import numpy as np
import pytest

from retimecausal import InputError

NETWORK = "Graph Nodes:\nX1;X2;X3\n\nGraph Edges:\n1. X1 --> X2\n2. X2 --> X1\n3. X2 --> X3\n"
TRUTH = "feedback/ground.truth/Net_cont/Net_cont.ground.truth.graph.txt"
SUBJECT = "feedback/data/Net_cont/sim-{:02}.Net_cont.continuous.txt"
GENES = "dream3/InSilicoSize10-Yeast3-trajectories.tsv"
GOLD = "dream3/DREAM3GoldStandard_InSilicoSize10_Yeast3.txt"
FILES = {
    "finance/returns/manyinputs_returns30007000.csv": "1,2,3\n4,5,6\n",
    "finance/returns/manyinputs800012000_returns.csv": "7,8,9\r\n",
    "finance/returns/random-rels_40_1B_returns30007000.csv": "0,0,1\n",
    "finance/returns/nocause_returns30007000.csv": "1,2,3\n",
    "finance/relationships/manyinputs.csv": "0,2,3\r1,1,1",
    "finance/relationships/random-rels_40_1.csv": "2,0,1\n\n",
    TRUTH: NETWORK,
    SUBJECT.format(1): "X1\tX2\tX3\n1\t2\t3\n4\t5\t6\n",
    SUBJECT.format(20): "\ufeffX3\tX2\tX1\r\n9\t8\t7\r\n",
    SUBJECT.format(100): "X1\tX2\tX3\n0\t0\t0\n",
    GENES: '"Time"\t"G1"\t"G2"\n0\t1\t2\n10\t3\t4\n\n0\t5\t6\n10\t7\t8\n20\t9\t1E-1\n\n',
    GOLD: "G2\tG1\t1\r\nG1\tG2\t0\r\n",
}


@pytest.fixture(autouse=True)
def collections(tmp_path):
    for file, text in FILES.items():
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / file).write_bytes(text.encode())


@pytest.mark.parametrize(
    ("name", "period", "values", "links"),
    [
        ("manyinputs", 1, [[1, 2, 3], [4, 5, 6]], [[0, 2, 3], [1, 1, 1]]),
        ("manyinputs", 2, [[7, 8, 9]], [[0, 2, 3], [1, 1, 1]]),
        ("random-rels_40_1B", 1, [[0, 0, 1]], [[2, 0, 1]]),
        ("nocause", 1, [[1, 2, 3]], []),
    ],
)
def test_finance_serves_each_spelling_of_its_files(load, name, period, values, links):
    [problem] = load("finance", name, period=period)
    assert problem.data.values.tolist() == values
    assert np.argwhere(problem.truth.adjacency).tolist() == links
    assert problem.max_lag == 3


def test_feedback_takes_any_network_and_matches_columns_by_name(load):
    [pooled] = load("feedback", "Net_cont", subjects=2)
    assert pooled.data.lengths == (2, 1)
    assert pooled.data.values.ravel().tolist() == list(range(1, 10))
    assert np.argwhere(pooled.truth.summary()).tolist() == [[0, 1], [1, 0], [1, 2]]
    single = load("feedback", "Net_cont", pooled=False)
    assert [problem.instance for problem in single] == ["subject-1", "subject-20", "subject-100"]


def test_dream3_splits_its_series_and_leaves_out_the_absent_links(load):
    [problem] = load("dream3", "yeast3", genes=10)
    assert problem.data.lengths == (2, 3)
    assert problem.data.values[-1].tolist() == [9, 0.1]
    assert problem.truth.summary().tolist() == [[False, False], [True, False]]


@pytest.mark.parametrize(
    ("loader", "name", "damage", "message"),
    [
        ("finance", "stocks", {}, "choose from manyinputs"),
        ("finance", "random-rels_20_1C", {}, "is not there. Get it from"),
        ("finance", "manyinputs", {"finance/relationships/manyinputs.csv": "0,-1,1"}, "no link"),
        ("feedback", "../x", {}, "a name is like"),
        ("feedback", "Network2_amp", {}, "is not there"),
        ("feedback", "Net_cont", {TRUTH: NETWORK + "4. X1 --- X3"}, "no arrow"),
        ("feedback", "Net_cont", {SUBJECT.format(1): "X1\tX2\n1\t2"}, "not the network's nodes"),
        ("dream3", "Mouse", {}, "choose from Ecoli1"),
        ("dream3", "Yeast3", {GOLD: "G1\tG7\t1"}, "not two of the genes"),
        ("dream3", "Yeast3", {GENES: "Time G1\n0 1\n10 1\n30 1"}, "evenly spaced"),
    ],
)
def test_wrong_names_and_damaged_files_are_explained(load, tmp_path, loader, name, damage, message):
    for file, text in damage.items():
        (tmp_path / file).write_text(text)
    with pytest.raises(InputError, match=message):
        load(loader, name, **({"genes": 10} if loader == "dream3" else {}))


@pytest.mark.parametrize(
    ("loader", "name", "options", "lengths", "variables", "links"),
    [
        ("finance", "random-rels_20_1A", {}, (4000,), 25, 20),
        ("finance", "random-rels_40_1_3", {}, (4000,), 25, 40),
        ("feedback", "Network4_amp", {"subjects": 10}, (500,) * 10, 10, 19),
        ("dream3", "Ecoli1", {}, (21,) * 46, 100, 125),
    ],
)
def test_the_published_files_load(
    load, real_data, loader, name, options, lengths, variables, links
):
    [problem] = load(loader, name, data_dir=real_data(loader), **options)
    assert (problem.data.lengths, problem.data.n_variables) == (lengths, variables)
    assert problem.truth.adjacency.sum() == links
