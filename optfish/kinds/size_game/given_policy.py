"""Runs a fishing pattern that the user gives, or that of another solution."""

import numpy as np

from optfish.common.errors import InputError
from optfish.kinds.findings import Findings, PolicyValue
from optfish.kinds.size_pattern import FishingPattern
from optfish.problems.size_game.cohort import QUOTA, VALUE, WEIGHT, Cohort
from optfish.problems.size_game.declaration import SizeGame
from optfish.problems.size_game.parameters import SizeGameParameters, parameters_of
from optfish.results.solution import Solution

from .checks import check_limits
from .outcome import Outcome
from .simulator import fleet_cost, knife_edge_pattern, replay
from .tables import sizes_table, summary_of


def simulate(problem: SizeGame, effort: object = None, first_size: object = None, last_size: object = None) -> Findings:
    """`effort` is the fishing mortality of all players, from `first_size` to `last_size`; by default on all fish."""
    parameters = parameters_of(problem)
    cohort = parameters.cohort
    if effort is None:
        raise InputError("simulate needs a policy. Give effort, and a first_size.")
    if last_size is not None and parameters.is_knife_edge:
        raise InputError('a knife edge has no last_size. Remove it, or set fleet.selectivity = "perfect".')
    if first_size is None:
        first_size = parameters.fleet.first_size or parameters.given_rules.min_size
    rate = _number("effort", effort, least=0.0)
    first = _number("first_size", first_size, least=0.0)
    last = None if last_size is None else _number("last_size", last_size, least=first)
    if last is None and not parameters.is_knife_edge:
        raise InputError("under perfect selectivity effort is paid for at every size. Give a last_size.")

    pattern = knife_edge_pattern(cohort, first, rate, cohort.final_size if last is None else last)
    outcome = _simulated_outcome(parameters, pattern, rate, max(first, cohort.recruit_size), last)
    return Findings(
        summary=summary_of(parameters, outcome, equilibria=[], first_best=None),
        tables={"sizes": sizes_table(parameters, outcome)},
        checks=check_limits(parameters, outcome, outcome.quota_used),
    )


def policy_value(problem: SizeGame, solution: Solution, solved_problem: SizeGame) -> PolicyValue:
    """The rent that the pattern of fishing in a solution of `solved_problem` brings from this problem's cohort."""
    parameters = parameters_of(problem)
    if solved_problem.fleet.selectivity != problem.fleet.selectivity:
        raise InputError("a policy for other gear")
    cohort, first_size, rate = parameters.cohort, solution.summary["first_size"], solution.summary["effort"]
    if parameters.is_knife_edge:
        pattern = knife_edge_pattern(cohort, first_size or cohort.recruit_size, rate)
    else:
        sizes = solution.columns["sizes"]
        pattern = _cut_to_cohort(FishingPattern(sizes["size"], sizes["effort"][:-1]), cohort)
    outcome = _simulated_outcome(parameters, pattern, rate, first_size, None)
    broken = [check.name for check in check_limits(parameters, outcome, outcome.quota_used) if not check.passed]
    return PolicyValue(outcome.rent, problem.units.money, broken)


def _number(name: str, value: object, least: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not least <= value < 1e100:
        raise InputError(f"{name} must be one finite number of at least {least:g}.")
    return float(value)


def _cut_to_cohort(pattern: FishingPattern, cohort: Cohort) -> FishingPattern:
    """Without the effort at sizes that this cohort does not have."""
    edges = np.clip(pattern.edges, cohort.recruit_size, cohort.final_size)
    widths = np.diff(pattern.edges)
    impulses_kept = np.where(edges[1:] == pattern.edges[1:], 1.0, 0.0)
    shares_kept = np.divide(np.diff(edges), widths, out=impulses_kept, where=widths > 0)
    return FishingPattern(edges, shares_kept * pattern.efforts)


def _simulated_outcome(
    parameters: SizeGameParameters,
    pattern: FishingPattern,
    rate: float,
    first_size: float | None,
    last_size: float | None,
) -> Outcome:
    run, rules = replay(parameters.cohort, pattern), parameters.given_rules
    landings, cost = run.total_landings, fleet_cost(parameters, pattern, rate)
    effort = rate if parameters.is_knife_edge else float(pattern.efforts.sum())
    return Outcome(
        rules=rules,
        rent=landings[VALUE] - cost,
        profit=float(rules.net_value(landings)) - cost,
        catch=landings[WEIGHT],
        quota_used=landings[QUOTA],
        effort=effort,
        first_size=first_size if effort else None,
        last_size=last_size,
        pattern=pattern,
        numbers=run.numbers,
    )
