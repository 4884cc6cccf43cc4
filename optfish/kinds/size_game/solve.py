"""Finds and verifies the sole owner's optimum or the players' equilibrium, under the problem's rules."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from optfish.common.aliases import Columns
from optfish.common.errors import NotSolvedError
from optfish.kinds.findings import Findings
from optfish.kinds.size_game.optimising.games import Game, Outcome
from optfish.kinds.size_game.optimising.knife_edge import KnifeEdgeGame
from optfish.kinds.size_game.optimising.market import charges, clearing
from optfish.kinds.size_game.optimising.perfect import OwnerGame, RaceGame
from optfish.kinds.size_game.optimising.regulator import Regulator, given_quota, given_rules, levers, reported
from optfish.kinds.user_models import export_model
from optfish.kinds.workspace import Workspace
from optfish.problems.size_game.declaration import SizeGame
from optfish.results.checks import Check, as_one, not_run, worst_of
from optfish.solvers import SolverError

from . import checks as verification
from .checking import tables as figures
from .tables import findings_of, market_notes

_NUDGE = 1e-3  # of a quota, for the finite difference of its price
_DEMAND_SAMPLES = 4


class Solved(NamedTuple):
    """The outcomes that the findings were made from."""

    outcome: Outcome
    equilibria: list[Outcome]
    beside: list[Outcome]  # at settings a small step from the best
    first_best: Outcome


def build(problem: SizeGame) -> Any:
    """The model as it stands at the answer, since its grid and its quota price are found by solving."""
    workspace = Workspace()
    game = _game(problem, workspace)
    game.solve(*_settled(game, _equilibria(game, workspace)[0]))
    assert workspace.last is not None
    workspace.solver.load(workspace.last)
    return export_model(workspace.formulation.parameters, workspace.formulation)


def solve(problem: SizeGame, workspace: Workspace) -> Findings:
    game = _game(problem, workspace)
    outcome, equilibria, beside = _equilibria(game, workspace)
    if workspace.adopted:  # the user's model must end at the reported outcome, and not at the last one tried
        game.solve(*_settled(game, outcome))
    last = workspace.last
    first_best, yardstick_checks = _first_best(problem, outcome, workspace)
    findings = findings_of(problem, outcome, equilibria, first_best, [])
    findings.notes += market_notes(problem, outcome, equilibria)
    if problem.best_reply.rival_sizes:
        findings.tables["best_reply"] = _best_replies(_game(problem, _spare(problem, workspace)), outcome)
    if problem.quota.unit != "none" and problem.fleet.players != 1:
        prices = charges(game, free := outcome.rules._replace(quota_price=0.0))
        findings.tables["demand"] = {"quota_price": prices, "quota_used": game.sketcher(free, prices).quota_used}
    workspace.progress("verifying")
    solved = Solved(outcome, equilibria, beside, first_best)
    findings.checks = _verdict(game, findings, solved, workspace)
    if any(check.name == "demand" and check.status == "failed" for check in findings.checks):
        _solve_demand(game, outcome, findings.tables["demand"])
        findings.checks = _verdict(game, findings, solved, workspace)
    findings.checks += yardstick_checks
    _refuse_if_no_equilibrium(problem, findings.checks)
    workspace.last = last
    findings.solver = {
        "iterations": None if None in game.iterations else sum(game.iterations),
        "solves": len(game.iterations),
    }
    return findings


def _verdict(game: Game, findings: Findings, solved: Solved, workspace: Workspace) -> list[Check]:
    """The checks, which read the answer from the finished summary and tables."""
    problem, summary, tables, unseen = game.problem, findings.summary, findings.tables, workspace.user_changes.unseen
    outcome, quota = figures.reported_outcome(problem, summary, tables, solved.outcome), given_quota(problem)
    others = [one for one in solved.equilibria if one is not solved.outcome]
    checks = worst_of(verification.verify(problem, one, quota, unseen) for one in (outcome, *others))
    checks += figures.check_figures(problem, summary, tables, outcome, solved.equilibria, solved.first_best)
    if solved.beside:
        checks.append(verification.best_setting(problem, outcome, solved.beside))
    if problem.fleet.players == 1 and quota is not None and outcome.rules.quota_price > 0 and not unseen:
        free = solved.outcome.rules._replace(quota_price=0.0)
        sides = [game.solve(free, quota * (1 + step)) for step in (-_NUDGE, _NUDGE)]
        checks.append(verification.quota_price(problem, outcome, *sides))
    if "best_reply" in tables:
        checks.append(figures.check_best_replies(problem, outcome, tables))
    if "demand" in tables:
        checks.append(_demand_check(problem, findings, solved.outcome, workspace))
    return checks


def _refuse_if_no_equilibrium(problem: SizeGame, checks: list[Check]) -> None:
    """Where price jumps, the first-order conditions can hold although a player gains by moving to another class."""
    failed = [check for check in checks if check.status == "failed"]
    only_replies = failed and all(check.name in ("leader", "follower") for check in failed)
    if only_replies and problem._knife_edge and len(problem._cohort.jumps):
        raise NotSolvedError(
            "No equilibrium was found in which all players do the same. Where no small change pays, a player still "
            f"gains by a large one: {failed[0].detail}. That happens when price jumps between weight classes. Try a "
            "smooth price curve, or a limits.min_size.",
            "no_equilibrium",
        )


def _solve_demand(game: Game, outcome: Outcome, demand: Columns) -> None:
    """Where the sketch has proved too rough, puts the model's own equilibrium in each row that has one."""
    for row, price in enumerate(demand["quota_price"].tolist()):
        with suppress(NotSolvedError, SolverError):
            demand["quota_used"][row] = game.solve(outcome.rules._replace(quota_price=price)).quota_used


