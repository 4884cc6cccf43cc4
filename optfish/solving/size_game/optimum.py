"""Finds and verifies the sole owner's optimum or the players' equilibrium, under the problem's rules."""

from typing import Any

import numpy as np

from ...problems.size_game import SizeGame
from ...verification import size_game as verification
from ...verification.checks import Check, as_one, worst_of
from ..findings import Columns, Findings
from ..user_models import hand_out
from ..workspace import Workspace
from .games import Game, Outcome
from .knife_edge import KnifeEdgeGame
from .market import charges, clearing
from .perfect import OwnerGame, RaceGame
from .regulator import Regulator, given_quota, given_rules, levers, reported
from .tables import findings_of, market_notes

_NUDGE = 1e-3  # of a quota, for the finite difference of its price


def has_envelope(problem: SizeGame) -> bool:
    """No: rent is seldom what the players maximise, and the model's numbers move with its grid."""
    return False


def build(problem: SizeGame) -> Any:
    """The model as it stands at the answer, since its grid and its quota price are found by solving."""
    workspace = Workspace()
    game = _game(problem, workspace)
    game.solve(*_settled(game, _equilibria(game, workspace)[0]))
    assert workspace.last is not None
    workspace.solver.load(workspace.last)
    return hand_out(workspace.formulation, [], [], None)


def solve(problem: SizeGame, workspace: Workspace) -> Findings:
    game, unseen = _game(problem, workspace), workspace.changes.unseen
    outcome, equilibria, beside = _equilibria(game, workspace)
    last, quota = workspace.last, given_quota(problem)
    workspace.progress("verifying")
    checks = worst_of(verification.verify(problem, one, quota, unseen) for one in equilibria)
    checks += [verification.best_setting(problem, outcome, beside)] if beside else []
    tables: dict[str, Columns] = {}
    if problem.fleet.players == 1 and quota is not None and outcome.rules.quota_price > 0 and not unseen:
        sides = [game.solve(outcome.rules._replace(quota_price=0.0), quota * (1 + step)) for step in (-_NUDGE, _NUDGE)]
        checks.append(verification.quota_price(problem, outcome, *sides))
    if problem.best_reply.rival_sizes:
        tables["best_reply"] = _best_replies(_game(problem, _spare(problem, workspace)), outcome, checks)
    if problem.quota.unit != "none" and problem.fleet.players != 1:
        prices = charges(game, free := outcome.rules._replace(quota_price=0.0))
        tables["demand"] = {"quota_price": prices, "quota_used": game.sketcher(free, prices).quota_used}
    workspace.last = last
    findings = findings_of(problem, outcome, equilibria, _first_best(problem, outcome, workspace, checks), checks)
    findings.tables |= tables
    findings.notes += market_notes(problem, outcome, equilibria)
    findings.solver = {
        "iterations": None if None in game.iterations else sum(game.iterations),
        "solves": len(game.iterations),
    }
    return findings


def _game(problem: SizeGame, workspace: Workspace) -> Any:
    return (KnifeEdgeGame if problem._knife_edge else OwnerGame if problem.fleet.players == 1 else RaceGame)(
        problem, workspace
    )


def _spare(problem: SizeGame, workspace: Workspace) -> Workspace:
    """For a yardstick. Under a knife edge one model serves owner and players, unless the user has had it in hand."""
    return workspace if problem._knife_edge and not workspace.adopted else workspace.aside()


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


def _first_best(problem: SizeGame, outcome: Outcome, workspace: Workspace, checks: list[Check]) -> Outcome:
    """One owner of the same boats, free of all rules."""
    free = dict.fromkeys(("quota", "tax", "limits", "best_reply", "fleet.effort", "fleet.first_size"))
    owner = problem.replace(
        free | {"fleet.players": 1, "cost.per_effort_squared": problem.cost.per_effort_squared * problem._share}
    )
    same = problem.fleet.players == 1 and problem.fleet.effort is problem.fleet.first_size is None
    if same and outcome.rules == given_rules(owner) and not workspace.changes.unseen:
        return outcome
    best: Outcome = _game(owner, _spare(problem, workspace)).solve(given_rules(owner))
    checks.append(as_one("first_best", verification.verify(owner, best, None, None)))
    return best


def _best_replies(game: KnifeEdgeGame, outcome: Outcome, checks: list[Check]) -> Columns:
    problem, rows, gaps = game.problem, [], []
    for size in problem.best_reply.rival_sizes:
        rivals = float(np.clip(size, problem._cohort.start, problem._cohort.end)), outcome.effort * (1 - problem._share)
        search = verification.Deviations(problem, outcome.rules, rivals)
        first_size, effort, profit = game.best_reply(outcome.rules, rivals, search.best()[1:])
        rows.append((size, first_size if effort else np.nan, effort, profit))
        gaps.append(verification.reply_gap(problem, outcome.rules, rivals, (first_size, effort), profit))
    checks.append(verification.best_replies(problem, np.array(gaps)))
    return dict(zip(("rival_size", "first_size", "effort", "profit"), np.array(rows).T, strict=True))
