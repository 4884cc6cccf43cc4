"""Chooses a harvest rule's level and gear on one set of draws, and judges it on another."""

from typing import NamedTuple

import numpy as np

from optfish.common.aliases import Document, Summary
from optfish.common.arrays import Floats
from optfish.common.errors import InfeasibleError
from optfish.kinds.age_structured.checking.draw_replay import draw_replay_checks
from optfish.kinds.age_structured.checking.draw_tables import draw_tables_check
from optfish.kinds.age_structured.checking.draws import FOLLOWED, floor_checks, late_floor_checks, terminal_value_checks
from optfish.kinds.age_structured.checking.rules import rule_check, rule_price_check
from optfish.kinds.age_structured.draw_tables import draw_findings, gear_tables
from optfish.kinds.age_structured.simulating.after_horizon import find_cycle
from optfish.kinds.age_structured.simulating.draws import History, follow_draws, record_history, simulate_years
from optfish.kinds.age_structured.simulating.harvest_rules import RuleStrategy
from optfish.kinds.age_structured.simulator import Simulator
from optfish.kinds.findings import Findings
from optfish.kinds.user_changes import UserChanges
from optfish.kinds.workspace import ModelOptimum, Workspace
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import AgeStructuredParameters, parameters_of
from optfish.problems.age_structured.rules import chooses_trigger, level_range
from optfish.results.checks import Check, measured, not_run

from . import sample_average
from .rule_search import Candidate, RuleSearch, best_of, floor_shortfall
from .tail_length import VALUED, cycles_error, with_tail_for_draws
from .trigger import TriggerSearch

OPTIMUM = 1e-4  # a rule with jumps has a jagged objective
_NEARBY = np.array([0.5, 0.9, 0.99, 1.01, 1.1, 2.0])
_ACROSS = 250  # levels over the whole range
_REPAIRS = 3


class _Choice(NamedTuple):
    """A gear and level, with the evidence that they are the best."""

    best: Candidate
    checks: list[Check]
    solver: Document
    optimum: ModelOptimum | None


def solve(problem: AgeStructured, workspace: Workspace) -> Findings:
    if not chooses_trigger(problem.rule):
        return _solve_at_trigger(problem, workspace)
    trigger, is_best, notes = TriggerSearch(problem, workspace.progress).best()
    findings = _solve_at_trigger(problem.replace({"rule.trigger": trigger}), workspace)
    findings.summary["rule_trigger"] = trigger
    findings.checks.append(is_best)
    if problem.rule.level != "best":  # the trigger is all that was chosen
        findings.checks = [check for check in findings.checks if check.name != "optimum"]
        findings.checks[-1] = measured("optimum", is_best.error or 0.0, OPTIMUM, is_best.detail)
    findings.notes += notes
    findings.solver["optimum"] = "local"
    return findings


def _solve_at_trigger(problem: AgeStructured, workspace: Workspace) -> Findings:
    problem, search, by_gear = _search(problem, workspace)
    choose = _choose_by_model if problem.rule.method == "sample_average" else _choose_by_search
    choice = choose(problem, workspace, search, best_of(by_gear))
    best = choice.best

    workspace.progress("judging on fresh draws")
    parameters = parameters_of(problem)
    simulator = Simulator(parameters)
    shocks = parameters.judging_draws()
    strategy = RuleStrategy(simulator, best.gear, best.level)
    history = record_history(strategy, shocks)
    findings = draw_findings(problem, strategy, history)
    of_floor = floor_checks(simulator, history, parameters.noise.choosing_replicates)
    after_horizon = _checks_after_horizon(strategy, history, shocks)
    findings.checks = [
        *draw_replay_checks(simulator, history),
        *after_horizon,
        *findings.checks,
        *of_floor,
        *choice.checks,
    ]
    findings.notes += _notes_on_risk(problem, of_floor) + _notes_on_level(parameters, best, findings.summary)
    findings.solver = choice.solver
    findings.optimum = choice.optimum
    if problem.rule.level == "best":
        findings.solver["optimum"] = "local"
    if len(by_gear) > 1:
        levels = {one.gear: one.level for one in [*by_gear, best] if one.excess <= 0}
        findings.tables |= gear_tables(simulator, shocks, {one.gear: levels.get(one.gear) for one in by_gear})
    findings.summary["rule_level"] = None if problem.rule.level is None else best.level
    if problem.policy.first_age == "moving":
        findings.summary["offset"] = best.gear
    else:
        findings.suggested_start = history.yearly["effort"]
    findings.checks += [
        rule_check(simulator, history, findings.summary["rule_level"]),
        rule_price_check(strategy, history, findings.tables["ages"]["shadow_price"]),
        draw_tables_check(simulator, history, findings.summary, findings.tables),
    ]
    return findings


def _choose_by_model(problem: AgeStructured, workspace: Workspace, search: RuleSearch, start: Candidate) -> _Choice:
    workspace.progress("the sample-average model")
    found = sample_average.best_level(sample_average.at_gear(problem, start.gear), workspace, start.level)
    is_best, _ = _against_nearby(parameters_of(problem), search, found.candidate, workspace.user_changes)
    solver = {"iterations": found.optimum.result.iterations}
    return _Choice(found.candidate, [is_best, found.check], solver, found.optimum)


