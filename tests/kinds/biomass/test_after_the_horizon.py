"""A biomass fishery that goes on after its horizon: its value, its policy, and what the user is told."""

import numpy as np
import pyomo.environ as pyo
import pytest
from locations import TESTS
from random_problems.biomass import best_value, true_value
from scipy.integrate import quad
from scipy.optimize import brentq

import optfish
from optfish.kinds.biomass import given_policy

PROBLEMS = TESTS / "problem_files" / "biomass"
R, K, COST = 0.3, 1000.0, 100.0
BASE = optfish.Biomass(
    stock={"growth_rate": R, "capacity": K, "initial": 150.0},
    price={"model": "constant", "level": 1.0},
    cost={"per_effort": COST},
    objective={"discount_rate": 0.05, "years": 10},
)
FREE = {"cost.per_effort": 0}
SATURATING = FREE | {"demand": {"model": "linear", "reference_catch": 10, "flexibility": 2}}


def solved(name):
    return optfish.load(PROBLEMS / f"{name}.toml").solve()


def years_to_grow(rate, start, end):
    return np.log(end / (K - end) * (K - start) / start) / rate


def rest_then_hold(rate, cost, discount, start):
    """The value of resting until the logistic golden rule, and holding it."""
    half = cost / K + 1 - discount / rate
    stock = K / 4 * (half + np.sqrt(half**2 + 8 * cost * discount / (K * rate)))
    profit = (1 - cost / stock) * rate * stock * (1 - stock / K)
    return profit / discount * np.exp(-discount * years_to_grow(rate, start, stock))


def has_note(solution, words):
    return any(words in note for note in solution.notes)


def test_a_capped_stock_is_rebuilt_and_not_mined():
    solution = solved("cap_with_costs")
    assert solution.summary["objective"] == pytest.approx(509.8, rel=2e-4)
    assert solution.tables["path"]["biomass"].is_monotonic_increasing
    assert has_note(solution, "has not settled")


def test_a_stock_is_rebuilt_just_far_enough_to_sustain_its_cap():
    solution, enough = solved("cap_without_costs"), K / 2 * (1 - np.sqrt(1 - 60 / 75))
    exact = 60 / 0.05 * np.exp(-0.05 * years_to_grow(R, 150, enough))
    assert solution.summary["objective"] == pytest.approx(exact, rel=1e-5) == pytest.approx(1055, rel=1e-3)
    assert has_note(solution, "does not pay to go beyond 276") and has_note(solution, "as a fixed quota")


def test_slow_extinction_is_valued_and_followed():
    solution = solved("slow_extinction")
    assert solution.summary["objective"] == pytest.approx(353.0, rel=2e-4)
    assert solution.summary["extinction"] and solution.summary["final_biomass"] < 100


def test_a_slack_floor_does_not_stop_a_fox_stock_from_rebuilding():
    solution, rate, discount = solved("slack_floor"), 0.043, 0.02
    depth = 1 + discount / rate  # -ln(biomass / capacity) at the golden rule
    years = np.log(np.log(K / 60) / depth) / rate
    exact = rate * K * depth * np.exp(-depth) / discount * np.exp(-discount * years)
    assert solution.summary["objective"] == pytest.approx(exact, rel=1e-4) == pytest.approx(537.6, rel=5e-3)
    assert solution.summary["shadow_price_min_biomass"] == 0


def test_fishing_that_begins_long_after_the_horizon_counts():
    solution = solved("long_rebuilding")
    assert solution.summary["objective"] == pytest.approx(rest_then_hold(0.095, 114, 0.1, 12), rel=1e-4)
    assert has_note(solution, "Fishing begins at about time 35") and not has_note(solution, "No fishing pays")


@pytest.mark.parametrize(
    "changes",
    [
        {"objective.years": 0.001},
        {"objective.years": 300},
        {"objective.discount_rate": 1e-6},
        {"stock.initial": 0.01, "objective.discount_rate": 0.2},
        {"grid.method": "finite_difference"},
    ],
    ids=str,
)
def test_the_value_is_that_of_the_infinite_horizon(changes):
    problem = BASE.replace(changes)
    exact = rest_then_hold(R, COST, problem.objective.discount_rate, problem.stock.initial)
    assert problem.solve().summary["objective"] == pytest.approx(exact, rel=2e-4)


@pytest.mark.parametrize(
    "changes",
    [
        SATURATING | {"stock.initial": 300},  # a stock that lies on the grid of the search for a start
        FREE | {"limits.max_catch": 30, "policy.max_effort": 0.1, "objective.discount_rate": 0.003},  # drifts at a cap
        {"stock.initial": 5000, "limits.max_catch": 50},
        {"stock.initial": 900, "limits.min_biomass": 600, "cost.fixed": 80},
        {"policy.max_effort": 0.1, "growth": {"model": "pella_tomlinson", "shape": 3}},
    ],
    ids=str,
)
def test_the_policy_has_the_reported_value_and_none_is_better(changes):
    problem = BASE.replace(changes)
    solution = problem.solve()
    assert solution.summary["objective"] == pytest.approx(true_value(problem, solution), rel=1e-5)
    assert solution.summary["objective"] == pytest.approx(best_value(problem), rel=1e-3)


@pytest.mark.parametrize(("initial", "extinct"), [(100, True), (170, False)])
def test_the_initial_stock_decides_between_extinction_and_survival(initial, extinct):
    problem = BASE.replace(FREE | {"limits.max_catch": 40, "objective.discount_rate": 0.5, "stock.initial": initial})
    solution = problem.solve()
    assert solution.summary["extinction"] == extinct == has_note(solution, "Extinction is optimal from this initial")
    assert solution.summary["objective"] == pytest.approx(best_value(problem), rel=1e-3)


