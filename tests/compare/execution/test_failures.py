"""Whatever goes wrong costs one run, or one cell, and leaves the folder sound."""

import resource
import signal

import psutil
import pytest

from retimecausal import InputError
from retimecausal.compare import plan, read_results, run

MISCHIEF = {
    "raise": ("failed", "ZeroDivisionError: on purpose"),
    "decline": ("skipped", "not this one"),
    "exit": ("failed", "SystemExit: 3"),
    "die": ("failed", "its process ended with status 3"),
    "abort": ("failed", "its process ended with signal 9"),
    "hang": ("timeout", "over the time limit of 2 s"),
    "hoard": ("failed", "over the memory limit of 100 MB"),
    "spike": ("failed", "over the memory limit of 100 MB"),
}


@pytest.fixture(scope="module")
def troubled(spec, tmp_path_factory):
    methods = [{"label": name, "options": {"mischief": name}} for name in MISCHIEF]
    methods[list(MISCHIEF).index("hang")]["time_limit"] = 2
    methods += [
        {"method": "exotic"},
        {"method": "var"},
        {"label": "unfilled", "imputer": "constant", "imputer_options": {"value": float("nan")}},
    ]
    content = spec(*methods, memory_limit_mb=100, scorers=["faulty", "f1"])
    return run(content, tmp_path_factory.mktemp("troubled"))


@pytest.mark.parametrize("mischief", MISCHIEF)
def test_a_misbehaving_method_costs_that_run_alone(troubled, mischief):
    bad, good = troubled.table.query("label == @mischief").to_dict("records")
    status, reason = MISCHIEF[mischief]
    assert (bad["status"], bad["reason"][: len(reason)]) == (status, reason)
    assert troubled.graph(bad["run"]) is None
    assert (good["status"], good["f1"]) == ("ok", 1)


def test_the_cpu_limit_stops_work_and_not_waiting_and_is_not_tried_twice(
    spec, ours, diary, tmp_path
):
    methods = [{"options": {"mischief": name, "diary": diary.path}} for name in ("nap", "spin")]
    for limit, calls in [(0.3, 2), (0.3, 2), (0.4, 3)]:
        table = ours(run(spec(*methods, seeds=[100], cpu_limit=limit), tmp_path / "out"))
        assert list(table["status"]) == ["ok", "timeout"]
        assert table["reason"][1] == f"over the limit of {limit} CPU s"
        assert len(diary.seeds()) == calls


def test_a_failure_keeps_its_traceback(troubled):
    details = troubled.details(troubled.table.query("label == 'raise'")["run"].iloc[0])
    assert "in _throw" in details["traceback"]


@pytest.mark.parametrize(
    ("label", "status", "reason"),
    [
        ("exotic", "skipped", "pip install 'exotic-package'"),
        ("var", "skipped", "choose an imputer from"),
        ("unfilled", "failed", "imputer 'constant' left gaps"),
    ],
)
def test_a_method_that_cannot_start_says_why(troubled, label, status, reason):
    rows = troubled.table.query("label == @label")
    assert list(rows["status"]) == [status, status]
    assert rows["reason"].str.contains(reason).all()


def test_a_scorer_that_raises_costs_its_cell_and_says_so(troubled):
    rows = troubled.table.query("status == 'ok'")
    assert rows["faulty"].isna().all()
    assert rows["f1"].notna().all()
    assert set(rows["reason"]) == {"scorer 'faulty': KeyError: 'no such thing'"}


def test_imports_count_neither_as_time_nor_as_memory(spec, ours, tmp_path, monkeypatch):
    (tmp_path / "slow_to_import.py").write_text(
        "import time\nTABLE = b'x' * 2**27\nend = time.process_time() + 1\n"
        "while time.process_time() < end: pass\ntime.sleep(1.5)"
    )
    monkeypatch.syspath_prepend(tmp_path)
    content = spec({"options": {"mischief": "import"}}, time_limit=2, memory_limit_mb=100)
    table = ours(run(content, tmp_path / "out"))
    assert list(table["status"]) == ["ok", "ok"]
    assert table["seconds"][0] < 0.5


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_comparison_resumes(spec, command, diary, wait_until, tmp_path, blow):
    out, pardon = tmp_path / "out", tmp_path / "pardon"
    options = {"mischief": "hang", "on_seed": 101, "unless_exists": str(pardon)}
    content = spec({"options": {**options, "diary": diary.path}})
    process = command(content)
    wait_until(lambda: diary.seeds() == [100, 101] and len(list(out.glob("runs/*/*.zip"))) == 7)

    with pytest.raises(InputError, match="another comparison is writing"):
        run(content, out)
    process.send_signal(blow)
    _, errors = process.communicate()
    if blow == signal.SIGINT:
        assert (process.returncode, "Traceback" in errors) == (130, False)
    wait_until(lambda: has_ended(diary.entries()[-1][1]))
    with pytest.raises(InputError, match="again to finish it"):
        read_results(out)

    pardon.touch()
    assert set(run(content, out).table["status"]) == {"ok"}
    assert diary.seeds() == [100, 101, 101]


@pytest.mark.parametrize("room", [100, 2500], ids=["for no run", "for runs but not the table"])
def test_a_full_disk_loses_nothing(spec, tmp_path, room):
    before = run(spec(), tmp_path).table
    more = spec(seeds=[100, 101, 102, 103, 104])
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises(InputError, match=r"cannot write.*kept"):
            run(more, tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert read_results(tmp_path).table.equals(before)
    assert (plan(more, tmp_path)["state"] == "stored").sum() == (12 if room == 100 else 30)
    assert set(run(more, tmp_path).table["status"]) == {"ok"}


@pytest.mark.parametrize("name", ["results.csv", "manifest.json"])
def test_someone_elses_files_are_not_overwritten(spec, tmp_path, name):
    (tmp_path / name).write_text("precious")
    with pytest.raises(InputError, match="choose another folder"):
        run(spec(), tmp_path)
    assert (tmp_path / name).read_text() == "precious"


def test_the_allocator_setting_of_dasks_nanny_reaches_no_method(spec, ours, tmp_path, monkeypatch):
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")
    results = run(spec({"options": {"mischief": "malloc"}}, seeds=[100]), tmp_path)
    assert list(ours(results)["reason"]) == ["LookupError: None"]
