"""A user's own equations, against closed forms, published values, dynamic programming and the other kinds."""

import literature_models as models
import numpy as np
import pyomo.environ as pyo
import pytest
from locations import TESTS

import optfish


def load(name, changes=None):
    return optfish.load(TESTS / "problem_files" / "equations" / f"{name}.toml").replace(changes or {})


def test_irreversible_investment(backend):
    assert load("capital").solve().summary["objective"] == pytest.approx(1547.36940, rel=1e-6)
    cheap = load("capital", {"parameters.boat_price": 3, "solver.name": backend, "solver.starts": 1}).solve()
    assert cheap.summary["objective"] == pytest.approx(1996.34379, rel=1e-6)


def test_logarithmic_utility():
    k, solution = 0.6 / 1.05, load("log_utility").solve()
    path = solution.tables["path"][:-1]
    assert solution.summary["objective"] == pytest.approx(-28.7668474, rel=1e-7)
    assert list(path["catch"] / path["stock"]) == pytest.approx((1 - k) / (1 - k ** np.arange(30, 0, -1)), rel=1e-6)
    assert list(path["shadow_price_stock"] * path["catch"]) == pytest.approx(np.ones(30), rel=1e-6)


@pytest.mark.parametrize("changes", [{}, {"states.stock.min": None}])
def test_a_root_implies_the_limit_that_a_user_leaves_out(changes):
    solution = load("log_utility", {"limits.enough_fish": None} | changes).solve()
    assert solution.summary["objective"] == pytest.approx(-28.7668474, rel=1e-7)


def test_its_steady_state_and_its_late_years():
    steady = load("log_utility", {"policy.form": "steady_state"}).solve().summary
    assert (steady["stock"], steady["shadow_price_stock"]) == pytest.approx((0.431959, 1 / steady["catch"]), rel=1e-5)
    assert steady["stable"] and not steady["stable_if_held"]
    long = load("log_utility", {"objective.years": 700, "objective.terminal": "log(stock)", "solver.starts": 1})
    assert list(long.solve().tables["path"]["stock"][50:650]) == pytest.approx([steady["stock"]] * 600, rel=1e-4)


def test_predator_and_prey():
    problem = load("predator_prey")
    assert problem.solve().summary["objective"] == pytest.approx(1.34408, rel=1e-5)
    assert problem.simulate(effort=0).summary["objective"] == pytest.approx(6.062277, rel=1e-6)
    steady = problem.replace({"policy.form": "steady_state", "solver.starts": 1}).solve().summary
    assert (steady["prey"], steady["predator"], steady["stable"]) == pytest.approx((1, 1, True))


def test_the_other_kinds_objectives_are_reached(benchmark):
    own = optfish.load("schaefer").solve().summary["objective"]
    assert models.schaefer().solve().summary["objective"] == pytest.approx(own, rel=1e-4)
    own = benchmark.replace({"objective.years": 50}).solve().summary["objective"]
    assert models.age_structured(benchmark).solve().summary["objective"] == pytest.approx(own, rel=1e-8)


def test_finite_differences_agree_with_collocation():
    fine, rough = models.seasonal().solve(), models.seasonal().replace({"grid.method": "finite_difference"}).solve()
    assert rough.summary["objective"] == pytest.approx(fine.summary["objective"], rel=3e-3)


def test_a_most_rapid_approach_reaches_the_golden_rule():
    open_access, ratio = 35 / (2e-6 * 80.5e6), 0.05 / 0.71
    golden = 80.5e6 / 4 * (open_access + 1 - ratio + np.sqrt((open_access + 1 - ratio) ** 2 + 8 * open_access * ratio))
    middle = models.halibut().solve().tables["path"].query("10 < time < 30")
    assert list(middle["x"]) == pytest.approx([golden] * len(middle), rel=1e-3)
    steady = models.halibut().replace({"policy.form": "steady_state"}).solve()
    assert (steady.summary["x"], steady.summary["shadow_price_x"]) == pytest.approx((golden, 2 - 35e6 / golden))
    assert list(steady.tables["steady_states"]["stable"]) == [False, True]  # the first is extinction


def values_by_dynamic_programming():
    stocks, mortalities = 110 * np.linspace(0, 1, 1501) ** 2, np.linspace(0, 2, 401)
    left = stocks[:, None] * np.exp(-mortalities)
    gains, later = stocks[:, None] - left - 0.5 * mortalities**2, left + 0.2 * left * (left / 20 - 1) * (1 - left / 100)
    values = np.zeros(len(stocks))
    for _ in range(40):
        values = (gains + np.interp(later, stocks, values) / 1.15).max(axis=1)
    return stocks, values


def test_under_depensation_the_better_of_recovery_and_extinction_is_found():
    (stocks, values), fates = values_by_dynamic_programming(), []
    for initial in 15, 25, 30, 31, 32, 33, 34, 70:
        solution = models.depensation(initial).solve()
        assert solution.summary["objective"] == pytest.approx(np.interp(initial, stocks, values), rel=2e-4)
        fates.append(solution.tables["path"]["x"][20] > 20)
    assert fates == sorted(fates) and set(fates) == {False, True}


@pytest.mark.parametrize(
    ("rate", "stable", "reported"),
    [(0.15, [True, True], [False, True]), (0.25, [True, False, True], [True, False, False])],
)
def test_every_steady_state_under_depensation_comes_with_its_stability(rate, stable, reported):
    problem = models.depensation(70, discount_rate=rate)
    solution = problem.replace({"policy.form": "steady_state"}).solve()
    table, path = solution.tables["steady_states"], problem.replace({"objective.years": 60}).solve().tables["path"]
    assert (list(table["stable"]), list(table["reported"])) == (stable, reported)
    assert solution.summary["x"] == pytest.approx(path["x"][30], abs=1e-2)


