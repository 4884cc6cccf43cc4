import numpy as np
import pandas as pd
import pytest
from stocks import random_stock

import optfish
from optfish.solvers.compiled import Compiled


def fresh(problem, results, keys):
    return [problem.replace(point).solve() for point in results[keys].to_dict("records")]


def test_a_grid_gives_what_fresh_solves_give(short):
    grid = {"objective.years": [10, 20], "stock.scale.natural_mortality": [0.8, 1.2], "price.strength": np.arange(3)}
    results = optfish.sweep(short, grid)
    assert isinstance(results, pd.DataFrame) and list(results)[:5] == [*grid, "status", "objective"]
    assert list(results["price.strength"][:4]) == [0, 1, 2, 0]
    expected = [solution.summary["objective"] for solution in fresh(short, results, list(grid))]
    assert list(results["objective"]) == pytest.approx(expected, rel=1e-9)


def test_scaling_a_column_is_the_same_as_giving_it_scaled(short):
    column = [0.8 * cell for cell in short.stock.table["natural_mortality"]]
    results = optfish.sweep(short, [{"stock.scale.natural_mortality": 0.8}, {"stock.table.natural_mortality": column}])
    assert results["objective"][0] == pytest.approx(results["objective"][1])
    assert list(results["stock.scale.natural_mortality"]) == [0.8, 1]


def test_numbers_compile_once_and_start_warm_and_structures_rebuild(short, monkeypatch):
    compilations, compile_ = [], Compiled._compile
    monkeypatch.setattr(Compiled, "_compile", lambda self: (compilations.append(1), compile_(self)))
    results = optfish.sweep(short, {"price.strength": np.linspace(1, 1.3, 8), "policy.form": ["path", "constant"]})
    assert len(compilations) == 2
    iterations = results.query("`policy.form` == 'path'")["iterations"]
    assert iterations.iloc[-1] <= iterations.iloc[0] / 2


@pytest.mark.parametrize("starts", [1, 3])
def test_a_warm_start_does_not_trap_a_sweep_as_pulses_come_and_go(starts):
    changes = {"policy.form": "path", "objective.years": 40, "objective.first_paid_year": 0, "solver.starts": starts}
    problem, key = optfish.load("herring").replace(changes), "cost.per_effort_squared"
    costs = [1e9, 2e8, 1e8, 5e7, 1e7, 1e5]
    results = optfish.sweep(problem, {key: costs + costs[::-1]})
    best = [solution.summary["objective"] for solution in fresh(problem, results[:6], [key])]
    assert (results["objective"] >= np.array(best + best[::-1]) * (1 - 1e-9)).all()


@pytest.mark.parametrize("seed", range(2000, 2008))
def test_nor_on_random_stocks(seed):
    problem, key = random_stock(seed, "path").replace({"solver.starts": 1}), "objective.discount_rate"
    results = optfish.sweep(problem, {key: [0.02, 0.04, 0.06, 0.15]})
    best = np.array([solution.summary["objective"] for solution in fresh(problem, results, [key])])
    assert (results["objective"] >= best - 1e-7 * abs(best)).all()


def test_a_failed_point_is_a_row_with_its_reason(short):
    results = optfish.sweep(short, {"limits.min_ssb": [None, -1, 99, 18]})
    assert list(results["status"]) == ["optimal", "bad_input", "infeasible", "optimal"]
    assert list(results["objective"].isna()) == [False, True, True, False] == list(~results["verified"])
    assert "year 0" in results["reason"][2]
    assert results["objective"][3] == pytest.approx(short.replace({"limits.min_ssb": 18}).solve().summary["objective"])
    assert results.plot().axes


def test_every_point_is_verified(short, monkeypatch):
    from optfish.formulations.age_structured.path import PathFormulation

    monkeypatch.setattr(PathFormulation, "update", lambda self, parameters: None)  # the model keeps its first numbers
    assert list(optfish.sweep(short, {"price.strength": [1, 2]})["status"]) == ["optimal", "refuted"]


