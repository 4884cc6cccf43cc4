import numpy as np
import pandas as pd
import pytest

import optfish


def test_formulations_side_by_side(benchmark):
    results = optfish.compare({form: benchmark.replace({"policy.form": form}) for form in ("constant", "path")})
    assert list(results["name"]) == ["constant", "path"]
    assert list(results["gap"]) == pytest.approx([1 - 85.102590 / 88.728968, 0], abs=1e-6)
    assert results["effort"][0] == pytest.approx(0.254709, rel=1e-4)
    assert (results[["variables", "constraints", "iterations", "seconds", "verified"]] > 0).all().all()


def test_solvers_agree(short):
    results = optfish.compare(short, {"solver.name": ["ipopt", "cyipopt", "pyomo:pounce"]}, jobs=2)
    assert results["gap"].max() < 1e-8 and np.abs(results.regret.to_numpy()).max() < 1e-8


def test_a_steady_profit_is_not_set_against_a_present_value(short):
    results = optfish.compare(short, {"policy.form": ["path", "steady_state"]})
    steady = short.simulate(effort=results["effort"][1]).summary["objective"]
    assert results["gap"][1] == pytest.approx(1 - steady / results["objective"][0])
    assert "not alike" in results.remarks[0]
    assert list(optfish.compare(short, {"objective.maximize": ["profit", "yield"]})["gap"]) == [0, 0]


def test_the_herring_papers_shadow_cost_is_one_cell_of_the_regret_table():
    herring = optfish.load("herring")
    regret = optfish.compare({"flat": herring.replace({"price.strength": 0}), "sloped": herring}).regret
    assert regret.loc["flat", "sloped"] == pytest.approx(0.0386, abs=5e-4)
    assert regret.loc["sloped", "flat"] > 0 == regret.loc["flat", "flat"] == regret.loc["sloped", "sloped"]


def test_a_policy_that_breaks_the_others_limit_is_marked(own_stock, cli):
    words = "compare", "benchmark.toml", "--vary", "limits.min_ssb=0,20,99"
    cells = pd.DataFrame(cli(*words, "--json", code=3).document["tables"]["regret"])
    assert list(cells["note"]) == ["", "breaks min_ssb", "", ""]
    assert cells["share"][1] < 0 < cells["share"][2]
    printed = cli(*words, "--out", "out", code=3).stdout
    assert "* breaks a limit" in printed and "infeasible" in printed
    assert optfish.load_results("out").regret.shape == (2, 2)


def test_paths_of_different_lengths_are_valued_with_their_tails(short):
    regret = optfish.compare(short.replace({"objective.terminal": None}), {"objective.years": [40, 60]}).regret
    assert np.abs(regret.to_numpy()).max() < 1e-6


def test_what_cannot_be_compared_is_refused(short):
    for problems, vary in ([], None), ([short.solve()], None), (short, {"price.level": range(1, 99)}):
        with pytest.raises(optfish.InputError):
            optfish.compare(problems, vary)
