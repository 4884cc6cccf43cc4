"""The Gordon-Schaefer model against its closed forms."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from stocks import random_biomass

import optfish
from optfish.formulations.biomass import equations

STEADY = {"policy.form": "steady_state"}
R, K, C = 0.71, 80.5, 17.5


@pytest.fixture(scope="module")
def schaefer():
    return optfish.load("schaefer")


def exact_objective():
    """Full catch down to 49, a steady stretch, and full catch down to the best last stock."""

    def under_full_catch(low, high):
        return [
            quad(lambda x, f=f: f(x) / (20 - R * x * (1 - x / K)), low, high)[0]
            for f in (np.ones_like, lambda x: 20 * (1 - C / x))
        ]

    def value(last):
        years, profit = under_full_catch(last, 70)
        return profit + (10 - years) * (1 - C / 49) * R * 49 * (1 - 49 / K)

    return -minimize_scalar(lambda last: -value(last), bounds=(25, 40), options={"xatol": 1e-8}).fun


def test_bang_and_singular_arcs_come_out_clean(schaefer, backend):
    solution = schaefer.replace({"solver.name": backend}).solve()
    arcs, path = solution.tables["arcs"], solution.tables["path"]
    assert solution.summary["objective"] == pytest.approx(106.9060, rel=1e-5) == exact_objective()
    assert list(arcs["arc"]) == ["full", "singular", "full"]
    assert list(arcs["end"]) == pytest.approx([2.370, 6.989, 10], abs=2e-3)
    assert path["biomass"].iloc[-1] == pytest.approx(31.115, rel=2e-4)
    singular = path[path["time"].between(2.5, 6.8)]
    np.testing.assert_allclose(
        singular[["biomass", "catch", "shadow_price"]],
        [[49, R * 49 * (1 - 49 / K), 1 - C / 49]] * len(singular),
        rtol=1e-3,
    )
    assert path["catch"].diff().abs().sum() == pytest.approx(
        2 * (20 - singular["catch"].mean()), rel=2e-3
    )  # no chatter


@pytest.mark.parametrize(("rate", "biomass"), [(0, 49.00), (0.05, 47.22), (0.1, 45.51), (0.2, 42.35)])
def test_the_golden_rule_and_the_reference_points(schaefer, rate, biomass):
    summary = schaefer.replace(STEADY | {"objective.discount_rate": rate}).solve().summary
    half = C / K + 1 - rate / R
    assert summary["biomass"] == pytest.approx(K / 4 * (half + np.sqrt(half**2 + 8 * C * rate / (K * R))), rel=1e-8)
    assert summary["biomass"] == pytest.approx(biomass, abs=5e-3)
    assert summary["shadow_price"] == pytest.approx(1 - C / summary["biomass"])
    points = [summary[name] for name in ("msy", "msy_biomass", "mey_biomass", "open_access_biomass")]
    assert points == pytest.approx([R * K / 4, K / 2, (K + C) / 2, C])


@pytest.mark.parametrize(
    ("growth", "share"),
    [({"model": "fox"}, 1 / np.e), ({"model": "pella_tomlinson", "shape": 2}, 3**-0.5), (lambda u: 1 - u**2, 3**-0.5)],
)
def test_other_growth_curves(schaefer, growth, share):
    assert schaefer.replace({"growth": growth}).solve().summary["msy_biomass"] == pytest.approx(K * share)


def test_late_years_are_seen_and_the_end_is_not_mined(schaefer):
    problem = schaefer.replace({"objective": {"discount_rate": 0.2, "years": 300}, "stock.initial": 10})
    solution = problem.solve()
    late = solution.tables["path"].query("time > 10")
    np.testing.assert_allclose(late["biomass"], 42.35, rtol=1e-3)
    np.testing.assert_allclose(late["shadow_price"], 1 - C / 42.35, rtol=1e-3)
    assert list(solution.tables["arcs"]["arc"]) == ["rest", "singular"]
    assert problem.replace({"objective.years": 8}).solve().summary["objective"] == pytest.approx(
        solution.summary["objective"], rel=1e-4
    )


@pytest.mark.parametrize(
    ("method", "order", "counts"), [("collocation", 2, (20, 80, 640)), ("finite_difference", 1, (100, 400, 3200))]
)
def test_the_error_falls_at_the_stated_order(schaefer, method, order, counts):
    smooth = schaefer.replace({"cost.per_effort_squared": 20, "limits": None, "grid.method": method})
    solutions = [smooth.replace({"grid.elements": count}).solve() for count in counts]
    coarse, fine, best = (one.solver.get("model_objective", one.summary["objective"]) for one in solutions)
    assert np.log(abs((coarse - best) / (fine - best))) / np.log(4) == pytest.approx(order, abs=0.35)


def test_the_two_methods_agree(schaefer):
    assert optfish.compare(schaefer, {"grid.method": ["collocation", "finite_difference"]})["gap"].max() < 5e-3


@pytest.mark.parametrize("changes", [STEADY, {"objective.terminal": None}])
def test_where_extinction_is_optimal_it_says_so(schaefer, changes):
    solution = schaefer.replace(
        changes | {"cost.per_effort": 0, "objective.discount_rate": 0.9, "objective.years": 20}
    ).solve()
    assert solution.summary["extinction"] and solution.notes[0].startswith("Extinction is optimal")
    assert solution.tables["path"]["biomass"].iloc[-1] < 1e-4


@pytest.mark.parametrize("changes", [{}, STEADY])
def test_no_viable_fishing_gives_zero_effort(schaefer, changes):
    solution = schaefer.replace(changes | {"cost.per_effort": 100}).solve()
    assert not solution.tables["path"]["effort"].any() and "No fishing pays" in solution.notes[0]


@pytest.mark.parametrize(
    ("key", "value"), [("limits.min_biomass", 55), ("limits.max_catch", 18), ("policy.max_effort", 0.35)]
)
def test_the_price_of_a_limit_is_the_slope_of_the_objective(schaefer, key, value):
    results = optfish.frontier(schaefer.replace({"grid.elements": 400}), key, value * np.array([0.99, 1, 1.01]))
    assert np.diff(results["objective"][::2]) / (0.02 * value) == pytest.approx(results["shadow_price"][1], rel=5e-3)


def test_sensitivities_come_from_the_multipliers(schaefer):
    problem = schaefer.replace({"objective.discount_rate": 0.05})
    results = optfish.sensitivity(problem).query("value != 0")
    assert set(results["method"]) == {"multipliers"} and len(results) == 9
    for key, value, slope in results[["parameter", "value", "slope"]].to_numpy():
        low, high = (problem.replace({key: value * share}).solve().summary["objective"] for share in (0.995, 1.005))
        assert slope == pytest.approx((high - low) / (0.01 * value), rel=3e-3), key


def test_simulate_follows_the_closed_form(schaefer):
    path = schaefer.simulate(effort=0.3).tables["path"]
    settled = K * (1 - 0.3 / R)
    np.testing.assert_allclose(
        path["biomass"], settled / (1 + (settled / 70 - 1) * np.exp(-(R - 0.3) * path["time"])), rtol=1e-5
    )
    held = schaefer.replace({"stock.initial": settled, "objective": {"discount_rate": 0.1}}).simulate(effort=0.3)
    assert held.summary["objective"] == pytest.approx(0.3 * (settled - C) / 0.1)


def failed_checks(problem):
    with pytest.raises(optfish.VerificationError) as caught:
        problem.solve()
    return {check.name for check in caught.value.solution.checks if check.status == "failed"}


@pytest.mark.parametrize(
    ("changes", "checks"), [({}, {"optimum", "steady_state", "reference_points"}), (STEADY, {"optimum", "prices"})]
)
def test_the_optimum_of_another_cost_is_refuted(schaefer, monkeypatch, changes, checks):
    monkeypatch.setattr(equations, "profit", lambda fishery, catch, effort: catch - 22 * effort)
    assert checks <= failed_checks(schaefer.replace(changes | {"grid.elements": 50}))


@pytest.mark.parametrize("first", [0, 100])
@pytest.mark.thorough
def test_99_percent_of_random_stocks_solve_and_verify(first):
    failures = {}
    for seed in range(first, first + 100):
        try:
            assert (random_biomass(seed).solve().tables["path"]["biomass"] >= 0).all()
        except (optfish.NotSolvedError, optfish.VerificationError) as error:
            failures[seed] = str(error)
    assert len(failures) <= 1, failures


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"stock.growth_rate": 0}, optfish.InputError, "stock.growth_rate"),
        ({"price": None}, optfish.InputError, "needs a price"),
        ({"growth": lambda u: 2 - u}, optfish.InputError, "0 at it"),
        ({"objective.years": 9000}, optfish.InputError, "past the limit"),
        ({"limits.min_biomass": 75}, optfish.InfeasibleError, "time 0"),
        ({"limits.min_biomass": 90}, optfish.InfeasibleError, "above the capacity"),
    ],
)
def test_impossible_parameters(schaefer, changes, error, words):
    with pytest.raises(error, match=words):
        schaefer.replace(changes).solve()


def test_a_constraint_of_the_users_own(schaefer):
    model = schaefer.build()
    model.legacy = pyo.Constraint(expr=model.biomass[model.steps.last()] >= 60)
    assert schaefer.solve(model).summary["final_biomass"] == pytest.approx(60)


def test_the_fit_recovers_a_stock_that_is_logistic():
    """One age that spawns and dies, fished so lightly that its yield curve is a parabola."""
    stock = {"table": {"age": [1], "weight": [1], "maturity": [1], "selectivity": [1]}, "natural_mortality": 0.0}
    aged = optfish.AgeStructured(
        stock=stock | {"plus_group": False, "f_before_spawning": 1},
        recruitment={"model": "beverton_holt", "a": 1020, "b": 1000},
        objective={"maximize": "yield"},
    )
    fitted = optfish.fit_biomass(aged).stock
    collapse = brentq(lambda effort: 1020 - 1000 * np.exp(effort), 0, 1)
    assert [fitted.growth_rate, fitted.capacity] == pytest.approx([collapse, 20], rel=0.01)


def test_the_cost_of_ignoring_age(own_stock, cli):
    cli("fit-biomass", "benchmark.toml", "fitted.toml", "--growth", "pella_tomlinson")
    cells = cli("compare", "benchmark.toml", "fitted.toml", "--json").document["tables"]["regret"]
    shares = dict(zip(zip(cells["policy"], cells["assumptions"], strict=True), cells["share"], strict=True))
    assert 0 < shares["fitted.toml", "benchmark.toml"] < 0.2
    assert "age_structured" in cli("fit-biomass", "schaefer", "other.toml", code=2).stderr
