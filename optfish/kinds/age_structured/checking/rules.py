"""Checks that a harvest rule was followed, and its shadow prices. Each rule is stated here a second time."""

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.curves.algebra import rounded_cap
from optfish.kinds.age_structured.checks import LIMIT
from optfish.kinds.age_structured.simulating.draws import History, simulate_years
from optfish.kinds.age_structured.simulating.harvest_rules import RuleStrategy
from optfish.kinds.age_structured.simulator import Simulator
from optfish.problems.age_structured import rules
from optfish.results.checks import Check, measured, not_run, worst

_PRICE = 1e-3  # tolerance
_STEP = 1e-6  # of the initial numbers


def rule_check(simulator: Simulator, history: History, level: float) -> Check:
    """In every year of the first draws: what the rule prescribes at the reported level, against what was done.

    A year may differ from it only in the direction in which a bound on effort or a limit on the catch pushes.
    """
    parameters = simulator.parameters
    if isinstance(parameters.rule, rules.CustomRule):
        return not_run("rule_followed", "the rule is a function of your own, which has no second statement")
    yearly = {name: values[:, : history.numbers.shape[1]] for name, values in history.yearly.items()}
    name, prescribed, done, typical = _prescribed_and_done(simulator, history, yearly, level)
    gap = (done - prescribed) / np.maximum(prescribed, 1e-3 * typical)
    held_down, held_up = _at_limits(simulator, yearly)
    is_excused = np.where(gap < 0, held_down, held_up)
    error, (year, draw) = worst(np.where(is_excused, 0.0, np.abs(gap)))
    return measured("rule_followed", error, LIMIT, f"{name} is furthest from the rule's in year {year} of draw {draw}")


def _prescribed_and_done(
    simulator: Simulator, history: History, yearly: dict[str, Floats], level: float
) -> tuple[str, Floats | float, Floats, float]:
    """What the rule sets, its prescribed and actual amounts, and its typical size."""
    parameters = simulator.parameters.along(yearly["effort"])
    stock, fleet = parameters.stock, parameters.fleet
    rule = parameters.rule
    effort = yearly["effort"]
    biomass = yearly["biomass"]
    most = fleet.max_effort
    weighed = stock.at_usual_weight(history.numbers, history.numbers)
    if isinstance(rule, rules.FixedEffort):
        return "effort", level, effort, fleet.effort_for(0.1)
    if isinstance(rule, rules.Proportional):
        watched = biomass if rule.of == "stock" else (weighed * (history.selectivity > 0) * stock.weight).sum(axis=-1)
        return "effort", most * rounded_cap(level * watched / np.where(most, most, 1.0)), effort, fleet.effort_for(0.1)
    if isinstance(rule, rules.ControlRule):
        f = np.interp((weighed * stock.spawning_weight).sum(axis=-1), [rule.closing, rule.given_trigger], [0.0, level])
        if rule.natural_mortality is None:
            return "mean F", f, yearly["mean_f"], 0.1
        total = f + rule.natural_mortality
        quota = biomass * (1 - np.exp(-total)) * f / total
    elif isinstance(rule, rules.Escapement):
        quota = np.clip(biomass - level, 0.0, None)
    elif isinstance(rule, rules.HarvestRate):
        quota = level * biomass
    else:  # a fixed catch
        quota = np.full_like(biomass, level)
    catch = yearly["catch"]
    if fleet.stock_elasticity is not None:  # a quota sets effort as if no age could run out
        shares = history.selectivity * effort[..., None] ** fleet.effort_elasticity
        caught = weighed * shares * (weighed * stock.weight + 1e-100) ** (fleet.stock_elasticity - 1)
        catch = (caught * fleet.catch_weight).sum(axis=-1)
    return "the catch", quota, catch, simulator.stock.unfished_biomass


def _at_limits(simulator: Simulator, yearly: dict[str, Floats]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The years in which something forbids more fishing, and those in which something forbids less."""
    parameters = simulator.parameters.along(yearly["effort"])
    limits = parameters.limits
    catch = yearly["catch"]
    held_down = yearly["effort"] >= (1 - LIMIT) * parameters.fleet.max_effort
    held_up = yearly["effort"] <= (1 + LIMIT) * parameters.fleet.min_effort
    if limits.max_catch is not None:
        held_down |= catch >= (1 - LIMIT) * limits.max_catch
    if limits.min_catch is not None:
        held_up |= catch <= (1 + LIMIT) * limits.min_catch
    if limits.max_catch_change is not None:
        before = np.vstack([np.full(catch.shape[1], limits.previous_catch or 0.0), catch[:-1]])
        held_down |= (before > 0) & (catch >= (1 - LIMIT) * (1 + limits.max_catch_change) * before)
        held_up |= (before > 0) & (catch <= (1 + LIMIT) * (1 - limits.max_catch_change) * before)
    return held_down, held_up


def rule_price_check(strategy: RuleStrategy, history: History, prices: Floats) -> Check:
    """The prices were chained backwards through all years. Those of year 0 must give the slope of whole runs."""
    simulator = strategy.simulator
    parameters = strategy.simulator.parameters
    stock = strategy.simulator.stock
    reason = rules.why_not_smooth(parameters)
    if stock.has_kinked_recruitment or not parameters.stock.recruitment.never_falls():
        reason = reason or "this recruitment curve can make the objective jagged"
    if reason:
        return not_run("prices", f"they are the simulator's own differences, with no second method: {reason}")
    count = history.numbers.shape[1]
    initial = np.repeat([(1 - _STEP) * stock.initial, (1 + _STEP) * stock.initial], count, axis=0)
    gains = [
        step.outcome.gain for step in simulate_years(strategy, np.tile(history.shocks[:, :count], 2), initial=initial)
    ]
    lower, higher = (simulator.weights() @ np.array(gains)).reshape(2, count).mean(axis=1)
    slope = (higher - lower) / (2 * _STEP)
    parts = prices[: len(stock.ages)] * stock.initial
    error = abs(parts.sum() - slope) / (max(np.abs(parts).sum(), abs(slope), 1e-3 * abs(higher)) or 1.0)
    return measured("prices", error, _PRICE, f"by whole runs, the initial stock is worth {slope:.6g} at the margin")
