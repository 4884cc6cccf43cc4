"""Errors planted in what the user gets, in the rules, and in what model and simulator share. Each must be caught."""

import copy

import numpy as np
import pytest
from locations import TESTS

import optfish
from optfish.formulations.age_structured import branches, reading
from optfish.kinds.age_structured import draw_tables, tables
from optfish.kinds.age_structured.checking import steady_state as age_steady_state
from optfish.kinds.age_structured.optimising import golden_rule, path_search, rules, tail_length
from optfish.kinds.age_structured.simulating.harvest_rules import RuleStrategy
from optfish.problems.age_structured import stock

pytestmark = pytest.mark.thorough

LIMITED = {"limits.min_ssb": 1900.0, "limits.max_catch": 900.0, "objective.terminal": "steady_state"}
SOLD = {"objective.maximize": "profit", "stock.table.price": [1.0] * 6, "stock.landed_fraction": 0.9}
NOISY = {"policy.form": "rule", "noise": {"model": "lognormal", "cv": 0.4, "replicates": 20}, "limits.min_ssb": None}
NOISY |= {"rule": {"model": "proportional", "replicates": 20}}


def load(name, changes=None):
    return optfish.load(TESTS / "problem_files" / f"{name}.toml").replace(changes or {})


def failed_checks(problem):
    with pytest.raises(optfish.VerificationError) as caught:
        problem.solve()
    return {check.name for check in caught.value.solution.checks if check.status == "failed"}


def after(monkeypatch, module, name, change):
    """Passes what a function returns through `change`."""
    honest = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given, **named: change(honest(*given, **named)))


def figures_that_pass_when_wrong(monkeypatch, problem, module, checker):
    """Solves once, then runs the checks of the final figures again with each in turn 1% off."""
    honest, calls = getattr(module, checker), []
    monkeypatch.setattr(module, checker, lambda *given: calls.append(given) or honest(*given))
    problem.solve()
    *others, summary, columns = calls[-1]
    passing = set()
    for part, figures in {"summary": summary, **columns}.items():
        for name, values in figures.items():
            if name != "limit" and np.nan_to_num(np.asarray(values, float)).any():
                wrong = copy.deepcopy({"summary": summary, **columns})
                wrong[part][name] = np.asarray(values, float) * 1.01
                checks = honest(*others, wrong.pop("summary"), wrong)
                if all(check.status != "failed" for check in (checks if isinstance(checks, list) else [checks])):
                    passing.add(f"{part}.{name}")
    return passing


@pytest.mark.parametrize(
    "changes",
    [
        {"policy.form": "path", "limits.max_catch_change": 0.1},
        {"policy.form": "path", "policy.max_effort": 0.3, "policy.min_effort": 0.2, "limits": None},
        {"policy.form": "constant"},
        {"policy.form": "steady_state"},
    ],
    ids=str,
)
def test_every_figure_of_an_optimum_is_checked(monkeypatch, changes):
    problem = load("small_stock", LIMITED | SOLD).replace(changes)
    assert not figures_that_pass_when_wrong(monkeypatch, problem, tables, "final_checks")


def test_every_figure_of_a_rule_is_checked(monkeypatch):
    problem = load("small_stock", SOLD | NOISY | {"risk.ssb": 2000.0})
    checked_elsewhere = {"summary.rule_level", "ages.shadow_price"}
    descriptive = {"summary.time_to_steady_state"}
    passing = figures_that_pass_when_wrong(monkeypatch, problem, rules, "draw_tables_check")
    assert passing == checked_elsewhere | descriptive


def doubling(table, column):
    def change(findings):
        findings.tables[table][column] = 2 * findings.tables[table][column]
        return findings

    return change


@pytest.mark.parametrize("form", ["constant", "path", "steady_state"])
@pytest.mark.parametrize(
    ("table", "column", "check"), [("years", "catch", "tables"), ("ages", "shadow_price", "prices")]
)
def test_a_doubled_column(monkeypatch, form, table, column, check):
    after(monkeypatch, tables, "run_findings", doubling(table, column))
    assert failed_checks(load("small_stock", LIMITED | {"policy.form": form})) == {check}


@pytest.mark.parametrize("form", ["constant", "path", "steady_state"])
def test_a_limits_price_ten_times_too_large(monkeypatch, form):
    def tenfold(found):
        floor = found["min_ssb"]
        return found | {"min_ssb": floor._replace(prices=10 * floor.prices)}

    after(monkeypatch, tables, "_limits", tenfold)
    assert failed_checks(load("small_stock", {"policy.form": form})) == {"limit_prices"}