def _choose_by_search(problem: AgeStructured, workspace: Workspace, search: RuleSearch, best: Candidate) -> _Choice:
    for _ in range(1 + _REPAIRS):
        is_best, rival = _against_nearby(parameters_of(problem), search, best, workspace.user_changes)
        if is_best.status != "failed":
            break
        best = search.refined(rival, 1e-4)
    workspace.progress("checking against the sample-average model")
    agreement = sample_average.agreement(problem, workspace, best)
    return _Choice(best, [is_best, agreement], {"name": "a search in the simulator", "iterations": None}, None)


def _checks_after_horizon(strategy: RuleStrategy, history: History, shocks: Floats) -> list[Check]:
    """Raises NotSolvedError if they fail because the stock cycles."""
    parameters = strategy.simulator.parameters
    followed = follow_draws(strategy, shocks[:, :FOLLOWED], VALUED)
    checks = terminal_value_checks(history, followed) + late_floor_checks(history, followed)
    if not all(check.passed for check in checks) and (cycle := find_cycle(followed.run.ssb[:, 0])):
        raise cycles_error(parameters, cycle, f"the {parameters.rule.title}")
    return checks


def _search(problem: AgeStructured, workspace: Workspace) -> tuple[AgeStructured, RuleSearch, list[Candidate]]:
    """Searches again with a longer tail, for as long as the best rule needs one. Returns the problem with that tail."""
    while True:
        parameters = parameters_of(problem)
        simulator = Simulator(parameters)
        shocks = parameters.choosing_draws()
        search = RuleSearch(simulator, shocks, workspace.progress)
        by_gear = search.best_by_gear()
        best = best_of(by_gear)
        if best.excess > 0:
            raise _too_risky(simulator, best)
        if workspace.user_model is not None or not parameters.tail_years:
            return problem, search, by_gear
        followed = follow_draws(RuleStrategy(simulator, best.gear, best.level), shocks[:, :FOLLOWED], VALUED)
        longer = with_tail_for_draws(problem, followed)
        if longer is problem:
            return problem, search, by_gear
        problem = longer


def _against_nearby(
    parameters: AgeStructuredParameters, search: RuleSearch, best: Candidate, user_changes: UserChanges
) -> tuple[Check, Candidate]:
    """Whether any other level does better on the same draws, and the best of them."""
    if user_changes:
        return not_run("optimum", user_changes.caveat), best
    if parameters.rule.level != "best":
        return not_run("optimum", "the rule's level is given"), best
    low, high = level_range(parameters)
    levels = np.clip((best.level or low) * _NEARBY, low, high)
    if not parameters.noise.is_random:  # a single draw costs little, and has the sharpest peaks
        levels = np.append(levels, np.geomspace(low, high, _ACROSS))
    rival = best_of(search.evaluate([best.gear] * len(levels), levels))
    gain = (rival.score - best.score) / max(abs(best.objective), abs(rival.objective), 1e-300)
    detail = f"of {len(levels)} other levels, on the same draws, the best is {rival.level:.6g}"
    return measured("optimum", gain, OPTIMUM, detail), rival


def _too_risky(simulator: Simulator, best: Candidate) -> InfeasibleError:
    parameters = simulator.parameters
    years = simulate_years(RuleStrategy(simulator, best.gear, best.level), parameters.choosing_draws())
    year = next(year for year, step in enumerate(years) if floor_shortfall(parameters, year, step.outcome.ssb) > 0)
    which = "the safest" if parameters.rule.level == "best" else "this"
    often = f" in more than {parameters.risk.allowed:.3g} of the draws" if parameters.noise.is_random else ""
    return InfeasibleError(
        f"limits.min_ssb = {parameters.in_year(year).limits.min_ssb:g} cannot be kept: under {which} rule it first "
        f"fails in {parameters.year_name(year)}{often}. Lower it, raise risk.allowed or limits.min_ssb_from_year, or "
        "set risk.ssb in its place to see the risk without limiting it."
    )


def _notes_on_risk(problem: AgeStructured, of_floor: list[Check]) -> list[str]:
    return [
        f"On fresh draws the risk under limits.min_ssb reaches {check.error:.3g}, above risk.allowed: "
        f"{check.detail}. The summary's risk covers only the horizon. Raise rule.replicates and "
        "noise.replicates to narrow the sampling error."
        for check in of_floor
        if problem.noise and (check.error or 0.0) > problem.risk.allowed
    ]


def _notes_on_level(parameters: AgeStructuredParameters, best: Candidate, summary: Summary) -> list[str]:
    if parameters.rule.level != "best":
        return []
    if not summary["mean_effort"]:
        return ["No fishing pays, or none is allowed: the best rule catches nothing."]
    low, high = level_range(parameters)
    notes = []
    if abs(best.level - low) <= 1e-3 * low:
        notes.append("The best level is at the low end of the range searched. Set rule.low to look further.")
    if abs(best.level - high) <= 1e-3 * high:
        notes.append(
            "The best level is at the high end of the range searched. policy.max_effort may be what limits it; or set "
            "rule.high to look further."
        )
    return notes
