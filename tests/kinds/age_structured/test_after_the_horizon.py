"""An age-structured objective is the value of a policy that can be followed for ever within its limits.

The expected values come from the same equations, run separately for thousands of years.
"""

import numpy as np
import pyomo.environ as pyo
import pytest
from locations import TESTS
from pytest import approx

import optfish
from optfish.problems.age_structured.long_run import most_effort_above_floor
from optfish.problems.age_structured.parameters import parameters_of


def load(name, changes=None):
    return optfish.load(TESTS / "problem_files" / f"{name}.toml").replace(changes or {})


def for_thousands_of_years(problem, effort):
    """Without a tail, so that nothing stands for later years."""
    return problem.replace({"objective.years": 4000, "objective.terminal": "none"}).simulate(effort=effort)


@pytest.mark.parametrize(
    ("name", "effort", "objective"),
    [
        ("floor_broken_after_tail", approx(0.028127, abs=1e-6), 242.26),
        ("tail_overvalued_low_rate", approx(0.0195, abs=1e-4), 3183.1),
        ("tail_repeats_cycle_peak", approx(0.29, abs=5e-3), 464.7),
        ("ricker_cycles_stall", approx(0.40, abs=5e-3), 935.9),
    ],
)
def test_the_best_constant_effort_and_its_true_value(name, effort, objective):
    solution = load(name).solve()
    assert (solution.summary["effort"], solution.summary["objective"]) == (effort, approx(objective, rel=1e-4))
    assert ("never settles" in " ".join(solution.notes)) == ("cycle" in name)


@pytest.mark.parametrize(
    ("name", "effort", "objective"),
    [("tail_overvalued_low_rate", 0.0251, 3011.4), ("tail_repeats_cycle_peak", 0.417, 383.5)],
)
def test_a_given_effort_gets_its_true_value(name, effort, objective):
    assert load(name).simulate(effort=effort).summary["objective"] == approx(objective, rel=2e-3)
    as_rule = load(name, {"policy.form": "rule", "rule": {"model": "fixed_effort", "effort": effort}})
    assert as_rule.simulate().summary["objective"] == approx(objective, rel=2e-3)


def test_a_given_effort_is_told_of_a_floor_that_it_breaks_after_the_tail():
    (floor,) = [one for one in load("floor_broken_after_tail").simulate(effort=0.03697).checks if one.name == "min_ssb"]
    assert (floor.status, floor.detail) == ("failed", "first broken in year 120")


@pytest.mark.parametrize("form", ["path", "rule"])
def test_paths_and_rules_keep_the_floor_for_ever(form):
    changes = {"policy.form": form, "solver.starts": 1, "objective.years": 5, "rule": {"model": "fixed_effort"}}
    problem = load("floor_broken_after_tail", changes)
    summary = problem.solve().summary
    assert summary.get("tail_effort", summary.get("effort")) <= 0.028127 * (1 + 1e-4)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("changes", "key", "value"),
    [
        ({}, "limits.min_ssb", 80.0),
        (
            {"limits.min_ssb": None, "stock.scale.initial": 0.05, "objective.discount_rate": 0.01},
            "limits.max_catch",
            2.0,
        ),
    ],
)
def test_a_limit_that_binds_only_in_equilibrium_has_its_slope_as_price(changes, key, value):
    problem = load("floor_broken_after_tail", changes | {key: value})
    low, middle, high = (problem.replace({key: value * share}).solve() for share in (0.999, 1, 1.001))
    slope = (high.summary["objective"] - low.summary["objective"]) / (2e-3 * value)
    assert middle.summary[f"shadow_price_{key[7:]}"] == approx(slope, rel=1e-3) and abs(slope) > 0.1
    assert middle.summary[key[11:]] == approx(value, rel=1e-5)
    assert all(check.passed for check in middle.checks)
    assert optfish.sensitivity(problem, [key])["slope"][0] == approx(slope, rel=1e-3)
    lasting = for_thousands_of_years(problem, middle.summary["effort"])
    assert all(check.passed for check in lasting.checks)


def test_the_most_effort_that_keeps_a_floor():
    one_age = {
        "table": {"age": [1], "weight": [1.0], "maturity": [1.0], "selectivity": [1.0]},
        "natural_mortality": 0.2,
    }
    problem = optfish.AgeStructured(
        stock=one_age, recruitment={"model": "beverton_holt", "a": 2, "b": 3}, objective={"maximize": "yield"}
    )
    # At a floor of 1, recruits are 0.5, so half of the stock must survive each year.
    assert most_effort_above_floor(parameters_of(problem), 1.0) == approx(np.log(2) - 0.2)
    # Recruits 4 S^2 / (1 + S^2) are at most twice S, at S = 1. A lower floor allows no more than that stock does.
    depensatory = problem.replace({"recruitment": lambda ssb: ssb**2 / (1 + ssb**2)})
    assert most_effort_above_floor(parameters_of(depensatory), 0.3) == approx(np.log(2) - 0.2)


