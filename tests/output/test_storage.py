"""Saved solutions load whole, and no failure damages earlier output."""

import json
from pathlib import Path

import pandas as pd
import pytest

import optfish
from optfish.common.files import csv_bytes


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def solution(short):
    return short.replace({"limits.min_ssb": 17}).solve()


@pytest.mark.parametrize("changes", [{}, {"price": None, "objective.maximize": "yield", "policy.form": "steady_state"}])
def test_a_saved_solution_loads_again(short, tmp_path, changes):
    solution = short.replace(changes).solve()
    folder = solution.save(tmp_path / "a" / "b")
    loaded = optfish.load_solution(folder)
    assert (loaded.summary, loaded.checks, loaded.solver) == (solution.summary, solution.checks, solution.solver)
    assert loaded.problem == solution.problem == optfish.load(folder / "problem.toml")
    for name, table in solution.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table)
        pd.testing.assert_frame_equal(pd.read_csv(folder / f"{name}.csv"), table)
    assert (folder / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert loaded.problem.solve().summary == solution.summary


def test_a_solution_with_a_custom_curve_loads_and_says_what_it_lacks(short, tmp_path):
    solution = short.replace({"price": lambda weight: 8 * weight}).solve()
    loaded = optfish.load_solution(solution.save(tmp_path))
    assert loaded.summary == solution.summary
    assert loaded.plot().axes
    with pytest.raises(optfish.InputError, match="Pass the function again"):
        loaded.problem.solve()


def test_a_rerun_replaces_our_files_and_keeps_the_users(solution, short, tmp_path):
    solution.save(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    short.simulate(effort=0.1).save(tmp_path)
    assert sorted(contents(tmp_path)) == [
        "ages.csv",
        "cohort.csv",
        "notes.txt",
        "plot.png",
        "problem.toml",
        "report.html",
        "solution.json",
        "years.csv",
    ]
    assert optfish.load_solution(tmp_path).status == "simulated"


@pytest.mark.parametrize("name", ["problem.toml", "ages.csv", "solution.json"])
def test_a_file_of_the_users_is_never_replaced(solution, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(optfish.InputError, match=name):
        solution.save(tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


def test_a_failure_half_way_leaves_the_earlier_output(solution, short, tmp_path, monkeypatch):
    before, replace = contents(short.simulate(effort=0.1).save(tmp_path)), Path.replace

    def locked(source, target):
        if source.name == "new-plot.png":
            raise PermissionError(13, "in use by another program")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(optfish.InputError, match="in use"):
        solution.save(tmp_path)
    assert contents(tmp_path) == before


def test_a_failed_solve_leaves_the_earlier_output(own_stock, cli):
    cli("solve", "benchmark.toml", "--out", "out")
    before = contents(own_stock / "out")
    cli("solve", "benchmark.toml", "--out", "out", "--set", "limits.min_ssb=99", code=3)
    assert contents(own_stock / "out") == before


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:500], "damaged"),
        (lambda text: "[]", "not saved by optfish"),
        (lambda text: json.dumps(json.loads(text) | {"format": 2}), "Upgrade"),
        (lambda text: text.replace('"checks"', '"chicks"'), "no 'checks'"),
    ],
)
def test_a_damaged_solution_says_so(solution, tmp_path, damage, words):
    (tmp_path / "solution.json").write_text(damage(json.dumps(solution.document())))
    with pytest.raises(optfish.InputError, match=words):
        optfish.load_solution(tmp_path)


def test_text_is_no_formula_in_a_spreadsheet():
    assert csv_bytes({"=a": ["@b", -1.5, None]}).decode().split() == ["'=a", "'@b", "-1.5", '""']


def test_the_plot_shows_the_tables_numbers(solution):
    from matplotlib.figure import Figure

    ax = Figure().add_subplot()
    assert solution.plot("ssb", ax=ax) is ax.figure
    assert list(ax.lines[0].get_ydata()) == list(solution.tables["years"]["ssb"])
    assert "million t" in ax.get_ylabel()
    with pytest.raises(optfish.InputError, match="Did you mean 'effort'"):
        solution.plot("efort")
