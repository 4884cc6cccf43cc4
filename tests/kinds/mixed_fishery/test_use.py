"""The kind as a user meets it: unusual stocks, changed models, given efforts, studies and saved results."""

import numpy as np
import pyomo.core as pyo
import pytest
from pytest import approx
from random_problems.mixed_fishery import REGIMES, fishery, plain_values, true_value

import optfish

SHORT = optfish.load("three-stocks").replace({"objective.years": 8, "objective.terminal": "none", "solver.starts": 1})


@pytest.mark.parametrize("regime", REGIMES)
def test_a_plain_loop_agrees_on_a_random_fishery(regime):
    problem = fishery(7, years=8).replace({"policy.regime": regime, "objective.terminal": "none", "solver.starts": 1})
    solution = problem.solve()
    assert solution.summary["objective"] == approx(true_value(problem, solution), rel=1e-9)


def test_no_player_gains_in_a_plain_loop():
    from scipy.optimize import minimize

    problem = fishery(3, stocks=2, fleets=2, years=5).replace({"policy.regime": "nash", "objective.terminal": "none"})
    efforts = problem.solve().columns["fleets"]["effort"].reshape(5, 2)

    def loss(own):
        return -plain_values(problem, np.column_stack([own, efforts[:, 1]]), 5)[0]

    assert minimize(loss, np.ones(5), bounds=[(0, 2)] * 5).x == approx(efforts[:, 0], abs=1e-3)


def test_units_do_not_change_the_efforts():
    costs = {
        f"fleets.{name}.cost": {key: 1e9 * value for key, value in fleet.cost}
        for name, fleet in SHORT.fleets.by_name().items()
    }
    prices = {f"stocks.{name}.scale.price": 1e9 for name in SHORT.stocks.by_name()}
    capped = SHORT.replace({"stocks.haddock.limits.max_catch": 80})
    usual, dear = capped.solve(), capped.replace(costs | prices).solve()
    assert dear.columns["fleets"]["effort"] == approx(usual.columns["fleets"]["effort"], abs=1e-6)


def test_a_hockey_stick_and_an_age_without_natural_deaths():
    changes = {"stocks.cod.recruitment": {"model": "hockey_stick", "a": 0.5, "b": 90.0}}
    solution = SHORT.replace(changes | {"stocks.cod.natural_mortality": [0, 0.3, 0, 0.2, 0.2, 0.2, 0.2]}).solve()
    assert solution.verified and "corner of its hockey stick" in " ".join(solution.notes)


def test_a_tax_sways_a_player_and_is_not_taken_from_its_value():
    game = SHORT.replace({"policy.regime": "nash"})
    taxed = game.replace({"fleets.pelagic.catches.sprat.tax": 0.05}).solve()
    dearer = game.replace({"fleets.pelagic.cost.per_catch": 0.08}).solve()
    assert taxed.columns["fleets"]["effort"] == approx(dearer.columns["fleets"]["effort"], abs=1e-8)
    assert taxed.summary["objective"] == approx(dearer.summary["objective"] + taxed.summary["tax_revenue"])


def test_a_constraint_of_ones_own():
    model = SHORT.build()
    assert SHORT.solve(model).summary["objective"] == approx(SHORT.solve().summary["objective"])
    model.shared_quay = pyo.Constraint(expr=model.effort[5, "gillnet"] + model.effort[5, "seine"] <= 0.3)
    solution = SHORT.solve(model)
    assert solution.tables["fleets"].query("year == 5 and fleet in ('gillnet', 'seine')")["effort"].sum() == approx(0.3)
    assert {check.name: check.status for check in solution.checks}["optimum"] == "not_run"


@pytest.mark.parametrize("changes", [{"fleets.seine.max_effort": 0.4}, {"stocks.haddock.limits.max_catch": 80.0}])
def test_slopes_from_the_multipliers_are_those_of_reruns(changes):
    problem = SHORT.replace(changes)
    rows = optfish.sensitivity(problem, [*changes, "stocks.cod.recruitment.a"])
    assert set(rows["method"]) == {"multipliers"}
    for key, value, slope in rows[["parameter", "value", "slope"]].to_numpy():
        less, more = (problem.replace({key: factor * value}).solve().summary["objective"] for factor in (0.999, 1.001))
        assert slope == approx((more - less) / (0.002 * value), rel=1e-3)