def test_a_floor_above_every_equilibrium_is_refused():
    problem = load("floor_broken_after_tail", {"stock.scale.initial": 30, "policy.min_effort": 0.029})
    with pytest.raises(optfish.InfeasibleError, match="min_ssb = 80 cannot be kept"):
        problem.solve()


def test_a_chaotic_stock_gets_an_error_that_names_the_cycles():
    changes = {"recruitment.a": 200.0, "policy.max_effort": 0.3, "cost.per_effort": 0, "objective.discount_rate": 0.05}
    problem = load("ricker_cycles_stall", changes | {"stock.scale.initial": 0.5, "solver.max_iterations": 30})
    with pytest.raises(optfish.NotSolvedError, match=r"cycles between [\d.e-]+ and \d+") as caught:
        problem.replace({"solver.starts": 1}).solve()
    assert caught.value.status == "cycles"


def test_without_discounting_the_note_says_which_years_count():
    problem = load("floor_broken_after_tail", {"objective.discount_rate": 0})
    solution = problem.solve()
    profit = for_thousands_of_years(problem, solution.summary["effort"]).tables["years"]["profit"]
    assert solution.summary["objective"] == approx(profit[:120].sum())
    assert solution.summary["effort"] == approx(0.028127, abs=1e-6)
    assert "the 100 years after it" in solution.notes[0]


def test_a_users_model_whose_tail_is_too_short_says_how_to_lengthen_it():
    problem = load("small_stock", {"limits.min_ssb": None, "objective.terminal": None, "policy.form": "constant"})
    problem = problem.replace({"objective.discount_rate": 0.01, "policy.max_effort": 5})

    def near_collapse(problem):
        model = problem.build()
        model.effort.fix(optfish.refpoints(problem).tables["points"].set_index("name")["effort"]["f_crash"] * 0.97)
        return problem.solve(model)

    with pytest.raises(optfish.NotSolvedError, match=r"Set objective.tail_years = \d+") as caught:
        near_collapse(problem)
    years = int(str(caught.value).split("tail_years = ")[1].split(",")[0])
    solution = near_collapse(problem.replace({"objective.tail_years": years}))
    true = for_thousands_of_years(problem, solution.summary["effort"]).summary["objective"]
    assert solution.summary["objective"] == approx(true, rel=1e-5)


def test_the_limit_on_change_lapses_after_a_closure():
    problem = load("reopen_after_closure", {"solver.starts": 1})
    solution = problem.solve()
    catch = solution.tables["years"]["catch"]
    opening = int((catch > 0).argmax())
    assert opening > 0 and "closed in years 0, 1" in " ".join(solution.notes)
    assert catch[opening:].pct_change().abs().max() <= 0.2 + 1e-6
    for year in opening - 1, opening, opening + 1:
        model = problem.build()
        for closed in range(year):
            model.effort[closed].fix(0)
        value = problem.solve(model).summary["objective"]
        assert (
            value == approx(solution.summary["objective"])
            if year == opening
            else 0 < value < solution.summary["objective"]
        )


def test_a_closure_imposed_on_the_model_does_not_close_the_other_years():
    problem = load("reopen_after_closure", {"limits.previous_catch": 20.0, "solver.starts": 1})
    model = problem.build()
    model.closure = pyo.Constraint(expr=model.catch[5] <= 0)
    catch = problem.solve(model).tables["years"]["catch"]
    assert catch[5] == 0 and catch[4] >= 20 * 0.8**5 - 1e-6 and catch[6] > 50


def test_pulses_and_a_mined_stock_are_noted():
    notes = " ".join(load("small_stock", {"limits.min_ssb": None}).solve().notes)
    assert "last years mine the stock" in notes and "fishes in pulses" in notes


def test_initial_recruits_far_from_the_curve_are_noted():
    problem = load("other_beverton_holt_form")
    assert "320 times the most that the recruitment curve gives" in problem.solve().notes[0]
    meant = problem.replace({"recruitment.a": 1000, "recruitment.b": 400})
    assert not meant.solve().notes
    assert "a tiny share" in meant.replace({"recruitment.a": 1e6}).simulate(effort=0.1).notes[0]


def test_a_rule_is_refined_at_every_competitive_peak():
    summary = load("rule_wrong_peak").solve().summary
    assert summary["rule_level"] == approx(0.14, abs=0.002)
    assert 3.19486e14 <= summary["objective"] <= 3.196e14


@pytest.mark.thorough
@pytest.mark.parametrize("floor", [210_000, 250_000])
def test_replanning_does_not_pass_a_floor_at_too_high_a_risk(floor):
    with pytest.raises(optfish.VerificationError, match=r"min_ssb: .* above risk.allowed") as caught:
        load("replan_risk_verified", {"limits.min_ssb": floor}).solve()
    assert caught.value.solution.summary["risk"] > 0.05