def test_points_from_a_list_a_dataframe_and_a_file(short, tmp_path):
    points = [{"price.strength": 0.5, "policy.form": "constant"}, {"objective.years": 12, "stock.plus_group": False}]
    text = "Scenarios\n\nprice.strength;policy.form;objective.years;stock.plus_group\n0,5;constant;;\n;;12;FALSE\n"
    (tmp_path / "points.csv").write_text(text, encoding="utf-8-sig")
    expected = [short.replace(point).solve().summary["objective"] for point in points]
    for vary in points, pd.DataFrame(points), tmp_path / "points.csv":
        assert list(optfish.sweep(short, vary)["objective"]) == pytest.approx(expected)
    labelled = optfish.sweep(short, pd.DataFrame(points).assign(scenario=["low", "short"], notes="ours"))
    assert list(labelled["name"]) == ["low", "short"] and list(labelled["objective"]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"price.strenght": [0, 1]}, "Did you mean 'strength'"),
        ({"price.strength": []}, "no values"),
        ({}, "nothing to vary"),
        ([1, 2], "give a grid"),
        ({"price.strength": range(1000), "price.level": range(1000)}, "past the limit"),
        ("gone.csv", "no file"),
    ],
)
def test_a_bad_request_is_refused_at_once(short, vary, words):
    with pytest.raises(optfish.InputError, match=words):
        optfish.sweep(short, vary)


def test_the_results_plot_as_a_line_a_family_or_a_map(short):
    grid = {"price.strength": np.linspace(0, 2, 8), "cost.per_catch": np.linspace(0, 1, 7)}
    results = optfish.sweep(short.replace({"objective.years": 5}), grid)
    one = results[results["cost.per_catch"] == 0]
    (line,) = one.plot("objective").axes[0].lines
    assert list(line.get_ydata()) == list(one["objective"])
    assert len(results.plot("objective", kind="line", x="cost.per_catch").axes[0].lines) == 8
    shading, colour_bar = results.plot("objective").axes
    assert shading.collections and "billion NOK" in colour_bar.get_ylabel()
    with pytest.raises(optfish.InputError, match="Did you mean 'objective'"):
        results.plot("objectve")


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("price.strength=0:1:3", [0, 0.5, 1]),
        ("objective.years=4:8:3", [4, 6, 8]),
        ("policy.form=constant, path", ["constant", "path"]),
        ("solver.name=ipopt,pyomo:pounce", ["ipopt", "pyomo:pounce"]),
        ("mean_f.ages=[2,4],[5,9]", [[2, 4], [5, 9]]),
        ("limits.min_ssb=,15", [None, 15]),
    ],
)
def test_values_on_the_command_line(own_stock, cli, values, expected):
    results = cli("sweep", "benchmark.toml", "--vary", values, "--json").document["tables"]["results"]
    assert results[values.partition("=")[0]] == expected
    assert set(results["status"]) == {"optimal"} and None not in results["objective"]


def test_the_command_line_says_when_some_points_failed(own_stock, cli):
    words = "sweep", "benchmark.toml", "--vary", "limits.min_ssb=10,99"
    assert "Failed at limits.min_ssb=99" in cli(*words, code=3).stdout
    document = cli(*words, "--json", code=3).document
    assert (document["status"], document["tables"]["results"]["objective"][1]) == ("partial", None)


@pytest.mark.parametrize(
    "words", ["", "--vary a", "--vary price.level=1:2", "--vary price.level=1:2:0", "--vary price.level=1 --jobs 0"]
)
def test_a_bad_sweep_on_the_command_line(cli, words):
    assert cli("sweep", "herring", *words.split(), code=2).stderr.startswith("Error")


@pytest.mark.parametrize("limit", ["limits.min_ssb", "max_catch", "policy.max_effort"])
def test_a_frontiers_slope_is_the_shadow_price(short, limit):
    whole = optfish.frontier(short, limit)
    key, prices = whole.columns[0], whole["shadow_price"].to_numpy()
    chords = np.diff(whole["objective"]) / np.diff(whole[key])
    assert ((prices[:-1] >= chords - 1e-5) & (chords >= prices[1:] - 1e-5)).all() and np.ptp(prices) > 1
    near = optfish.frontier(short, limit, whole[key][7] * np.array([0.9999, 1.0001]))
    assert np.diff(near["objective"]) / np.diff(near[key]) == pytest.approx(prices[7], rel=1e-4)
    assert len(whole.plot().axes) == 2


def test_a_frontier_on_the_command_line(own_stock, cli):
    assert (
        "billion NOK per million t"
        in cli("frontier", "benchmark.toml", "--limit", "min_ssb=18,20", "--out", "out").stdout
    )
    assert len(optfish.load_results("out")) == 2
    assert "has no shadow price" in cli("frontier", "benchmark.toml", "--set", "policy.form=steady_state").stdout
    assert "not a limit" in cli("frontier", "benchmark.toml", "--limit", "price.level", code=2).stderr
