"""Chooses a harvest rule's level and gear on one set of draws, and judges it on another."""

import numpy as np

from optfish.common.errors import InfeasibleError
from optfish.kinds.age_structured.checking.draw_tables import draw_tables_check
from optfish.kinds.age_structured.checking.draws import (
    FOLLOWED,
    floor_checks,
    late_floor_checks,
    replay_checks,
    terminal_value_checks,
)
from optfish.kinds.age_structured.checking.rules import rule_check, rule_price_check
from optfish.kinds.age_structured.draw_tables import draw_findings, gear_tables
from optfish.kinds.age_structured.simulating.after_horizon import find_cycle
from optfish.kinds.age_structured.simulating.draws import continued, record, steps
from optfish.kinds.age_structured.simulating.harvest_rules import RuleManager
from optfish.kinds.age_structured.simulator import Simulator
from optfish.kinds.findings import Findings
from optfish.kinds.workspace import Workspace
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.noise import CHOOSING, JUDGING
from optfish.results.checks import Check, measured, not_run

from . import sample_average
from .rule_search import Candidate, RuleSearch, breach
from .tail_length import VALUED, cycles_error, with_tail_for_draws

OPTIMUM = 1e-4  # a rule with jumps has a jagged objective
_NEARBY = np.array([0.5, 0.9, 0.99, 1.01, 1.1, 2.0])
_ACROSS = 250  # levels over the whole range
_REPAIRS = 3


def solve(problem: AgeStructured, workspace: Workspace) -> Findings:
    if workspace.adopted:
        problem = workspace.formulation.parameters
    problem, search, by_gear = _search(problem, workspace)
    simulator, rule, unseen = Simulator(problem), problem.rule, workspace.user_changes.unseen
    choosing, best = problem._choosing_replicates, max(by_gear, key=lambda one: one.score)
    about: dict[str, object] = {"name": "a search in the simulator", "iterations": None}
    if rule.method == "sample_average":
        workspace.progress("the sample-average model")
        best, agreement, iterations = sample_average.optimum(
            sample_average.at_gear(problem, best.gear), workspace, best.level
        )
        about, optimum = {"iterations": iterations}, _against_nearby(problem, search, best, unseen)[0]
    else:
        for _ in range(1 + _REPAIRS):
            optimum, rival = _against_nearby(problem, search, best, unseen)
            if optimum.status != "failed":
                break
            best = search.refined(rival, 1e-4)
        workspace.progress("checking against the sample-average model")
        agreement = sample_average.agreement(problem, workspace, best)

    workspace.progress("judging on fresh draws")
    shocks = problem._draws(JUDGING, problem._replicates)
    manager = RuleManager(simulator, best.gear, best.level)
    history = record(manager, shocks)
    findings, floor = draw_findings(manager, history), floor_checks(simulator, history, choosing)
    followed = continued(manager, shocks[:, :FOLLOWED], VALUED)
    for_ever = terminal_value_checks(history, followed) + late_floor_checks(history, followed)
    if not all(check.passed for check in for_ever) and (cycle := find_cycle(followed.run.ssb[:, 0])):
        raise cycles_error(problem, cycle, f"the {rule.title}")
    findings.checks = [*replay_checks(simulator, history), *for_ever, *findings.checks, *floor, optimum, agreement]
    if floor and problem.noise and (floor[0].error or 0.0) > problem.risk.allowed:
        findings.notes.append(
            f"On fresh draws the risk under limits.min_ssb reaches {floor[0].error:.3g}, above risk.allowed: "
            f"{floor[0].detail}. The summary's risk covers only the horizon. Raise rule.replicates and "
            "noise.replicates to narrow the sampling error."
        )
    if problem.policy.first_age != "moving":
        findings.suggested_start = history.yearly["effort"]
    findings.solver = about | ({"optimum": "local"} if rule.level == "best" else {})
    if len(by_gear) > 1:
        levels = {one.gear: one.level for one in [*by_gear, best] if one.excess <= 0}
        findings.tables |= gear_tables(simulator, shocks, {one.gear: levels.get(one.gear) for one in by_gear})
    findings.summary |= {"rule_level": None if rule.level is None else best.level}
    findings.summary |= {"offset": best.gear} if problem.policy.first_age == "moving" else {}
    findings.notes += _remarks(problem, best, findings)
    findings.checks += [
        rule_check(simulator, history, findings.summary["rule_level"]),
        rule_price_check(manager, history, findings.tables["ages"]["shadow_price"]),
        draw_tables_check(simulator, history, findings.summary, findings.tables),
    ]
    return findings