def test_replanning_aims_above_a_floor_to_keep_its_risk():
    noise = {"model": "lognormal", "cv": 0.5, "replicates": 3}
    changes = {"policy.form": "replan", "policy.lookahead": 5, "objective.years": 6, "noise": noise}
    solution = load("small_stock", changes | {"stock.table.maturity": [1.0] * 6}).solve()
    assert solution.summary["risk"] == 0 and solution.tables["replicates"]["lowest_ssb"].min() >= 2500
    assert "above limits.min_ssb" in " ".join(solution.notes)


def test_a_steady_state_that_a_larger_effort_beats_is_passed_over():
    problem = load("steady_state_no_fishing")
    summary = problem.solve().summary
    assert 0.71 < summary["effort"] < 0.893  # between the undiscounted optimum and the best constant effort
    assert summary["objective"] == approx(35.39, rel=0.03)


def test_an_unstable_steady_state_says_so():
    solution = load("steady_state_unstable").solve()
    assert solution.summary["ssb"] == approx(306.8, abs=0.05)
    assert "unstable" in solution.notes[0] and "between 7.975 and 789.7" in solution.notes[0]
    assert any(
        note.startswith("At f_mey: This steady state is unstable") for note in optfish.refpoints(solution.problem).notes
    )
    stable = load("steady_limit_price_not_slope").solve()
    assert stable.checks[-1].detail.startswith("stable") and "unstable" not in " ".join(stable.notes)


def test_a_limits_price_in_a_discounted_steady_state_is_the_level_value_of_moving_it():
    problem = load("steady_limit_price_not_slope")
    steady = problem.solve()
    assert "not the change in steady profit" in steady.notes[-1]
    start = {"stock.initial": steady.tables["ages"]["numbers"], "policy.form": "path", "objective.years": 40}
    path = problem.replace(start | {"limits.min_ssb_from_year": 1, "solver.starts": 1, "policy.max_effort": 0.6})
    values = [path.replace({"limits.min_ssb": floor}).solve().summary["objective"] for floor in (150.0, 150.1)]
    level = (values[1] - values[0]) / 0.1 * 0.2  # a yearly amount from year 1 on
    assert steady.summary["shadow_price_min_ssb"] == approx(level, rel=0.02)


def test_fmsy_at_the_corner_of_a_hockey_stick():
    points = optfish.refpoints(load("fmsy_at_a_corner"))
    assert points.summary["f_msy"] == approx(points.summary["f_crash"], rel=1e-6)
    assert points.summary["ssb_msy"] == approx(4e6 / 28, rel=1e-6)
    assert "f_msy (0.0722) equals f_crash" in points.notes[0]


def test_early_catches_may_exceed_what_the_floor_allows_for_ever():
    limits = {"min_ssb": 3000.0, "max_catch_change": 0.2, "previous_catch": 1100.0}
    solution = load("small_stock", {"limits": limits, "objective.terminal": None}).solve()
    assert solution.tables["years"]["catch"][0] >= 880 - 1e-6


def test_a_late_opening_is_found_when_every_early_one_is_worthless():
    problem = load("rebuilding_fast")
    assert problem.solve().summary["objective"] == approx(1014.69, abs=0.01)
    model = problem.build()
    model.slack = pyo.Constraint(expr=model.catch[5] <= 1000)
    assert problem.solve(model).summary["objective"] == approx(1014.69, abs=0.01)


def test_a_steady_tail_that_costs_much_is_noted():
    limits = {"min_ssb": 300.0, "max_catch": 50.0}
    short = load("rebuilding_fast", {"stock.initial": None, "limits": limits}).solve()
    long = short.problem.replace({"objective.years": 60}).solve()
    assert long.summary["objective"] > 1.02 * short.summary["objective"]
    assert ["longer objective.years" in " ".join(one.notes) for one in (short, long)] == [True, False]


def test_the_price_of_a_floor_that_allows_no_fishing_is_marked_as_unchecked():
    problem = load("small_stock", {"limits": None, "policy.form": "steady_state"})
    unfished = optfish.refpoints(problem).summary["ssb_unfished"]
    biomass = optfish.load("schaefer")
    full = {"limits.min_biomass": biomass.stock.capacity, "stock.initial": None, "objective.discount_rate": 0.05}
    for solution in (
        problem.replace({"limits.min_ssb": unfished * (1 - 1e-9)}).solve(),
        biomass.replace(full | {"objective.terminal": None}).solve(),
    ):
        (check,) = [check for check in solution.checks if check.name == "limit_prices"]
        assert check.status == "not_run" and "not unique" in check.detail