def test_given_efforts():
    problem = fishery(3, stocks=2, fleets=2, years=5).replace(
        {"objective.terminal": "none", "fleets.fleet_1.effort": 0.4}
    )
    path = [0.1, 0.2, 0.3, 0.2, 3.0]
    run = problem.simulate(effort={"fleet_0": path})
    assert run.summary["objective"] == approx(plain_values(problem, np.column_stack([path, [0.4] * 5]), 5).sum())
    assert [check.name for check in run.checks if not check.passed] == ["effort_bounds"]
    with pytest.raises(optfish.InputError, match="needs the effort of fleet_0"):
        problem.simulate()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stocks.cod.limits.min_ssb": 150}, "spawning biomass in year 0 is at most"),
        ({"stocks.sprat.limits.max_catch": 10, "fleets.pelagic.effort": 1}, "at their least efforts"),
        ({"policy.regime": "tradable_quotas", "fleets.pelagic.effort": 1}, "no price keeps its quota"),
    ],
)
def test_what_cannot_be_kept_is_named(changes, message):
    with pytest.raises(optfish.InfeasibleError, match=message):
        SHORT.replace(changes).solve()


def test_instruments_rank_the_regimes_and_can_be_saved(tmp_path):
    ranking = optfish.instruments(SHORT.replace({"stocks.cod.quota": {"target_f": 0.3}}))
    rows = ranking.set_index("name")
    assert rows.index[0] == "optimum" and rows["rent_share"].iloc[0] == 1 and rows["rent_share"].is_monotonic_decreasing
    changes = rows[[f"change_{fleet}" for fleet in SHORT.fleets.by_name()]].sum(axis=1)
    assert list(changes) == approx(list(rows["objective"] - rows["objective"].iloc[0]))
    assert "'tradable quotas' is left out" in ranking.remarks[0]
    assert list(optfish.load_results(ranking.save(tmp_path))["rent_share"]) == list(ranking["rent_share"])


def test_a_saved_solution_needs_no_other_file(own_stock, cli):
    (own_stock / "catches.csv").write_text(
        "fleet,stock,catchability,quota_share\n<b>$x$,herring,1,0.6\n7,herring,2,0.4\n"
    )
    (own_stock / "mixed.toml").write_text(
        'kind = "mixed_fishery"\nstocks.herring = "benchmark.toml"\ncatches.table = "catches.csv"\n'
        'objective = { years = 4, terminal = "none" }\n'
    )
    settings = [
        "--set",
        "policy.regime=quota_shares",
        "--set",
        "stocks.herring.quota.catch=1",
        "--set",
        "fleets.7.effort=0",
    ]
    assert "herring (4)" in cli("solve", "mixed.toml", *settings, "--out", "out").stdout
    assert "<b>$x$" not in (own_stock / "out" / "report.html").read_text(encoding="utf-8")
    for name in "catches.csv", "benchmark.toml", "benchmark.csv":
        (own_stock / name).unlink()
    again = optfish.load("out/problem.toml").solve()
    assert list(again.tables["stocks"]["catch"]) == approx([0.6] * 4)
    assert optfish.load_solution("out").summary == approx(again.summary)


def test_each_fleet_gets_its_own_effort_in_a_command(cli):
    printed = cli("simulate", "two-fleets", "--fleet", "trawl=0.2", "--fleet", "coastal=0.5", "--json")
    expected = optfish.load("two-fleets").simulate(effort={"trawl": 0.2, "coastal": 0.5})
    assert printed.document["summary"]["objective"] == approx(expected.summary["objective"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"policy.regime": "open_access"}, "ignores the quotas"),
        ({"policy.regime": "open_access", "policy.stop_at": "cod"}, "policy.stop_at counts only"),
        (
            {"policy.regime": "quota_shares", "fleets.trawl.cost.per_effort": 1e4},
            "pay trawl and gillnet to stay in port",
        ),
    ],
)
def test_a_note_says_what_a_regime_ignores(changes, words):
    assert words in " ".join(SHORT.replace(changes).solve().notes)


def test_a_blank_catchability_is_not_taken_for_one():
    table = {"fleet": ["seine", "trawl"], "stock": ["sprat", "cod"], "catchability": ["n/a", 0.5]}
    with pytest.raises(optfish.InputError, match="0 if the fleet does not catch"):
        SHORT.replace({"catches": {"table": table}})


def test_a_table_by_year_keeps_the_capitals_of_a_name_and_skips_remarks(tmp_path):
    (tmp_path / "years.csv").write_text("year,fleets.NOR.cost.per_effort,Remarks\n0,10,as now\n7,20,\n")
    problem = SHORT.replace({"fleets.NOR": SHORT.fleets.by_name()["seine"], "fleets.seine": None})
    from_table = problem.replace({"by_year": {"table": str(tmp_path / "years.csv")}})
    assert from_table == problem.replace({"by_year": {"year": [0, 7], "fleets.NOR.cost.per_effort": [10, 20]}})
