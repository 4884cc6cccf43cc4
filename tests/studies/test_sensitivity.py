"""Slopes from the multipliers, against solving again."""

import pytest
from stocks import random_stock

import optfish
from optfish.common.declaration import as_data
from optfish.solvers.solver import Solver
from optfish.studies.points import value_at


def rerun(problem, key, name="objective", step=1e-5):
    """The change in a summary number for a relative change in the key."""
    given = value_at(as_data(problem, complete=True), key)
    values = [
        [one * share for one in given] if isinstance(given, list) else given * share for share in (1 - step, 1 + step)
    ]
    low, high = (problem.replace({key: value}).solve().summary[name] for value in values)
    return (high - low) / (2 * step)


def held_to_differences(problem):
    results, objective = optfish.sensitivity(problem), abs(problem.solve().summary["objective"])
    moving = results[results["value"] != 0]
    assert len(moving) > 10
    for key, elasticity in zip(moving["parameter"], moving["elasticity"], strict=True):
        assert elasticity == pytest.approx(rerun(problem, key) / objective, rel=1e-4, abs=1e-5), key
    return results.set_index("parameter")


@pytest.mark.parametrize(
    "changes",
    [
        {"limits.min_ssb": 17.0, "limits.max_catch": 9.0, "policy.min_effort": 0.17, "stock.f_before_spawning": 0.3},
        {
            "limits.max_catch_change": 0.2,
            "limits.previous_catch": 4.0,
            "recruitment.lag": 3,
            "stock.earlier_ssb": [9.0, 20.0],
        },
        {"policy.form": "constant", "objective.terminal": None, "cost.fixed": 0.5, "policy.max_effort": 0.2},
        {"demand": {"model": "linear", "reference_catch": 3, "flexibility": 0.2}, "price.cap": 2.6},
        {"policy.form": "steady_state", "objective.discount_rate": 0},
    ],
    ids=str,
)
def test_every_elasticity_matches_finite_differences(short, changes):
    assert set(held_to_differences(short.replace({"objective.years": 12, **changes}))["method"]) == {"multipliers"}


@pytest.mark.parametrize("case", ["herring", "mackerel"])
def test_through_curves_and_on_a_kink(case):
    held_to_differences(optfish.load(case).replace({"objective.years": 25, "price.strength": 0.5}))


@pytest.mark.parametrize("seed", [3001, 3002])
def test_on_random_stocks(seed):
    held_to_differences(random_stock(seed, "constant").replace({"objective.terminal": "none"}))


def test_it_takes_one_solve(short, monkeypatch, backend):
    searches, search = [], Solver.search
    monkeypatch.setattr(Solver, "search", lambda *arguments: (searches.append(1), search(*arguments))[1])
    results = optfish.sensitivity(short.replace({"solver.name": backend}))
    assert len(searches) == 1
    assert results["elasticity"].abs().is_monotonic_decreasing
    fixed = results.set_index("parameter").loc["cost.fixed"]
    assert [fixed["slope"], fixed["elasticity"]] == pytest.approx([-sum(1.05**-t for t in range(30)), 0])


def test_the_golden_rules_profit_needs_reruns(short):
    problem = short.replace({"policy.form": "steady_state"})
    (row,) = optfish.sensitivity(problem, ["objective.discount_rate"]).to_dict("records")
    assert row["method"] == "reruns"
    assert row["slope"] * 0.05 == pytest.approx(rerun(problem, "objective.discount_rate", step=1e-2), rel=1e-3)


@pytest.mark.parametrize(("form", "name", "jobs"), [("constant", "effort", 1), ("path", "mean_effort", 2)])
def test_the_policys_elasticities(short, form, name, jobs):
    problem = short.replace({"policy.form": form})
    results, level = optfish.sensitivity(problem, ["price"], policy=True, jobs=jobs), problem.solve().summary[name]
    expected = [rerun(problem, key, name) / level for key in results["parameter"]]
    assert list(results[f"elasticity_{name}"]) == pytest.approx(expected, rel=1e-4)
    assert len(results.plot().axes) == 2


def test_the_cells_of_a_column_add_up_to_its_scale(short):
    results = optfish.sensitivity(short, ["stock.table.weight", "stock.scale.weight"], by_element=True)
    assert len(results) == 16
    assert results["elasticity"][1:].sum() == pytest.approx(results["elasticity"][0], rel=1e-6)


def test_where_there_is_no_slope_it_says_so(short):
    problem = short.replace({"objective.discount_rate": 0, "objective.terminal": None})
    results = optfish.sensitivity(problem, ["objective.discount_rate", "stock.f_before_spawning"])
    assert results["slope"].isna().all() and results["notes"].str.startswith("no slope").all()


def test_on_the_command_line(own_stock, cli):
    assert "stock.scale.natural_mortality" in cli("sensitivity", "benchmark.toml", "--out", "out").stdout
    assert (own_stock / "out" / "plot.png").exists() and len(optfish.load_results("out")) > 15
    assert (
        "not a continuous parameter" in cli("sensitivity", "benchmark.toml", "--key", "objective.years", code=2).stderr
    )