def _search(problem: AgeStructured, workspace: Workspace) -> tuple[AgeStructured, RuleSearch, list[Candidate]]:
    """Searches again with a longer tail, for as long as the best rule needs one. Returns the problem with that tail."""
    while True:
        simulator, shocks = Simulator(problem), problem._draws(CHOOSING, problem._choosing_replicates)
        search = RuleSearch(simulator, shocks, workspace.progress)
        by_gear = search.best_by_gear()
        best = max(by_gear, key=lambda one: one.score)
        if best.excess > 0:
            raise _too_risky(simulator, best)
        if workspace.adopted or not problem._tail_years:
            return problem, search, by_gear
        longer = with_tail_for_draws(
            continued(RuleManager(simulator, best.gear, best.level), shocks[:, :FOLLOWED], VALUED)
        )
        if longer is problem:
            return problem, search, by_gear
        problem = longer


def _against_nearby(
    problem: AgeStructured, search: RuleSearch, best: Candidate, unseen: str | None
) -> tuple[Check, Candidate]:
    if unseen or problem.rule.level != "best":
        return not_run("optimum", unseen or "the rule's level is given"), best
    low, high = problem._level_range
    levels = np.clip((best.level or low) * _NEARBY, low, high)
    if problem.noise is None:  # a single draw costs little, and has the sharpest peaks
        levels = np.append(levels, np.geomspace(low, high, _ACROSS))
    rival = max(search.tried([best.gear] * len(levels), levels), key=lambda one: one.score)
    gain = (rival.score - best.score) / max(abs(best.objective), abs(rival.objective), 1e-300)
    detail = f"of {len(levels)} other levels, on the same draws, the best is {rival.level:.6g}"
    return measured("optimum", gain, OPTIMUM, detail), rival


def _too_risky(simulator: Simulator, best: Candidate) -> InfeasibleError:
    problem = simulator.problem
    years = steps(RuleManager(simulator, best.gear, best.level), problem._draws(CHOOSING, problem._choosing_replicates))
    year = next(year for year, step in enumerate(years) if breach(problem, year, step.outcome.ssb) > 0)
    given = problem.rule.level != "best"
    often = f" in more than {problem.risk.allowed:.3g} of the draws" if problem.noise else ""
    return InfeasibleError(
        f"limits.min_ssb = {problem.limits.min_ssb:g} cannot be kept: under {'this' if given else 'the safest'} rule "
        f"it first fails in year {year}{often}. Lower it, raise risk.allowed or limits.min_ssb_from_year, or set "
        "risk.ssb in its place to see the risk without limiting it."
    )


def _remarks(problem: AgeStructured, best: Candidate, findings: Findings) -> list[str]:
    if problem.rule.level != "best":
        return []
    if not findings.summary["mean_effort"]:
        return ["No fishing pays, or none is allowed: the best rule catches nothing."]
    ends = dict(zip(("low", "high"), problem._level_range, strict=True))
    return [
        f"The best level is at the {end} end of the range searched. "
        + ("policy.max_effort may be what limits it; or set" if end == "high" else "Set")
        + f" rule.{end} to look further."
        for end, level in ends.items()
        if abs(best.level - level) <= 1e-3 * level
    ]
