from retimecausal.compare import read_results


def test_standard_output_is_the_leaderboard_alone(spec, command, tmp_path):
    process = command(
        spec({"label": "noisy", "options": {"mischief": "chatter"}}, {"method": "exotic"})
    )
    output, errors = process.communicate()
    assert process.returncode == 0
    assert output == (tmp_path / "out" / "leaderboard.md").read_text("utf-8")
    assert "exotic: 2 skipped" in errors
    assert "14/14 runs" in errors
    assert "chatter" not in errors
    assert "careful" not in errors
    results = read_results(tmp_path / "out")
    key = results.table.query("label == 'noisy'")["run"].iloc[0]
    assert results.details(key)["warnings"] == ["UserWarning: careful"]


def test_a_dry_run_lists_the_runs_and_writes_nothing(spec, command, tmp_path):
    output, errors = command(spec(), "--dry-run").communicate()
    assert output.splitlines()[1].split() == "toy/a 0 mcar 0.2 100 correlation to run".split()  # noqa: SIM905
    assert errors == "12 runs: 12 to run.\n"
    assert not (tmp_path / "out").exists()


def test_a_typo_exits_with_status_2_and_one_message(spec, command):
    process = command(spec(scorer=["f1"]))
    message = "error: scorer: unknown key 'scorer'; did you mean 'scorers'?\n"
    assert process.communicate() == ("", message)
    assert process.returncode == 2
