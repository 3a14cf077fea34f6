import numpy as np
import pytest

from retimecausal import InputError

LATENCIES = "petshop/high_traffic/noissue/metrics.csv"
CALLS = "petshop/high_traffic/graph.csv"
SERVERS, STRUCTURE = "it_monitoring/preprocessed_2.csv", "it_monitoring/structure.txt"
SIGNALS, LINKS = "causrca/coolant.csv", "causrca/links.csv"
# Step 2 has no row, `rare` has 49 readings, and `flat` does not vary.
FILES = {
    LATENCIES: "microservice,site,db,rare,flat,site,site\n"
    "metric,latency,latency,latency,latency,latency,requests\n"
    "statistic,Average,Average,Average,Average,p90,Average\nunix_timestamp,,,,,,\n"
    + "".join(f"{300 * t}.0,{t},{-t},{t if t < 50 else ''},1,7,8\n" for t in range(60) if t != 2),
    CALLS: ",db,flat,rare,site\ndb,0,0,0,0\nflat,0,0,0,0\nrare,1,0,0,0\nsite,1.0,1,1,0\n",
    SERVERS: "timestamp,cpu,load\n2023-04-06 15:00:00,1,2\n2023-04-06 15:10:00,3,\n",
    STRUCTURE: "load cpu\r\n\r\n",
    SIGNALS: "run,step,pump,alarm\n2,0,1,\n2,1,,\n2,2,0,\n2,3,,\n1,0,0,1\n1,1,,\n",
    LINKS: "\ufeffcause,effect\npump,alarm\n",
}
NAMES = {"petshop": "high_traffic", "it-monitoring": "antivirus", "causrca": "coolant"}


@pytest.fixture(autouse=True)
def collections(tmp_path):
    for file, text in FILES.items():
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / file).write_bytes(text.encode())


def links_of(problem):
    names = problem.data.names
    return [(names[i], names[j]) for i, j in np.argwhere(problem.truth.summary())]


def test_petshop_takes_the_average_latencies_which_flow_against_the_calls(load):
    [problem] = load("petshop", "high_traffic")
    assert (problem.data.names, problem.data.lengths) == (("site", "db"), (60,))
    np.testing.assert_array_equal(problem.data.values[1:4], [[1, -1], [np.nan, np.nan], [3, -3]])
    assert links_of(problem) == [("db", "site")]


def test_it_monitoring_keeps_the_clock(load):
    [problem] = load("it-monitoring", "antivirus")
    np.testing.assert_array_equal(problem.data.values, [[1, 2], [np.nan, np.nan], [3, np.nan]])
    assert (str(problem.data.step), links_of(problem)) == ("5 min", [("load", "cpu")])


def test_causrca_drops_the_padding_and_keeps_the_gaps(load):
    [problem] = load("causrca", "coolant")
    assert problem.data.lengths == (3, 1)
    np.testing.assert_array_equal(problem.data.values[:, 0], [1, np.nan, 0, 0])
    assert links_of(problem) == [("pump", "alarm")]


@pytest.mark.parametrize("loader", NAMES)
def test_a_wrong_name_is_answered_with_a_right_one(load, loader):
    with pytest.raises(InputError, match=NAMES[loader]):
        load(loader, "../other")


@pytest.mark.parametrize(
    ("loader", "file", "text", "message"),
    [
        ("petshop", CALLS, ",site\nsite,0\n", "lacks the service 'db'"),
        ("petshop", CALLS, ",db,site\ndb,0,\nsite,1,0\n", "not a matrix of 0 and 1"),
        ("petshop", LATENCIES, FILES[LATENCIES].replace("Average", "p50"), "no average latency"),
        ("it-monitoring", SERVERS, FILES[SERVERS].replace(":10:", ":07:"), "whole steps"),
        (
            "it-monitoring",
            SERVERS,
            FILES[SERVERS].replace("23-04-06 15:1", "93-04-06 15:1"),
            "span",
        ),
        ("it-monitoring", STRUCTURE, "load disk", "'load disk' is not two of the variables"),
        ("causrca", SIGNALS, "step,pump\n0,1\n", "run and step"),
        ("causrca", LINKS, "effect,cause\npump,alarm\n", "not cause and effect"),
        ("causrca", LINKS, "cause,effect\n", "no link"),
    ],
)
def test_damaged_files_are_explained(load, tmp_path, loader, file, text, message):
    (tmp_path / file).write_text(text)
    with pytest.raises(InputError, match=message):
        load(loader, NAMES[loader])


@pytest.mark.parametrize(
    ("loader", "name", "file", "series", "variables", "links"),
    [
        ("petshop", "low_traffic", "petshop/low_traffic", 1, 37, 38),
        ("it-monitoring", "antivirus", SERVERS, 1, 13, 16),
        ("causrca", "coolant", SIGNALS, 25, 15, 10),
    ],
)
def test_the_published_files_load(load, real_data, loader, name, file, series, variables, links):
    [problem] = load(loader, name, data_dir=real_data(file))
    assert (len(problem.data.lengths), problem.data.n_variables) == (series, variables)
    assert problem.truth.adjacency.sum() == links
