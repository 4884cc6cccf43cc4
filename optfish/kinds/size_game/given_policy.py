"""Runs a fishing pattern that the user gives."""

from typing import Any

import numpy as np

from optfish.common.errors import InputError
from optfish.kinds.findings import Findings, PolicyValue
from optfish.kinds.size_game.optimising.games import Outcome
from optfish.kinds.size_game.optimising.regulator import given_quota, given_rules
from optfish.kinds.size_pattern import Pattern
from optfish.problems.size_game.declaration import SizeGame
from optfish.problems.size_game.parameters import Rules, net_of
from optfish.results.solution import Solution

from .checks import limit_checks
from .simulator import cost_of, knife_edge_pattern, replay
from .tables import findings_of


def simulate(problem: SizeGame, effort: Any = None, first_size: Any = None, last_size: Any = None) -> Findings:
    """`effort` is the fishing mortality of all players, from `first_size` to `last_size`; by default on all fish."""
    if effort is None:
        raise InputError("simulate needs a policy. Give effort, and a first_size.")
    if last_size is not None and problem._knife_edge:
        raise InputError('a knife edge has no last_size. Remove it, or set fleet.selectivity = "perfect".')
    rules, cohort = given_rules(problem), problem._cohort
    rate = _number("effort", effort, 0.0)
    first = _number(
        "first_size", (problem.fleet.first_size or rules.min_size) if first_size is None else first_size, 0.0
    )
    last = cohort.end if last_size is None else _number("last_size", last_size, first)
    if last_size is None and not problem._knife_edge:
        raise InputError("under perfect selectivity effort is paid for at every size. Give a last_size.")
    outcome = _outcome(problem, rules, knife_edge_pattern(cohort, first, rate, last), rate, max(first, cohort.start))
    outcome = outcome._replace(last_size=last_size and last)
    return findings_of(
        problem, outcome, [], None, limit_checks(problem, outcome, outcome.quota_used, given_quota(problem))
    )


def _number(name: str, value: Any, least: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not least <= value < 1e100:
        raise InputError(f"{name} must be one finite number of at least {least:g}.")
    return float(value)


def _outcome(problem: SizeGame, rules: Rules, pattern: Pattern, rate: float, first_size: float | None) -> Outcome:
    run = replay(problem._cohort, pattern)
    totals, cost = run.landings.sum(axis=1), cost_of(problem, pattern, rate)
    effort, profit = rate if problem._knife_edge else float(pattern.efforts.sum()), float(net_of(totals, rules)) - cost
    return Outcome(
        rules,
        totals[0] - cost,
        profit,
        totals[3],
        totals[1],
        effort,
        first_size if effort else None,
        None,
        pattern,
        run.numbers,
    )


def policy_value(problem: SizeGame, solution: Solution) -> PolicyValue:
    """The rent that a solution's pattern of fishing brings from this problem's cohort."""
    other: Any = solution.problem
    cohort, sizes, rules = problem._cohort, solution.columns["sizes"], given_rules(problem)
    if other._knife_edge != problem._knife_edge:
        raise InputError("a policy for other gear")
    first, rate = solution.summary["first_size"], solution.summary["effort"]
    if problem._knife_edge:
        pattern = knife_edge_pattern(cohort, first or cohort.start, rate)
    else:
        edges, given = np.clip(sizes["size"], cohort.start, cohort.end), np.diff(sizes["size"])
        kept = np.divide(np.diff(edges), given, out=1.0 * (edges == sizes["size"])[1:], where=given > 0)
        pattern = Pattern(edges, kept * sizes["effort"][:-1])
    outcome = _outcome(problem, rules, pattern, rate, first)
    broken = [
        check.name
        for check in limit_checks(problem, outcome, outcome.quota_used, given_quota(problem))
        if not check.passed
    ]
    return PolicyValue(outcome.rent, problem.units.money, broken)


def limit_range(problem: SizeGame, key: str) -> tuple[float, float]:
    if problem.quota.unit == "none":
        raise InputError('there is no quota to vary. Set quota.unit to "numbers", "weight" or "value".')
    used = problem.replace({key: 1e300}).solve().summary["quota_used"]
    return 0.05 * used, used