def _demand_check(problem: SizeGame, findings: Findings, outcome: Outcome, workspace: Workspace) -> Check:
    """Solves the game at a few prices of the demand table, across those at which demand is sizeable."""
    if workspace.user_changes.unseen:
        return not_run("demand", "the table is a sketch of the problem without your changes")
    game = _game(problem, workspace.for_yardstick() if workspace.adopted else workspace)
    prices, demand = (findings.tables["demand"][name] for name in ("quota_price", "quota_used"))
    sizeable = np.flatnonzero(demand >= 0.1 * demand.max())
    rows = np.unique(sizeable[np.linspace(0, len(sizeable) - 1, _DEMAND_SAMPLES).round().astype(int)]).tolist()
    samples = {}
    for row in rows:
        with suppress(NotSolvedError, SolverError):  # the answer does not rest on an equilibrium at this price
            samples[row] = game.solve(outcome.rules._replace(quota_price=float(prices[row])))
    if not samples:
        return not_run("demand", "the table is a sketch, and no equilibrium was found at the prices tried")
    return figures.check_demand(problem, findings.tables, samples)


def _game(problem: SizeGame, workspace: Workspace) -> Any:
    return (KnifeEdgeGame if problem._knife_edge else OwnerGame if problem.fleet.players == 1 else RaceGame)(
        problem, workspace
    )


def _spare(problem: SizeGame, workspace: Workspace) -> Workspace:
    """For a yardstick. Under a knife edge one model serves owner and players, unless the user has had it in hand."""
    return workspace if problem._knife_edge and not workspace.adopted else workspace.for_yardstick()


def _settled(game: Game, outcome: Outcome) -> tuple[Any, float | None]:
    """The arguments with which the game gives this outcome."""
    if game.problem.fleet.players == 1:
        return outcome.rules._replace(quota_price=0.0), given_quota(game.problem)
    return outcome.rules, None


def _equilibria(game: Game, workspace: Workspace) -> tuple[Outcome, list[Outcome], list[Outcome]]:
    """The outcome to report; all that clear the quota market; and those at settings beside the best."""
    problem = game.problem
    rules, quota, beside = given_rules(problem), given_quota(problem), list[Outcome]()
    if problem.fleet.players == 1:  # whom no rule can improve on
        owners = game.solve(rules, quota)
        return owners, [owners], beside
    outcome = None
    if levers(problem):
        outcome, beside = Regulator(game, workspace.progress).best()
        rules, quota = outcome.rules, quota or (outcome.quota_used if outcome.rules.quota_price else None)
    if quota is None:
        outcome = outcome or game.solve(rules)
        return outcome, [outcome], beside
    workspace.progress("clearing the quota market")
    equilibria = clearing(game, rules, quota, outcome)
    return outcome or reported(problem, equilibria), equilibria, beside


def _first_best(problem: SizeGame, outcome: Outcome, workspace: Workspace) -> tuple[Outcome, list[Check]]:
    """One owner of the same boats, free of all rules; and its check, unless it is the answer itself."""
    free = dict.fromkeys(("quota", "tax", "limits", "best_reply", "fleet.effort", "fleet.first_size"))
    owner = problem.replace(
        free | {"fleet.players": 1, "cost.per_effort_squared": problem.cost.per_effort_squared * problem._share}
    )
    same = problem.fleet.players == 1 and problem.fleet.effort is problem.fleet.first_size is None
    if same and outcome.rules == given_rules(owner) and not workspace.user_changes.unseen:
        return outcome, []
    best: Outcome = _game(owner, _spare(problem, workspace)).solve(given_rules(owner))
    return best, [as_one("first_best", verification.verify(owner, best, None, None))]


def _best_replies(game: KnifeEdgeGame, outcome: Outcome) -> Columns:
    problem, rows = game.problem, []
    for size in problem.best_reply.rival_sizes:
        rivals = float(np.clip(size, problem._cohort.start, problem._cohort.end)), outcome.effort * (1 - problem._share)
        search = verification.Deviations(problem, outcome.rules, rivals)
        first_size, effort, profit = game.best_reply(outcome.rules, rivals, search.best()[1:])
        rows.append((size, first_size if effort else np.nan, effort, profit))
    return dict(zip(("rival_size", "first_size", "effort", "profit"), np.array(rows).T, strict=True))
