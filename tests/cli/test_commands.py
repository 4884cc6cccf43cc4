import signal

import pytest

import optfish
from optfish.cases import case_names


def test_the_summary_is_short_and_has_units(cli):
    lines = cli("solve", "herring").stdout.splitlines()
    assert len(lines) < 25
    assert next(line for line in lines if "net present value" in line).split()[-2:] == ["1.56049e10", "NOK"]
    assert any(line.startswith("Verified") for line in lines)


def test_json_follows_the_contract(own_stock, cli):
    document = cli("solve", "benchmark.toml", "--set", "policy.form=constant", "--solver", "cyipopt", "--json").document
    assert (document["format"], document["status"], document["verified"]) == (1, "optimal", True)
    assert {"objective", "effort", "ssb", "first_age"} <= document["summary"].keys()
    assert {"year", "effort", "catch", "ssb", "profit"} <= document["tables"]["years"].keys()
    assert {"year", "age", "numbers", "shadow_price"} <= document["tables"]["ages"].keys()
    assert all(check["error"] <= check["tolerance"] for check in document["checks"])
    assert (document["solver"]["name"], document["problem"]["policy"]["form"]) == ("cyipopt", "constant")


def test_json_has_null_where_there_is_no_number(own_stock, cli):
    document = cli("solve", "benchmark.toml", "--set", "price=", "--set", "objective.maximize=yield", "--json").document
    assert set(document["tables"]["years"]["profit"]) == {None}


@pytest.mark.parametrize(
    ("setting", "code", "status"),
    [
        ("cost.fixed=-1", 2, "bad_input"),
        ("limits.min_ssb=99", 3, "infeasible"),
        ("solver.max_iterations=1", 3, "iteration_limit"),
    ],
)
def test_a_failure_has_its_exit_code_and_its_json(own_stock, cli, setting, code, status):
    result = cli("solve", "benchmark.toml", "--set", setting, "--json", code=code)
    assert (result.document["status"], result.document["verified"]) == (status, False)
    assert result.document["error"] in result.stderr


def test_simulate_replays_a_saved_policy(own_stock, cli):
    solved = cli("solve", "benchmark.toml", "--out", "out", "--json").document
    listed = ",".join(map(str, solved["tables"]["years"]["effort"]))
    for effort in "out/years.csv", listed:
        replay = cli("simulate", "out/problem.toml", "--effort", effort, "--json").document
        assert replay["summary"]["objective"] == pytest.approx(solved["summary"]["objective"])
        assert (replay["status"], replay["verified"]) == ("simulated", False)


def test_simulate_reports_a_broken_limit(own_stock, cli):
    assert (
        "BROKEN: min_ssb, first broken in year 1"
        in cli("simulate", "benchmark.toml", "--effort", 1, "--set", "limits.min_ssb=20").stdout
    )


@pytest.mark.parametrize("case", case_names())
def test_init_writes_each_case_with_comments(own_stock, cli, case):
    assert case in cli("cases").stdout
    cli("init", case, "new/mine.toml")
    assert optfish.load("new/mine.toml") == optfish.load(case)
    assert (own_stock / "new" / "mine.toml").read_text().count("#") > 5


def test_a_users_text_stays_text(own_stock, cli):
    name = r'"[red]$\\frac{$ \u001b[2J 鯡"'
    printed = cli("solve", "benchmark.toml", "--set", f"name={name}", "--set", "units.money=$", "--out", "out").stdout
    assert r"[red]$\frac{$ \x1b[2J 鯡" in printed
    assert optfish.load("out/problem.toml").name == "[red]$\\frac{$ \x1b[2J 鯡"


def test_help_loads_nothing_heavy(python):
    process = python("-X", "importtime", "-m", "optfish", "--help")
    printed, imports = process.communicate()
    assert "simulate" in printed and "typer" in imports
    assert not any(name in imports for name in ("pyomo", "matplotlib", "casadi", "pandas", "numpy"))


def test_an_empty_path_still_solves(python):
    process = python("-m", "optfish", "solve", "herring", "--json", env={"PATH": ""})
    assert process.communicate()[0].startswith('{"format": 1, "status": "optimal"')


def test_long_work_shows_progress_and_ctrl_c_stops_it(python):
    long = ["--set", "policy.form=path", "--set", "solver.starts=500", "--set", "objective.years=100"]
    process = python(
        "-m", "optfish", "solve", "herring", *long, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    assert any(" of 500" in line for line in process.stderr)
    process.send_signal(signal.SIGINT)
    printed, told = process.communicate(timeout=60)
    assert (process.returncode, printed) == (130, "")
    assert "interrupted" in told and "Traceback" not in told