def test_a_fishery_that_never_pays_is_worth_nothing():
    solution = BASE.replace({"cost.per_effort": 2100, "stock.initial": 2000}).solve()
    assert solution.summary["objective"] == solution.summary["tail_effort"] == 0
    assert solution.notes[0] == "No fishing pays: the best effort is zero."
    assert not has_note(solution, "does not pay to go beyond")


@pytest.mark.parametrize("years", [2, 30])
def test_without_discounting_the_years_of_rebuilding_are_lost_wherever_the_horizon_falls(years):
    solution = BASE.replace({"objective.discount_rate": 0, "objective.years": years}).solve()
    best_profit = (1 - COST / 550) * R * 550 * 0.45
    assert solution.summary["objective"] == pytest.approx(best_profit * (years - years_to_grow(R, 150, 550)), rel=1e-4)
    assert has_note(solution, "Without discounting")


def test_without_discounting_a_capped_stock_stops_where_it_can_sustain_the_cap():
    solution = BASE.replace(FREE | {"objective.discount_rate": 0, "limits.max_catch": 60}).solve()
    enough = K / 2 * (1 - np.sqrt(1 - 60 / 75))
    assert solution.summary["objective"] == pytest.approx(60 * (10 - years_to_grow(R, 150, enough)), rel=1e-4)


@pytest.mark.parametrize(
    ("key", "value", "others"),
    [
        ("limits.max_catch", 60, {"objective.discount_rate": 0.002}),
        ("limits.min_biomass", 600, {"stock.initial": 900}),
        ("policy.max_effort", 0.1, {}),
    ],
)
def test_the_price_of_a_limit_counts_the_years_after_the_horizon(key, value, others):
    results = optfish.frontier(BASE.replace(others), key, value * np.array([0.99, 1, 1.01]))
    assert np.diff(results["objective"][::2]) / (0.02 * value) == pytest.approx(results["shadow_price"][1], rel=2e-3)


def test_sensitivities_count_the_years_after_the_horizon():
    slopes = optfish.sensitivity(BASE).set_index("parameter")["slope"]
    step = 1e-6
    by_rate = (rest_then_hold(R, COST, 0.05 + step, 150) - rest_then_hold(R, COST, 0.05 - step, 150)) / (2 * step)
    assert slopes["objective.discount_rate"] == pytest.approx(by_rate, rel=1e-3)
    assert slopes["objective.years"] == 0


def test_simulate_follows_the_tail_effort_for_ever():
    """Resting, and then an effort as large as the growth rate, under which the stock fades as 1 / time."""
    simulated = BASE.replace({"limits.min_biomass": 10}).simulate(effort=0, tail_effort=R)
    rested = brentq(lambda stock: years_to_grow(R, 150, stock) - 10, 150, 999)

    def profit(time):
        return np.exp(-0.05 * (10 + time)) * R * (rested / (1 + R * rested / K * time) - COST)

    assert simulated.summary["objective"] == pytest.approx(quad(profit, 0, np.inf)[0], rel=1e-6)
    assert [check.detail for check in simulated.checks if not check.passed] == ["closest, or worst, in the long run"]


def test_an_undiscounted_simulation_values_its_last_stock_as_a_solve_does():
    problem = BASE.replace({"objective.discount_rate": 0, "objective.years": 2})  # the best policy rests throughout
    simulated, best = problem.simulate(effort=0).summary, problem.solve().summary
    assert simulated["objective"] == pytest.approx(best["objective"], rel=1e-3)


def test_regret_follows_a_policy_through_its_tail():
    problem = BASE.replace({"objective.years": 2, "limits.max_catch": 60})
    results = optfish.compare({"short": problem, "long": problem.replace({"objective.years": 60})})
    assert results.regret.to_numpy() == pytest.approx(np.zeros((2, 2)), abs=1e-4)
    solution = problem.solve()
    replayed = given_policy.policy_value(problem, solution, given_policy.effort_path(solution))
    assert replayed.value == pytest.approx(results["objective"][0], rel=1e-6) and not replayed.broken


def test_the_plots_go_on_past_the_horizon_until_the_stock_settles():
    for years, last_time in (2, years_to_grow(R, 150, 484)), (20, 20):
        lines = BASE.replace({"objective.years": years}).solve().plot("biomass").axes[0].lines
        assert max(line.get_xdata()[-1] for line in lines) == pytest.approx(last_time, rel=0.3)


def test_the_names_of_a_built_model_are_those_of_the_horizon():
    problem = BASE.replace(FREE | {"limits.max_catch": 60, "objective.years": 50})
    model = problem.build()
    assert pyo.value(model.time[model.points.last()]) == pytest.approx(50)
    model.legacy = pyo.Constraint(expr=model.biomass[model.steps.last()] >= 600)
    solution = problem.solve(model)
    assert solution.summary["final_biomass"] == pytest.approx(600)
    assert solution.summary["objective"] == pytest.approx(true_value(problem, solution), rel=1e-4)
    assert {check.name for check in solution.checks if check.status == "not_run"} >= {"optimum", "limit_prices"}


def test_a_cap_that_the_user_tightens_in_the_model_is_kept():
    model = BASE.build()
    model.max_catch.set_value(40)
    assert BASE.solve(model).tables["tail"]["catch"].max() == pytest.approx(40)


def test_an_objective_that_ends_at_the_horizon_has_no_tail():
    model = BASE.build()
    model.objective.deactivate()
    model.last_stock = pyo.Objective(expr=model.biomass[model.steps.last()], sense=pyo.maximize)
    solution = BASE.solve(model)
    assert years_to_grow(R, 150, solution.summary["objective"]) == pytest.approx(10, rel=1e-4)
    assert "tail" not in solution.tables and has_note(solution, "no value to the years after")