def test_limit_prices_summed_without_discounting(monkeypatch):
    def undiscounted(simulator, answer, yearly):
        return {f"shadow_price_{name}": prices.sum() for name, prices in yearly.items()}

    monkeypatch.setattr(tables, "_present_values", undiscounted)
    assert failed_checks(load("small_stock")) == {"limit_prices"}


def test_a_wrong_price_of_the_floor_in_equilibrium(monkeypatch):
    def doubled(bounds):
        return {name: bound._replace(price=2 * bound.price) for name, bound in bounds.items()}

    after(monkeypatch, reading, "_long_run_bounds", doubled)
    assert failed_checks(load("floor_broken_after_tail")) == {"limit_prices"}


def test_too_tight_a_bound_on_the_lasting_effort(monkeypatch):
    after(monkeypatch, branches, "most_effort_above_floor", lambda effort: 0.9 * effort)
    assert "rivals" in failed_checks(load("floor_broken_after_tail"))


def test_too_loose_a_bound_on_the_lasting_effort(monkeypatch):
    after(monkeypatch, branches, "most_effort_above_floor", lambda effort: 2 * effort)
    monkeypatch.setattr(path_search, "years_needed", lambda long_run: 0)
    assert "min_ssb" in failed_checks(load("floor_broken_after_tail"))


def test_a_tail_that_is_too_short(monkeypatch):
    monkeypatch.setattr(tail_length, "with_tail_of", lambda problem, years: problem)
    monkeypatch.setattr(path_search, "years_needed", lambda long_run: 0)
    assert "terminal_value" in failed_checks(load("tail_overvalued_low_rate"))


def test_a_rules_tail_that_is_too_short(monkeypatch):
    monkeypatch.setattr(rules, "with_tail_for_draws", lambda problem, followed: problem)
    rule = {"policy.form": "rule", "rule": {"model": "fixed_effort", "effort": 0.03697}}
    assert {"terminal_value", "min_ssb_for_ever"} <= failed_checks(
        load("floor_broken_after_tail", rule | {"rule.effort": 0.036, "objective.discount_rate": 0.01})
    )


@pytest.mark.parametrize(
    "rule",
    [
        {"model": "fixed_catch", "catch": 200.0},
        {"model": "harvest_rate"},
        {"model": "escapement"},
        {"model": "proportional"},
        {"model": "fixed_effort"},
        {"model": "control_rule", "trigger": 2000.0},
        {"model": "control_rule", "trigger": 2000.0, "natural_mortality": 0.25},
    ],
    ids=str,
)
def test_a_rule_that_takes_half_as_much_again(monkeypatch, rule):
    problem = load("small_stock", NOISY | {"rule": rule | {"replicates": 20}})
    after(monkeypatch, RuleStrategy, "_prescribed_effort", lambda effort: 1.5 * effort)
    assert "rule_followed" in failed_checks(problem)


def test_a_doubled_column_of_a_rule(monkeypatch):
    after(monkeypatch, rules, "draw_findings", doubling("years", "catch"))
    assert failed_checks(load("small_stock", NOISY)) == {"tables"}


def test_wrong_shadow_prices_of_a_rule(monkeypatch):
    after(monkeypatch, draw_tables, "managed_shadow_prices", lambda prices: 1.1 * prices)
    assert failed_checks(load("small_stock", NOISY)) == {"prices"}


def test_spawning_at_the_wrong_time(monkeypatch):
    monkeypatch.setattr(stock.LifeHistory, "spawning_weight", property(lambda life: life.weight * life.maturity))
    assert "replay_states" in failed_checks(load("small_stock", {"stock.m_before_spawning": 0.5}))


@pytest.mark.parametrize("changes", [{"policy.form": "constant"}, NOISY], ids=["model", "rule"])
def test_an_unfished_plus_group_without_its_older_fish(monkeypatch, changes):
    after(monkeypatch, stock, "_unfished_numbers", lambda numbers: np.append(numbers[:-1], numbers[-2] * np.exp(-0.25)))
    assert "unfished_stock" in failed_checks(load("small_stock", {"limits.min_ssb": None} | changes))


@pytest.mark.parametrize(("name", "growth"), [("steady_state_unstable", 0.9), ("steady_limit_price_not_slope", 1.1)])
def test_a_wrong_verdict_on_stability(monkeypatch, name, growth):
    monkeypatch.setattr(age_steady_state, "disturbance_growth", lambda simulator, run: growth)
    assert failed_checks(load(name)) == {"stability"}


def test_a_steady_state_that_only_meets_the_first_order_conditions(monkeypatch):
    monkeypatch.setattr(golden_rule, "_fixed_points", lambda effort_change, end: iter([0.0]))
    with pytest.raises(optfish.NotSolvedError, match="beaten by a switch to an effort of"):
        load("steady_state_no_fishing").solve()
