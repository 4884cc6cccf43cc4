"""Conventions of the age-structured kind, and the faults that such models are prone to."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import optfish
from optfish import curves
from optfish.kinds.age_structured.view import AgeStructuredPresenter
from optfish.problems.age_structured.parameters import parameters_of
from optfish.problems.age_structured.per_recruit import per_recruit

FORMS = ["constant", "path", "steady_state"]


def tiny(ages=(1, 2, 3), **changes):
    ones = [1.0] * len(ages)
    problem = optfish.AgeStructured(
        stock={"table": {"age": ages, "weight": ones, "maturity": ones, "selectivity": ones}, "natural_mortality": 0.2},
        recruitment=curves.ConstantRecruitment(a=1),
        objective={"maximize": "yield", "years": 12},
        policy={"form": "constant"},
    )
    return problem.replace({key.replace("__", "."): value for key, value in changes.items()})


def both(problem, effort):
    """One effort, by the simulator and by the model."""
    pinned = problem.replace({"policy.min_effort": effort, "policy.max_effort": effort})
    return problem.simulate(effort=effort), pinned.solve()


@pytest.mark.parametrize("form", FORMS)
def test_the_plus_group_is_the_same_everywhere(form):
    expected, problem = [1, 0.818731, 3.697925], tiny(policy__form=form)
    parameters = parameters_of(problem)
    assert per_recruit(parameters.stock, parameters.fleet, 0.0).numbers == pytest.approx(expected, abs=1e-6)
    for solution in both(problem, 0.0):
        assert list(solution.tables["ages"]["numbers"][-3:]) == pytest.approx(expected, abs=1e-6)


def test_the_lag_follows_the_first_age():
    problem = tiny((3, 4, 5), recruitment={"model": "beverton_holt", "a": 2, "b": 3}, policy__form="path")
    effort = np.where(np.arange(12) == 5, 1.0, 0.0)
    model = problem.build()
    for year, value in enumerate(effort):
        model.effort[year].fix(value)
    for solution in problem.simulate(effort=effort), problem.solve(model):
        recruits = solution.tables["years"]["recruits"]
        assert np.flatnonzero(abs(recruits / recruits[0] - 1) > 1e-7)[0] == 9


def test_spawning_before_year_0_can_be_given():
    problem = tiny((3, 4, 5), recruitment={"model": "beverton_holt", "a": 2, "b": 3}, stock__earlier_ssb=[1, 3])
    for solution in both(problem, 0.1):
        assert list(solution.tables["years"]["recruits"][1:3]) == pytest.approx([0.5, 1.0])


def test_fish_that_spawn_at_age_0_are_treated_alike_everywhere():
    problem = tiny((0, 1, 2), recruitment={"model": "beverton_holt", "a": 2, "b": 1}, objective__years=150)
    solutions = [*both(problem, 0.3), both(problem.replace({"policy.form": "steady_state"}), 0.3)[1]]
    spawners = 1 / (1 - np.exp(-0.5))
    assert [solution.summary["ssb"] for solution in solutions] == pytest.approx([2 * spawners - 1] * 3)


def test_the_time_of_spawning():
    problem = tiny((1,), stock__initial=1000, stock__f_before_spawning=0.25, stock__m_before_spawning=0.5)
    for solution in both(problem, 0.4):
        assert solution.tables["years"]["ssb"][0] == pytest.approx(818.731, abs=1e-3)


def test_f_is_a_rate_and_not_a_share():
    for solution in both(tiny((1,), stock__initial=1000), 0.5):
        assert solution.tables["years"]["catch"][0] == pytest.approx(359.58, abs=1e-2)


@pytest.mark.parametrize(
    ("method", "label", "expected"),
    [("plain", "plain", 0.3), ("weighted", "by numbers", 0.122), ("apical", "apical", 0.5)],
)
def test_mean_f_says_which_it_is(method, label, expected):
    problem = tiny(stock__initial=[1000, 100, 10], stock__table__selectivity=[0.1, 0.3, 0.5], mean_f__method=method)
    assert problem.simulate(effort=1).tables["years"]["mean_f"][0] == pytest.approx(expected, abs=1e-3)
    assert label in AgeStructuredPresenter(problem).quantity("mean_f").label


def test_per_recruit_values_of_an_ices_course():
    problem = optfish.AgeStructured(
        stock={
            "table": {"age": range(9), "selectivity": np.array([25, 76, 327, 238, 465, 255, 58, 40, 118]) / 465},
            "natural_mortality": 0.2,
            "plus_group": False,
        },
        growth=curves.VonBertalanffy(asymptotic_length=70, k=0.2),
        weight=curves.Allometric(coefficient=0.0059, exponent=3.13),
        maturity=curves.KnifeEdge(first_age=3),
        recruitment=curves.ConstantRecruitment(a=1),
        objective={"maximize": "yield", "discount_rate": 0},
        policy={"form": "steady_state"},
    )
    assert problem.simulate(effort=0).summary["ssb"] == pytest.approx(1764.324, abs=1e-3)
    for solution in both(problem, 0.1):
        assert [solution.summary["catch"], solution.summary["ssb"]] == pytest.approx([51.85808, 1371.21917], abs=1e-5)
    assert problem.solve().summary["effort"] == pytest.approx(0.558, abs=1e-3)


def test_500_years_at_our_fmsy_yield_our_msy(benchmark):
    problem = benchmark.replace({"objective.maximize": "yield", "objective.discount_rate": 0, "objective.years": 500})
    msy = problem.replace({"policy.form": "steady_state"}).solve().summary
    assert problem.simulate(effort=msy["effort"]).tables["years"]["catch"][499] == pytest.approx(msy["catch"], rel=1e-6)
    search = minimize_scalar(lambda effort: -problem.simulate(effort=effort).summary["catch"], bounds=(0.05, 0.6))
    assert msy["effort"] == pytest.approx(search.x, abs=1e-4)


def test_by_default_the_end_of_the_horizon_is_not_mined(benchmark):
    lasting = benchmark.replace({"objective.terminal": None})
    brief, long = (lasting.replace({"objective.years": years}).solve() for years in (40, 80))
    np.testing.assert_allclose(brief.tables["years"]["effort"][:20], long.tables["years"]["effort"][:20], rtol=1e-4)
    assert brief.tables["years"]["effort"][39] == pytest.approx(0.214959, rel=0.02)
    assert brief.summary["objective"] == pytest.approx(88.732277, rel=1e-6)
    assert benchmark.replace({"objective.years": 40}).solve().tables["years"]["effort"][39] > 0.5


def test_the_table_adds_up_to_the_objective(short):
    solution = short.replace({"objective.terminal": "steady_state"}).solve()
    years, summary = solution.tables["years"], solution.summary
    assert years["profit"] @ 1.05 ** -years["year"] + summary["terminal_value"] == pytest.approx(summary["objective"])
    again = solution.problem.simulate(effort=years["effort"], tail_effort=summary["tail_effort"])
    assert again.summary["objective"] == pytest.approx(summary["objective"], rel=1e-9)


@pytest.mark.parametrize("form", FORMS)
def test_an_unprofitable_fishery_is_left_alone(short, backend, form):
    solution = short.replace({"cost.per_catch": 50, "policy.form": form, "solver.name": backend}).solve()
    assert solution.tables["years"]["effort"].between(0, 1e-7).all()
    assert all(table.notna().all().all() for table in solution.tables.values())
    assert "best effort is zero" in solution.notes[0]


@pytest.mark.parametrize("form", FORMS)
def test_units_do_not_change_the_answer(short, form):
    large = short.replace({"policy.form": form, "limits.min_ssb": 17})
    fish, gram, money = 1e9, 1e3, 1e9  # from billions of fish, kilograms and billions
    price = money / (fish * gram)
    small = large.replace(
        {
            "stock.scale.weight": gram,
            "recruitment": {"model": "beverton_holt", "a": 190 * fish, "b": 5.1 * fish * gram},
            "price": {"model": "linear", "level": 2.5 * price, "slope": 2.47 * price, "pivot": 0.295 * gram},
            "cost": {"per_catch": 0.7 * price, "per_effort_squared": 5 * money},
            "limits.min_ssb": 17 * fish * gram,
        }
    ).solve()
    large = large.solve()
    np.testing.assert_allclose(small.tables["years"]["effort"], large.tables["years"]["effort"], rtol=1e-8)
    prices = small.tables["ages"]["shadow_price"], large.tables["ages"]["shadow_price"] * money / fish
    np.testing.assert_allclose(*prices, rtol=1e-7)
    assert small.summary["shadow_price_min_ssb"] == pytest.approx(large.summary["shadow_price_min_ssb"] * price)


@pytest.mark.parametrize("form", ["constant", "path"])
@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("limits.min_ssb", 18),
        ("limits.max_catch", 3),
        ("limits.max_catch_change", 0.1),
        ("policy.max_effort", 0.2),
        ("policy.min_effort", 0.4),
    ],
)
def test_the_price_of_a_limit_is_the_slope_of_the_objective(short, form, key, value):
    low, middle, high = (
        short.replace({"policy.form": form, key: value * share}).solve().summary for share in (0.9999, 1, 1.0001)
    )
    slope = (high["objective"] - low["objective"]) / (2e-4 * value)
    assert abs(slope) > 0.01
    assert middle[f"shadow_price_{key.split('.')[1]}"] == pytest.approx(slope, rel=1e-3)


def test_under_a_limit_the_price_of_a_fish_is_found_again_by_solving(short, backend):
    problem = short.replace({"limits.min_ssb": 18, "limits.max_catch": 6, "solver.name": backend})
    solution = problem.solve()
    first = solution.tables["ages"].query("year == 0")
    low, high = (
        problem.replace({"stock.initial": first["numbers"] + step * (first["age"] == 7)}).solve().summary["objective"]
        for step in (-0.01, 0.01)
    )
    assert first["shadow_price"][6] == pytest.approx((high - low) / 0.02, rel=1e-4)


def test_a_floor_holds_unscaled():
    changes = {"policy.form": "path", "objective.years": 40, "limits.min_ssb": 1e9, "solver.starts": 2}
    ssb = optfish.load("herring").replace(changes).solve().tables["years"]["ssb"]
    assert 1e9 - 1 <= ssb.min() <= 1e9 + 100


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"limits.min_ssb": 50}, r"min_ssb = 50 .* year 0"),
        ({"limits.min_ssb": 50, "policy.form": "steady_state"}, r"min_ssb = 50 .* year 0"),
        ({"limits.min_ssb": 25, "policy.min_effort": 0.3}, r"min_ssb = 25 .* year 2"),
        ({"limits.min_ssb": 20, "stock.scale.initial": 0.3}, r"year 0.*min_ssb_from_year = \d"),
        ({"limits.max_catch": 1, "policy.min_effort": 0.3}, r"max_catch = 1 .* year 0"),
        ({"limits.max_catch_change": 0.1, "limits.previous_catch": 100}, r"max_catch_change .* year 0"),
        ({"limits.max_catch_change": 0.01, "limits.previous_catch": 10}, r"max_catch_change .* year \d"),
        (
            {"limits.max_catch_change": 0.01, "limits.previous_catch": 5, "limits.min_ssb": 25},
            r"limits\.\w+ .* year \d",
        ),
    ],
)
def test_an_impossible_limit_is_named_with_its_year(short, changes, words):
    with pytest.raises(optfish.InfeasibleError, match=words):
        short.replace(changes).solve()


def test_one_iteration_gives_an_error_and_no_solution(short, backend):
    with pytest.raises(optfish.NotSolvedError, match="max_iterations") as caught:
        short.replace({"solver.max_iterations": 1, "solver.name": backend}).solve()
    assert caught.value.status == "iteration_limit"


def test_where_extinction_pays_there_is_no_steady_state():
    changes = {"policy.form": "steady_state", "objective.discount_rate": 1, "price.strength": 0}
    with pytest.raises(optfish.NotSolvedError, match="extinction"):
        optfish.load("herring").replace(changes).solve()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "changes",
    [
        {"objective.years": 1},
        {"objective.years": 2, "recruitment.lag": 5},
        {"objective.years": 1, "objective.terminal": "steady_state"},
        {"stock.natural_mortality": [0.0] + [0.2] * 14},
        {"stock.initial": [100] + [0] * 14},
        {"policy.max_effort": 0},
        {"limits.max_catch": 0},
        {"limits.min_ssb": 0},
        {"limits.max_catch_change": 0},
        {"price": {"model": "constant", "level": 0}},
        {"demand": {"model": "isoelastic", "reference_catch": 2, "flexibility": 0.5}, "cost.per_catch": 0},
    ],
    ids=str,
)
def test_edge_cases_solve_and_verify(short, form, changes):
    assert short.replace({**changes, "policy.form": form}).solve().verified


def test_prices_by_weight_class_and_by_table_agree(short):
    classes = short.replace({"price": {"model": "weight_classes", "boundaries": [0.2], "prices": [1, 3]}})
    listed = short.replace({"price": {"model": "table"}, "stock.table.price": [1] * 6 + [3] * 9})
    assert classes.solve().summary == listed.solve().summary


def test_a_demand_curve_lowers_the_price_of_a_large_catch():
    problem = tiny((1,), stock__initial=1000, price={"model": "constant", "level": 2}, objective__maximize="profit")
    problem = problem.replace({"demand": {"model": "linear", "reference_catch": 200, "flexibility": 0.5}})
    for solution in both(problem, 0.5):
        assert solution.tables["years"]["profit"][0] == pytest.approx(2 * 359.582 * (1.5 - 359.582 / 400), rel=1e-5)


@pytest.mark.parametrize("form", FORMS)
def test_curves_of_the_users_own(short, form):
    problem = short.replace({"policy.form": form})
    own = {"recruitment": lambda ssb: 190 * ssb / (5.1 + ssb), "price": lambda w: 2.5 + 2.47 * (w - 0.295) / 0.295}
    assert problem.replace(own).solve().summary["objective"] == pytest.approx(problem.solve().summary["objective"])


def test_a_curve_that_the_model_cannot_take_says_why(short):
    with pytest.raises(optfish.InputError, match="custom curve"):
        short.replace({"recruitment": lambda ssb: 150.0 if ssb > 5 else 30 * ssb}).solve()


def test_problems_are_immutable(short):
    with pytest.raises(ValueError, match="frozen"):
        short.objective.years = 3
    assert short.replace({"objective.years": 3}) != short
    assert short.replace({"objective.years": 3}).replace({"objective.years": 30}) == short
