"""A crash, a damaged record or a second run never blocks a folder, mixes two results or destroys a user's file."""

import itertools
import json
import os
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from locations import TESTS

import optfish
from optfish.common import locking
from optfish.kinds import solving
from optfish.output import records
from optfish.results.study_table import Results
from optfish.solvers import SolverUnavailableError
from optfish.studies.journal import record_row

FIRST_RELEASE = TESTS / "saved_by_0_1_0"
FILE_OPERATIONS = {"open", "os.rename", "os.remove", "os.rmdir", "os.mkdir"}
LEVELS = {"price.level": [1, 2]}
# The child of a fork only writes files, whatever threads earlier tests have left in the parent.
pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


def contents(folder):
    return {path.name: path.read_bytes() if path.is_file() else None for path in folder.iterdir()}


def visible(folder):
    return {name: content for name, content in contents(folder).items() if not name.startswith(".")}


@pytest.fixture(scope="module")
def problem():
    return optfish.load("schaefer").replace({"policy.form": "steady_state"})


@pytest.fixture(scope="module")
def solution(problem):
    return problem.solve()


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    """Drawing takes most of the time of a save."""
    monkeypatch.setattr("optfish.output.figures.png_bytes", lambda figure: b"a picture")
    monkeypatch.setattr(optfish.Solution, "plot", lambda self: "a figure")
    monkeypatch.setattr(Results, "plot", lambda self: "a figure")


def killed_at(step, folder, work):
    """Runs `work` in a child process that is killed at its `step`th file operation. False if it finishes first."""
    if child := os.fork():
        status = os.waitpid(child, 0)[1]
        assert status == 0 or os.WTERMSIG(status) == signal.SIGKILL
        return status != 0
    steps = itertools.count()

    def die(event, arguments):
        concerns_folder = event in FILE_OPERATIONS and (event != "open" or str(folder) in str(arguments[0]))
        if concerns_folder and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(die)
    try:
        work()
        os._exit(0)
    finally:
        os._exit(1)


def write(folder, text, *tables):
    files = {name: f"{text} {name}".encode() for name in ("report.html", *tables)}
    records.write_result(folder, records.SOLUTION, {"format": 1, "text": text}, files)


def write_old(folder):
    write(folder, "old", "both.csv", "stale.csv")
    (folder / "notes.csv").write_text("mine")
    return contents(folder)


def write_new(folder):
    write(folder, "new", "both.csv", "fresh.csv")
    return contents(folder)


def test_a_kill_at_any_file_operation_leaves_one_whole_result(tmp_path):
    old, new = write_old(tmp_path / "model"), write_new(tmp_path / "model")
    for step in itertools.count():
        folder = tmp_path / str(step)
        write_old(folder)
        if not killed_at(step, folder, lambda folder=folder: write(folder, "new", "both.csv", "fresh.csv")):
            break
        seen = visible(folder)
        assert seen.items() <= old.items() or seen.items() <= new.items()
        assert "solution.json" not in seen or seen in (old, new)
        records.check_folder(folder)
        assert contents(folder) in (old, new)
        assert write_new(folder) == new
    assert step > 20


def test_a_second_kill_while_recovering_loses_nothing(tmp_path):
    old = write_old(tmp_path / "crashed")
    for step in itertools.count():
        assert killed_at(step, tmp_path, lambda: write_new(tmp_path / "crashed"))
        if (tmp_path / "crashed/fresh.csv").exists():
            break
        records.check_folder(tmp_path / "crashed")
    for step in itertools.count():
        folder = shutil.copytree(tmp_path / "crashed", tmp_path / str(step))
        was_killed = killed_at(step, folder, lambda folder=folder: records.check_folder(folder))
        records.check_folder(folder)
        assert contents(folder) == old
        if not was_killed:
            break
    assert step > 8


def test_a_solution_opens_after_a_kill_between_renames(problem, solution, tmp_path):
    before, other = contents(solution.save(tmp_path)), problem.replace({"price.level": 5}).solve()
    for step in itertools.count(0, 3):
        assert optfish.load_solution(tmp_path).summary == solution.summary and contents(tmp_path) == before
        assert killed_at(step, tmp_path, lambda: other.save(tmp_path))
        if "path.csv" in contents(tmp_path) and "solution.json" not in contents(tmp_path):
            break
    assert optfish.load_solution(tmp_path).summary == solution.summary and contents(tmp_path) == before