@pytest.mark.parametrize("model", models.MODELS[2:], ids=lambda model: model.__name__)
def test_a_model_from_the_literature_verifies_with_default_settings(model):
    passed = {check.name for check in model().solve().checks if check.passed}
    assert {"replay_objective", "optimum", "prices"} <= passed


@pytest.mark.parametrize(
    ("problem", "key", "value", "price"),
    [
        (load("capital"), "states.stock.initial", 900, "stock"),
        (load("capital"), "controls.investment.max", 20, "investment.max"),
        (load("capital", {"limits.floor": "stock >= 800"}), "limits.floor", 800, "floor"),
        (load("capital", {"policy.form": "constant"}), "controls.effort.max", 5, "effort.max"),
        (models.fin_whale(), "states.x.final_min", 1.5e5, "x.final"),
        (models.habitat().replace({"objective.years": 30}), "states.x.min", 1.7e6, "x.min"),
        (models.adjustment(), "states.x.final", 5e-3, "x.final"),
    ],
    ids=lambda one: one if isinstance(one, str) else "",
)
def test_a_shadow_price_is_the_slope_that_solving_again_finds(problem, key, value, price):
    low, middle, high = (
        problem.replace({key: value * share, "solver.starts": 1}).solve() for share in (0.998, 1, 1.002)
    )
    slope = (high.summary["objective"] - low.summary["objective"]) / (0.004 * value)
    assert slope != 0 and middle.summary[f"shadow_price_{price}"] == pytest.approx(slope, rel=1e-2)


def test_units_do_not_change_the_answer():
    grams = {"parameters.capacity": 1e9, "states.stock.initial": 9e8, "parameters.effort_cost": 9e5}
    objective = load("capital", grams | {"parameters.boat_price": 6e6}).solve().summary["objective"]
    assert objective == pytest.approx(1547.36940e6, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"objective.maximize": "effort", "limits.fleet": None}, optfish.NotSolvedError, "unbounded.*effort.max"),
        ({"controls.investment.max": None, "objective.terminal": "boats^2"}, optfish.NotSolvedError, "unbounded"),
        (
            {"quantities.price": "log(stock - 950)"},
            optfish.InputError,
            r"at the start, quantities.price needs log\(-50",
        ),
        ({"limits.floor": "stock >= 950"}, optfish.InfeasibleError, "limits.floor cannot be kept"),
        ({"limits.floor": "catch >= 30 * t"}, optfish.InfeasibleError, "limits.* in year"),
    ],
)
def test_a_problem_without_an_answer_says_why(changes, error, message):
    with pytest.raises(error, match=message):
        load("capital", changes | {"solver.starts": 1}).solve()


def test_a_constraint_of_the_users_own_gets_the_price_of_the_same_limit():
    problem = load("capital", {"solver.starts": 1})
    model = problem.build()
    model.cap = pyo.Constraint(range(40), rule=lambda model, t: model.quantity["catch", t] <= 140)
    own, declared = problem.solve(model), problem.replace({"limits.cap": "catch <= 140"}).solve()
    assert own.summary["objective"] == pytest.approx(declared.summary["objective"])
    assert own.tables["constraints"]["shadow_price"].sum() == pytest.approx(
        declared.summary["shadow_price_cap"], rel=1e-4
    )


def test_a_given_policy_is_followed_year_by_year_or_along_lines():
    problem = models.continuous(
        {}, {"x": {"initial": 1, "rate": "u"}}, {"u": {}}, {"maximize": "x", "discount_rate": 0, "years": 2}
    )
    stepped, sloped = (
        problem.simulate(u=[1, -2]).summary,
        problem.simulate(u={"times": [0, 2], "values": [0, 2]}).summary,
    )
    assert (stepped["objective"], stepped["mean_u"], stepped["shadow_price_x"]) == pytest.approx((2.5, -0.5, 2))
    assert (sloped["objective"], sloped["final_x"]) == pytest.approx((2 + 8 / 6, 3))
    with pytest.raises(optfish.InputError, match=r"at time 0, states.stock.next needs \(-0.1\)\^0.6"):
        load("log_utility").simulate(catch=0.3)


def test_the_report_typesets_the_equations_and_a_function_is_saved_by_name(tmp_path):
    changes = {"quantities.price": lambda t: 1.01**t, "states.stock.description": "<b>cod</b>", "solver.starts": 1}
    solution = load("capital", changes).solve()
    saved = optfish.load_solution(solution.save(tmp_path))
    report, source = ((tmp_path / name).read_text(encoding="utf-8") for name in ("report.html", "equations.tex"))
    assert "<mfrac>" in report and "<b>cod" not in report and "ones you meant" in report
    assert r"\mathrm{effort}_{t} &\le \mathrm{boats}_{t}" in source and source == solution.problem.to_latex()
    assert saved.summary == solution.summary and saved.plot("phase_diagram").axes
    with pytest.raises(optfish.InputError, match="was not saved with the problem"):
        saved.problem.solve()


def test_a_comparison_knows_that_less_is_better():
    results = optfish.compare(models.adjustment(), {"policy.form": ["path", "constant"]})
    assert results["gap"][0] == 0 < results["gap"][1] and results.regret.iloc[1, 0] > 0


def test_no_start_is_wasted_on_a_long_horizon():
    solution = optfish.load("investment").replace({"objective.years": 400}).solve()
    assert solution.solver["starts_solved"] == solution.solver["starts"]
    assert solution.summary["objective"] == pytest.approx(2123.41305)
