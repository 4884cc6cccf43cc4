"""Harvest rules, random recruitment, the choice of gear, and planning."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx
from stocks import random_managed_stock

import optfish
from optfish.formulations.age_structured import equations
from optfish.kinds.age_structured.optimising import rule_search
from optfish.problems.age_structured.parameters import parameters_of

NOISE = {"model": "lognormal", "cv": 0.6, "replicates": 40}


@pytest.fixture(scope="module", params=["baranov", "cobb_douglas"])
def noisy(request, short):
    changes = {"noise": NOISE, "policy.form": "rule", "rule": {"model": "proportional", "replicates": 40}}
    if request.param == "baranov":
        return short.replace(changes)
    return optfish.load("cod").replace(changes | {"objective.years": 30, "policy.first_age": 7})


@pytest.fixture(scope="module")
def ruled(short):
    return short.replace({"noise": NOISE, "policy.form": "rule", "rule": {"model": "proportional", "replicates": 40}})


def test_a_year_of_cobb_douglas_by_hand():
    problem = optfish.AgeStructured(
        stock={"min_age": 1, "max_age": 2, "death_probability": [0.2, 0.5], "initial": [100, 4]},
        weight=lambda _: 4.0,
        growth=lambda age: age,
        maturity={"model": "knife_edge", "first_age": 2},
        recruitment={"model": "constant", "a": 7},
        harvest={"model": "cobb_douglas", "boats": 3, "effort_elasticity": 0.5, "stock_elasticity": 0.5},
        price={"model": "constant", "level": 2},
        cost={"per_effort": 1},
        objective={"years": 2, "terminal": "none"},
        policy={"max_effort": 9},
    )
    tables = problem.simulate(effort=4).tables
    assert tables["years"].loc[0, ["catch", "profit"]].tolist() == approx([120 + 16, 2 * 136 - 3 * 4])  # all of age 2
    assert tables["ages"]["numbers"][2:].tolist() == approx([7, 0.8 * (100 - 30)])


def test_draws_are_common_seeded_and_fresh(ruled):
    many = ruled.replace({"noise.replicates": 500, "rule.replicates": 500})
    judged = parameters_of(many).judging_draws()
    longer = many.replace({"objective.years": 60, "rule.share": 0.1, "noise.replicates": 600})
    assert (parameters_of(longer).judging_draws()[:30, :500] == judged).all()
    assert [judged.mean(), judged.std()] == approx([1, 0.6], abs=0.03)
    reseeded = many.replace({"solver.seed": 1})
    for other in parameters_of(many).choosing_draws(), parameters_of(reseeded).judging_draws():
        assert abs(np.corrcoef(other.ravel(), judged.ravel())[0, 1]) < 0.03


def test_a_series_is_resampled_and_residuals_take_the_lag(ruled):
    series = ruled.replace({"recruitment": None, "noise": {"model": "series", "values": [50, 150]}})
    assert set(series.simulate(effort=0.1).tables["first_replicate"]["recruits"][1:].round(9)) == {50, 150}
    history = {"year": [3, 1, 2, 4], "ssb": [30, 10, 20, 40], "recruits": [110, 0, 0, 190]}
    curve = {"model": "hockey_stick", "a": 10, "b": 300, "lag": 2}
    around = ruled.replace({"recruitment": curve, "noise": {"model": "residuals", "table": history}})
    assert set(parameters_of(around).judging_draws().ravel()) == {10, -10}


def test_jobs_change_nothing(ruled):
    one, two = (
        optfish.sweep(ruled, {"noise.cv": [0.2, 0.4, 0.6]}, jobs=jobs).drop(columns="seconds") for jobs in (1, 2)
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_the_model_and_the_search_agree(noisy):
    few = noisy.replace({"rule.replicates": 4})
    searched, modelled = few.solve(), few.replace({"rule.method": "sample_average"}).solve()
    assert modelled.summary["rule_level"] == approx(searched.summary["rule_level"], rel=1e-3)
    assert all(check.passed for check in searched.checks + modelled.checks)
    model = few.build()
    model.cautious = pyo.Constraint(expr=model.level <= searched.summary["rule_level"] / 2)
    assert few.solve(model).summary["rule_level"] == approx(searched.summary["rule_level"] / 2)


def test_a_fixed_effort_without_noise_is_the_constant_effort(noisy):
    plain = noisy.replace({"noise": None, "rule": {"model": "fixed_effort"}})
    rule, constant = plain.solve(), plain.replace({"policy.form": "constant"}).solve()
    assert rule.summary["effort"] == approx(constant.summary["effort"], rel=1e-3)
    assert rule.summary["objective"] == approx(constant.summary["objective"], rel=1e-7)
    assert list(rule.tables["ages"]["shadow_price"]) == approx(list(constant.tables["ages"]["shadow_price"]), rel=2e-3)


def test_the_price_of_a_fish_allows_for_the_rule(noisy):
    given = noisy.replace({"rule.share": noisy.solve().summary["rule_level"], "limits.max_catch_change": 0.2})
    ages, numbers = given.simulate().tables["ages"], parameters_of(given).stock.initial
    for age in 2, 6:
        more = 1e-5 * numbers * (np.arange(len(numbers)) == age)
        earlier = {"stock.earlier_ssb": float(numbers @ parameters_of(given).stock.spawning_weight)}
        up, down = (given.replace(earlier | {"stock.initial": numbers + k * more}).simulate() for k in (1, -1))
        slope = (up.summary["objective"] - down.summary["objective"]) / (2 * more[age])
        assert ages["shadow_price"][age] == approx(slope, rel=1e-3)


def test_each_rule_does_what_it_says(noisy):
    def first(rule):
        return (
            noisy.replace({"rule": rule, "policy.max_effort": parameters_of(noisy).fleet.max_effort})
            .simulate()
            .tables["years"]
            .loc[0]
        )

    biomass, ssb = first({"model": "fixed_effort", "effort": 0})[["biomass", "ssb"]]
    assert first({"model": "escapement", "target": 0.95 * biomass})["catch"] == approx(0.05 * biomass)
    assert first({"model": "harvest_rate", "rate": 0.02})["catch"] == approx(0.02 * biomass)
    assert first({"model": "fixed_catch", "catch": 0.01 * biomass})["catch"] == approx(0.01 * biomass)
    assert first({"model": "control_rule", "f": 0.3, "trigger": 2 * ssb})["mean_f"] == approx(0.15)


def test_a_rule_of_your_own(ruled, tmp_path):
    best = ruled.solve().summary
    own = {"model": "custom", "function": lambda stock, share: share * stock.biomass, "parameter": "best"}
    for vectorized in False, True:
        found = ruled.replace(
            {"rule": own | {"low": 1e-3, "high": 0.1, "vectorized": vectorized, "replicates": 40}}
        ).solve()
        assert found.summary["objective"] == approx(best["objective"], rel=1e-5)
    rests = ruled.replace({"rule": lambda stock: 0.3 * (stock.year % 2)}).solve()
    assert list(rests.tables["years"]["effort"][:3]) == approx([0, 0.3, 0])
    with pytest.raises(optfish.InputError, match="Pass the function again"):
        optfish.load_solution(rests.save(tmp_path)).problem.solve()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rule": lambda stock: -1}, "gave -1 in year 0"),
        ({"rule": lambda stock: None}, "gave nan in year 0"),
        ({"rule": lambda stock: stock.fish}, "AttributeError.*It gets the stock"),
        ({"rule": {"model": "custom", "function": print, "parameter": "best"}}, "Give rule.low and rule.high"),
        ({"rule.model": "escapment"}, "Did you mean 'escapement'"),
        ({"rule.share": -1}, "rule.share = -1"),
        ({"rule": {"model": "escapement", "method": "sample_average"}}, "is not smooth"),
        ({"recruitment": None, "noise": {"model": "series", "values": [5, -1]}}, "row 2.*out of range"),
        ({"recruitment": None, "noise": {"model": "series", "values": [5]}}, "at least two years"),
        ({"recruitment": None, "noise": {"model": "series", "table": {"recruits": [5, "x"]}}}, "'x' is not a number"),
        ({"noise": {"model": "series", "values": [1, 2]}}, "ignores spawning biomass"),
        ({"noise": {"model": "residuals", "table": {"ssb": [9] * 4, "rec": [1e9] * 4}}}, "the problem's units"),
        ({"policy.first_age": 99}, "past the oldest age"),
        ({"policy.first_age": "moving", "policy.form": "path"}, 'needs form = "rule"'),
        ({"status_quo": {"rule": {"model": "fixed_effort"}}}, "Give today's level"),
    ],
)
def test_bad_input(ruled, changes, words):
    with pytest.raises(optfish.InputError, match=words):
        ruled.replace(changes).solve()


@pytest.mark.parametrize("rule", [{"model": "fixed_effort", "effort": 1e9}, {"model": "escapement", "target": 0}])
def test_a_stock_fished_to_nothing(noisy, rule):
    life = parameters_of(noisy).stock
    curve = {"model": "ricker", "a": 2 * life.unfished[0] / (life.unfished @ life.spawning_weight), "b": 1e-7}
    changes = {"policy.first_age": 0, "policy.max_effort": 1e9, "recruitment": curve, "objective.years": 200}
    solution = noisy.replace(changes | {"rule": rule, "stock.initial": life.initial}).solve()
    assert solution.tables["years"]["biomass"].iloc[-1] < 1e-9 and "under 0.1%" in " ".join(solution.notes)
    assert all(np.isfinite(table.to_numpy(float)).all() for table in solution.tables.values())
    assert solution.tables["ages"]["numbers"].min() >= 0


def test_no_rule_pays(noisy):
    solution = noisy.replace({"stock.scale.price": 1e-6}).solve()
    assert solution.summary["mean_effort"] == 0 and "No fishing pays" in solution.notes[-1]


def test_limits_bend_the_rule(noisy):
    free = noisy.solve().summary
    cap, floor = free["mean_catch"], 1.1 * free["final_ssb"]
    capped = noisy.replace({"limits.max_catch": cap, "limits.max_catch_change": 0.1}).solve()
    catch = capped.tables["first_replicate"]["catch"]
    assert catch.max() == approx(cap) and catch.pct_change().max() <= 0.1 + 1e-9
    floored = noisy.replace({"limits.min_ssb": floor, "limits.min_ssb_from_year": 15}).solve().summary
    assert floored["rule_level"] < free["rule_level"] and floored["risk"] < 0.25
    with pytest.raises(optfish.InfeasibleError, match="first fails in year 0"):
        noisy.replace({"limits.min_ssb": 100 * floor}).solve()


def test_what_overrides_a_rule_is_said(ruled):
    late = ruled.replace({"rule": lambda stock: 0.2 * (stock.year > 2), "limits.max_catch_change": 0.1}).solve()
    assert late.tables["years"]["effort"][3] == approx(0.2)  # the limit lapses after a closure
    greedy = ruled.replace({"rule": {"model": "fixed_catch", "catch": 1e3}})
    assert "cut short by policy.max_effort" in " ".join(greedy.solve().notes)
    assert "[rule] is not used" in " ".join(greedy.replace({"policy.form": "constant"}).solve().notes)


def test_wrong_equations_and_a_wrong_search_are_refuted(ruled, monkeypatch):
    with monkeypatch.context() as patch:
        year = equations.next_numbers
        patch.setattr(equations, "next_numbers", lambda params, recruits, alive: year(params, 1.001 * recruits, alive))
        with pytest.raises(optfish.VerificationError, match=r"replay_states.*sample_average"):
            ruled.solve()
    monkeypatch.setattr(rule_search.RuleSearch, "refined", lambda self, start, _: self.evaluate([0], [1e-3])[0])
    with pytest.raises(optfish.VerificationError, match="optimum"):
        ruled.solve()


@pytest.mark.parametrize("form", ["constant", "path", "steady_state", "rule", "foresight"])
def test_the_best_first_age_is_the_best_of_each(form):
    changes = {"objective.years": 20, "solver.starts": 2, "policy.form": form, "noise.replicates": 1}
    problem = optfish.load("cod").replace(
        changes | {"stock.table.selectivity": [0] * 4 + [1] * 7, "rule.replicates": 9}
    )
    solution = problem.solve()
    table, age = solution.tables["first_ages"], solution.summary["first_age"]
    assert list(table["first_age"]) == list(range(7, 14)) and table["first_age"][table["objective"].idxmax()] == age
    given = problem.replace({"policy.first_age": age}).solve()
    assert given.summary["objective"] == approx(solution.summary["objective"], rel=1e-5)
    assert solution.plot("first_ages").axes
    if form == "constant":
        assert problem.solve(problem.build()).summary["objective"] == approx(given.summary["objective"])
        keys = ["harvest.effort_elasticity", "harvest.catchability", "stock.table.stock_elasticity"]
        for key, slope in optfish.sensitivity(problem, keys)[["parameter", "elasticity"]].to_numpy():
            value = np.array(
                problem.stock.table["stock_elasticity"] if "table" in key else getattr(problem.harvest, key[8:])
            )
            up, down = (
                problem.replace({key: (value * k).tolist()}).solve().summary["objective"] for k in (1.0001, 0.9999)
            )
            assert slope == approx((up - down) / 2e-4 / given.summary["objective"], rel=1e-3)


def test_without_noise_planning_anew_follows_the_path(short):
    path = short.replace({"objective.years": 12}).solve()
    for form in "replan", "foresight":
        planned = path.problem.replace({"policy.form": form, "policy.lookahead": 12}).solve()
        for table, column in ("years", "effort"), ("ages", "shadow_price"):
            assert list(planned.tables[table][column]) == approx(list(path.tables[table][column]), rel=1e-4, abs=1e-6)


def test_more_knowledge_is_worth_more(cli, tmp_path):
    sets = [
        "objective.years=12",
        "noise.replicates=2",
        "policy.first_age=7",
        "policy.lookahead=12",
        "rule.replicates=20",
    ]
    rows = cli("strategies", "cod", *(f"--set={one}" for one in sets), "--json", "--out", tmp_path).document["tables"][
        "results"
    ]
    today, *rules, replan, foresight = rows["objective"]
    assert today < max(rules) < replan <= foresight * (1 + 1e-9)
    assert rows["status_quo"][1:] == approx([today] * 6) and rows["shortfall"][0] == approx(replan - today)
    assert list(optfish.load_results(tmp_path)["name"]) == rows["name"]


def test_regret_carries_the_rule_and_its_gear(ruled):
    results = optfish.compare(
        {"rule": ruled.replace({"policy.first_age": "best"}), "path": ruled.replace({"policy.form": "path"})}
    )
    values = pd.DataFrame(results._study.tables["regret"]).set_index(["policy", "assumptions"])["value"]
    assert [values["rule", "rule"], values["path", "path"]] == approx(list(results["objective"]))
    assert "not judged on the same draws" in " ".join(results.remarks)


@pytest.mark.parametrize("seed", [*range(22), 104])
@pytest.mark.thorough
def test_random_stocks_solve_or_say_why(seed):
    try:
        assert random_managed_stock(seed).solve().verified
    except optfish.NotSolvedError as error:
        assert error.status in ("extinction", "infeasible")
