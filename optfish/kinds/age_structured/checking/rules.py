"""Checks that a harvest rule was followed, and its shadow prices. Each rule is stated here a second time."""

from typing import Any

import numpy as np

from optfish.common.arrays import Floats
from optfish.curves.algebra import rounded_cap
from optfish.kinds.age_structured.checks import LIMIT
from optfish.kinds.age_structured.simulating.draws import History, steps
from optfish.kinds.age_structured.simulating.harvest_rules import RuleManager
from optfish.kinds.age_structured.simulator import Simulator
from optfish.problems.age_structured import rules
from optfish.results.checks import Check, measured, not_run, worst

_PRICE = 1e-3  # tolerance
_STEP = 1e-6  # of the initial numbers


def rule_check(simulator: Simulator, history: History, level: Any) -> Check:
    """In every year of the first draws: what the rule prescribes at the reported level, against what was done.

    A year may differ from it only in the direction in which a bound on effort or a limit on the catch pushes.
    """
    problem = simulator.problem
    if isinstance(problem.rule, rules.CustomRule):
        return not_run("rule_followed", "the rule is a function of your own, which has no second statement")
    yearly = {name: values[:, : history.numbers.shape[1]] for name, values in history.yearly.items()}
    name, prescribed, done, typical = _prescribed_and_done(simulator, history, yearly, level)
    gap = (done - prescribed) / np.maximum(prescribed, 1e-3 * typical)
    held_down, held_up = _at_limits(simulator, yearly)
    error, (year, draw) = worst(np.where(np.where(gap < 0, held_down, held_up), 0.0, np.abs(gap)))
    return measured("rule_followed", error, LIMIT, f"{name} is furthest from the rule's in year {year} of draw {draw}")


def _prescribed_and_done(
    simulator: Simulator, history: History, yearly: dict[str, Floats], level: float
) -> tuple[str, Any, Floats, float]:
    """What the rule sets, its prescribed and actual amounts, and its typical size."""
    problem, life, rule = simulator.problem, simulator.life, simulator.problem.rule
    effort, biomass, most = yearly["effort"], yearly["biomass"], problem._max_effort
    fish = life.at_usual_weight(history.numbers, history.numbers)
    if isinstance(rule, rules.FixedEffort):
        return "effort", level, effort, life.effort_for(0.1)
    if isinstance(rule, rules.Proportional):
        watched = biomass if rule.of == "stock" else (fish * (history.selectivity > 0)) @ life.weight
        return "effort", most * rounded_cap(level * watched / (most or 1.0)), effort, life.effort_for(0.1)
    if isinstance(rule, rules.ControlRule):
        f = level * np.clip(fish @ life.spawning_weight / rule.trigger, 0.0, 1.0)
        if rule.natural_mortality is None:
            return "mean F", f, yearly["mean_f"], 0.1
        total = f + rule.natural_mortality
        quota = biomass * (1 - np.exp(-total)) * f / total
    elif isinstance(rule, rules.Escapement):
        quota = np.clip(biomass - level, 0.0, None)
    else:
        quota = level * (biomass if isinstance(rule, rules.HarvestRate) else np.ones_like(biomass))
    catch = yearly["catch"]
    if life.stock_elasticity is not None:  # a quota sets effort as if no age could run out
        shares = history.selectivity * effort[..., None] ** life.effort_elasticity
        catch = (fish * shares * (fish * life.weight + 1e-100) ** (life.stock_elasticity - 1)) @ life.catch_weight
    return "the catch", quota, catch, life.unfished_biomass


def _at_limits(simulator: Simulator, yearly: dict[str, Floats]) -> tuple[Any, Any]:
    """The years in which something forbids more fishing, and those in which something forbids less."""
    problem, limits, catch = simulator.problem, simulator.problem.limits, yearly["catch"]
    held_down = yearly["effort"] >= (1 - LIMIT) * problem._max_effort
    held_up = yearly["effort"] <= (1 + LIMIT) * problem.policy.min_effort
    if limits.max_catch is not None:
        held_down |= catch >= (1 - LIMIT) * limits.max_catch
    if limits.max_catch_change is not None:
        before = np.vstack([np.full(catch.shape[1], limits.previous_catch or 0.0), catch[:-1]])
        held_down |= (before > 0) & (catch >= (1 - LIMIT) * (1 + limits.max_catch_change) * before)
        held_up |= (before > 0) & (catch <= (1 + LIMIT) * (1 - limits.max_catch_change) * before)
    return held_down, held_up


def rule_price_check(manager: RuleManager, history: History, prices: Floats) -> Check:
    """The prices were chained backwards through all years. Those of year 0 must give the slope of whole runs."""
    simulator, problem, life = manager.simulator, manager.simulator.problem, manager.simulator.life
    reason = rules.why_not_smooth(problem)
    if len(problem._recruitment.pieces(1.0)) > 1 or not problem._recruitment.never_falls():
        reason = reason or "this recruitment curve can make the objective jagged"
    if reason:
        return not_run("prices", f"they are the simulator's own differences, with no second method: {reason}")
    count = history.numbers.shape[1]
    initial = np.repeat([(1 - _STEP) * life.initial, (1 + _STEP) * life.initial], count, axis=0)
    gains = [step.outcome.gain for step in steps(manager, np.tile(history.shocks[:, :count], 2), initial=initial)]
    lower, higher = (simulator.weights() @ np.array(gains)).reshape(2, count).mean(axis=1)
    slope, parts = (higher - lower) / (2 * _STEP), prices[: len(life.ages)] * life.initial
    error = abs(parts.sum() - slope) / (max(np.abs(parts).sum(), abs(slope), 1e-3 * abs(higher)) or 1.0)
    return measured("prices", error, _PRICE, f"by whole runs, the initial stock is worth {slope:.6g} at the margin")