def test_a_sweep_resumes_after_a_kill_at_any_file_operation(problem, solution, tmp_path, monkeypatch):
    monkeypatch.setattr("optfish.studies.runs.solve_in", lambda workspace, problem: solution)
    optfish.sweep(problem, LEVELS, out=tmp_path / "whole")
    for step in itertools.count():
        folder = tmp_path / str(step)
        if not killed_at(step, folder, lambda folder=folder: optfish.sweep(problem, LEVELS, out=folder)):
            break
        assert optfish.sweep(problem, LEVELS, out=folder)["verified"].all()
        assert contents(folder).keys() == contents(tmp_path / "whole").keys()
        assert sorted(contents(folder / "points")) == ["000000.json", "000001.json"]
    assert step > 30


DAMAGE = {
    "cut": lambda path: path.write_bytes(path.read_bytes()[:500]),
    "empty": lambda path: path.write_bytes(b""),
    "zeros": lambda path: path.write_bytes(bytes(999)),
    "deleted": Path.unlink,
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("is_old", [False, True])
def test_a_solution_with_a_damaged_record_is_replaced_whole(short, solution, tmp_path, damage, is_old):
    folder = tmp_path / "s"
    if is_old:
        shutil.copytree(FIRST_RELEASE / "solution", folder)
    else:
        short.simulate(effort=0.1).save(folder)
    (folder / "notes.csv").write_text("mine")
    DAMAGE[damage](folder / "solution.json")
    assert contents(solution.save(folder)) == contents(solution.save(tmp_path / "fresh")) | {"notes.csv": b"mine"}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("record", ["results.json", "sweep.json"])
def test_a_sweep_with_a_damaged_record_opens_and_resumes(problem, tmp_path, damage, record):
    objectives = list(optfish.sweep(problem, LEVELS, out=tmp_path)["objective"])
    names = contents(tmp_path).keys()
    DAMAGE[damage](tmp_path / record)
    assert list(optfish.load_results(tmp_path)["objective"]) == objectives
    assert optfish.sweep(problem, LEVELS, out=tmp_path)._study.summary["resumed"] == 2
    assert contents(tmp_path).keys() == names


def test_no_row_of_another_sweep_is_taken_up(problem, tmp_path):
    optfish.sweep(problem, LEVELS, out=tmp_path / "a")
    shutil.copytree(tmp_path / "a/points", tmp_path / "rows")
    (tmp_path / "a/sweep.json").unlink()
    other = {"price.level": [3, 4]}
    assert optfish.sweep(problem, other, out=tmp_path / "a")._study.summary["resumed"] == 0
    shutil.copy(tmp_path / "rows/000001.json", tmp_path / "a/points")
    assert optfish.sweep(problem, other, out=tmp_path / "a")._study.summary["resumed"] == 1


def test_with_no_list_left_every_file_in_the_way_is_named_at_once(solution, tmp_path):
    names = contents(solution.save(tmp_path))
    for name in "solution.json", "report.html":
        DAMAGE["cut"](tmp_path / name)
    with pytest.raises(optfish.InputError) as refusal:
        records.check_folder(tmp_path)
    assert all(name in str(refusal.value) for name in names)


@pytest.mark.parametrize("name", ["problem.toml", "path.csv", "solution.json"])
def test_a_file_that_the_user_changed_is_kept(solution, tmp_path, caplog, name):
    before = contents(solution.save(tmp_path))
    (tmp_path / name).write_text("mine")
    kept = name.replace(".", ".kept-1.")
    assert contents(solution.save(tmp_path)) == before | {kept: b"mine"} and kept in caplog.text
    assert contents(solution.save(tmp_path)) == before | {kept: b"mine"}


@pytest.mark.parametrize("name", ["sweep.json", "points/000000.json", "results.csv"])
def test_a_sweep_replaces_no_file_of_the_users(problem, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text('{"mine": 1}')
    with pytest.raises(optfish.InputError, match="exists"):
        optfish.sweep(problem, LEVELS, out=tmp_path)
    assert len(contents(tmp_path)) == 1 and (tmp_path / name).read_text() == '{"mine": 1}'


def test_folders_of_the_first_release_open_resume_and_are_replaced(solution, tmp_path):
    saved = shutil.copytree(FIRST_RELEASE, tmp_path / "saved")
    assert optfish.load_solution(saved / "solution").status == "simulated"
    assert contents(solution.save(saved / "solution")) == contents(solution.save(tmp_path / "fresh"))
    # This one was killed between two renames, which left release 0.1.0 unable to go on.
    assert list(optfish.load_results(saved / "killed_sweep")["status"]) == ["optimal"] * 2
    resumed = optfish.sweep(saved / "killed_sweep/problem.toml", LEVELS, out=saved / "killed_sweep")
    assert resumed._study.summary["resumed"] == 2 and "Release 0.1.0 solved 2" in resumed.remarks[0]
    assert set(contents(saved / "killed_sweep")) == {
        *("sweep.json", "points", "results.json", "results.csv", "problem.toml", "plot.png", "report.html")
    }


def test_rows_that_lacked_their_solver_are_tried_again(problem, tmp_path, monkeypatch):
    def missing(name):
        raise SolverUnavailableError("cyipopt is not installed.")

    with monkeypatch.context() as patch:
        patch.setattr(solving, "find_backend", missing)
        assert set(optfish.sweep(problem, LEVELS, out=tmp_path)["status"]) == {"bad_input"}
    results = optfish.sweep(problem, LEVELS, out=tmp_path)
    assert results["verified"].all() and results._study.summary["resumed"] == 0


def test_a_record_with_a_failed_check_is_not_verified(solution, tmp_path):
    record = solution.save(tmp_path) / "solution.json"
    record.write_text(record.read_text().replace('"passed"', '"failed"', 1))
    loaded = optfish.load_solution(tmp_path)
    assert (loaded.verified, loaded.status) == (False, "refuted")


@pytest.mark.parametrize("key", ["status", "problem", "summary", "tables", "checks", "notes", "solver"])
def test_a_part_of_the_wrong_type_is_reported(solution, tmp_path, key):
    for value in None, 7, "text", [7]:
        (tmp_path / "solution.json").write_text(json.dumps(solution.document() | {key: value}))
        with pytest.raises(optfish.InputError, match=key):
            optfish.load_solution(tmp_path)


def test_control_characters_are_spelt_out_in_a_csv_file(problem, tmp_path):
    optfish.sweep(problem, [{"scenario": "\x1b[31mred", "price.level": 1}], out=tmp_path)
    assert (tmp_path / "results.csv").read_text().splitlines()[1].startswith(r"\x1b[31mred,")


def test_nothing_else_is_saved_into_an_unfinished_sweep(problem, solution, tmp_path):
    def stop(stage):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        optfish.sweep(problem, LEVELS, out=tmp_path, progress=stop)
    with pytest.raises(optfish.InputError, match="holds a sweep"):
        solution.save(tmp_path)
    assert optfish.sweep(problem, LEVELS, out=tmp_path)["verified"].all()


def test_writers_at_the_same_time_take_turns(tmp_path):
    write_old(tmp_path / "old")
    (tmp_path / "old/notes.csv").unlink()
    wholes = contents(tmp_path / "old"), write_new(tmp_path / "new")

    def work(number):
        if number % 2:
            write(tmp_path / "shared", "old", "both.csv", "stale.csv")
        else:
            write(tmp_path / "shared", "new", "both.csv", "fresh.csv")
        with locking.locked(tmp_path / "shared"):
            assert contents(tmp_path / "shared") in wholes
        for _ in range(20):
            record_row(tmp_path, 0, {"status": "optimal"})

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(40)))
    assert list(contents(tmp_path / "points")) == ["000000.json"]


def test_a_run_that_never_lets_go_is_reported(solution, tmp_path, monkeypatch):
    monkeypatch.setattr(locking, "WAIT_SECONDS", 0)
    with locking.locked(tmp_path), pytest.raises(optfish.InputError, match="another run"):
        solution.save(tmp_path)
