"""Chooses a harvest rule's level and gear on one set of draws, and judges it on another."""

import numpy as np

from ...errors import InfeasibleError
from ...problems.age_structured import AgeStructured
from ...problems.noise import CHOOSING, JUDGING
from ...simulation.age_structured import Simulator
from ...simulation.draws import record, steps
from ...simulation.managers import RuleManager
from ...verification.checks import Check, measured, not_run
from ...verification.draws import floor_checks, replay_checks
from ..findings import Findings
from ..workspace import Workspace
from . import sample_average
from .draw_tables import draw_findings, gear_tables
from .rule_search import Candidate, RuleSearch, breach

OPTIMUM = 1e-4  # a rule with jumps has a jagged objective
_NEARBY = np.array([0.5, 0.9, 0.99, 1.01, 1.1, 2.0])
_REPAIRS = 3


def solve(problem: AgeStructured, workspace: Workspace) -> Findings:
    if workspace.adopted:
        problem = workspace.formulation.problem
    simulator, rule, unseen = Simulator(problem), problem.rule, workspace.changes.unseen
    choosing = problem._choosing_replicates
    search = RuleSearch(simulator, problem._draws(CHOOSING, choosing), workspace.progress)
    by_gear = search.best_by_gear()
    best = max(by_gear, key=lambda one: one.score)
    if best.excess > 0:
        raise _too_risky(simulator, best)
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
    findings.checks = [*replay_checks(simulator, history), *findings.checks, *floor, optimum, agreement]
    if floor and problem.noise and (floor[0].error or 0.0) > problem.risk.allowed:
        findings.notes.append(
            f"On fresh draws the risk under limits.min_ssb is {floor[0].error:.3g}, above risk.allowed. Raise "
            "rule.replicates and noise.replicates to narrow the sampling error."
        )
    if workspace.suggested is not None and problem.policy.first_age != "moving":
        workspace.suggested.append(history.yearly["effort"])
    findings.solver = about | ({"optimum": "local"} if rule.level == "best" else {})
    if len(by_gear) > 1:
        levels = {one.gear: one.level for one in [*by_gear, best] if one.excess <= 0}
        findings.tables |= gear_tables(simulator, shocks, {one.gear: levels.get(one.gear) for one in by_gear})
    findings.summary |= {"rule_level": None if rule.level is None else best.level}
    findings.summary |= {"offset": best.gear} if problem.policy.first_age == "moving" else {}
    findings.notes += _remarks(problem, best, findings)
    return findings


def _against_nearby(
    problem: AgeStructured, search: RuleSearch, best: Candidate, unseen: str | None
) -> tuple[Check, Candidate]:
    if unseen or problem.rule.level != "best":
        return not_run("optimum", unseen or "the rule's level is given"), best
    low, high = problem._level_range
    levels = np.clip((best.level or low) * _NEARBY, low, high)
    rival = max(search.tried([best.gear] * len(levels), levels), key=lambda one: one.score)
    gain = (rival.score - best.score) / max(abs(best.objective), abs(rival.objective), 1e-300)
    detail = f"of levels from half to twice this one, on the same draws, the best is {rival.level:.6g}"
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
