"""Finds and verifies the sole owner's optimum or the players' equilibrium, under the problem's rules."""

from contextlib import suppress

import numpy as np

from optfish.common.aliases import Columns
from optfish.common.errors import NotSolvedError
from optfish.kinds.findings import Findings, total_iterations
from optfish.kinds.user_models import export_model
from optfish.kinds.workspace import Workspace
from optfish.problems.size_game.cohort import QUOTA
from optfish.problems.size_game.declaration import SizeGame
from optfish.problems.size_game.parameters import SizeGameParameters, parameters_of
from optfish.results.checks import Check, as_one, not_run, worst_of
from optfish.solvers import SolverError
from optfish.solvers.aliases import Model

from .checking.knife_edge import Deviations, rivals_at
from .checking.tables import check_best_replies, check_demand, check_figures, reported_outcome
from .checks import check_best_setting, check_outcome, check_quota_price
from .notes import notes_on
from .optimising.games import Game
from .optimising.knife_edge import KnifeEdgeGame
from .optimising.market import charges_to_scan, market_equilibria, reported_equilibrium
from .optimising.perfect import OwnerGame, RaceGame
from .optimising.regulator import Regulator, rules_to_choose
from .outcome import Answer, Outcome
from .tables import equilibria_table, sizes_table, summary_of

_QUOTA_STEP = 1e-3  # relative, for the finite difference of the quota's price
_DEMAND_SAMPLES = 4


def build(problem: SizeGame) -> Model:
    """The model as it stands at the answer, since its grid and its quota price are found by solving."""
    workspace = Workspace()
    game = _game(problem, workspace)
    _solve_again(game, _find_answer(game, workspace).reported)
    model, result = game.log.last_optimum()
    model.solver.load(result)
    return export_model(problem, model.formulation)


def solve(problem: SizeGame, workspace: Workspace) -> Findings:
    game = _game(problem, workspace)
    answer = _find_answer(game, workspace)
    if workspace.user_model is not None:
        _solve_again(game, answer.reported)
    optimum = game.log.last_optimum()
    first_best, first_best_checks = _first_best(problem, answer.reported, workspace)
    findings = Findings(
        summary=summary_of(game.parameters, answer.reported, answer.equilibria, first_best),
        tables=_tables(problem, game, answer, workspace),
        checks=[],
        notes=notes_on(answer, problem.quota),
        optimum=optimum,
    )

    workspace.progress("verifying")
    checks = _verify(problem, game, findings, answer, first_best, workspace)
    if any(check.name == "demand" and check.status == "failed" for check in checks):
        _solve_demand(game, answer.reported, findings.tables["demand"])
        checks = _verify(problem, game, findings, answer, first_best, workspace)
    findings.checks = checks + first_best_checks
    _refuse_if_no_equilibrium(game.parameters, findings.checks)
    findings.solver = {"iterations": total_iterations(game.log.iterations), "solves": len(game.log.iterations)}
    return findings


def _game(problem: SizeGame, workspace: Workspace) -> Game:
    if problem.fleet.selectivity == "knife_edge":
        return KnifeEdgeGame(problem, workspace)
    if problem.fleet.players == 1:
        return OwnerGame(problem, workspace)
    return RaceGame(problem, workspace)


def _find_answer(game: Game, workspace: Workspace) -> Answer:
    parameters = game.parameters
    rules, quota = parameters.given_rules, parameters.given_quota
    if parameters.has_sole_owner:  # whom no rule can improve on
        outcome = game.solve(rules, quota)
        return Answer(outcome, [outcome], [])
    best: Outcome | None = None
    neighbours: list[Outcome] = []
    if rules_to_choose(parameters):
        best, neighbours = Regulator(game, workspace.progress).best()
        rules = best.rules
        if quota is None and rules.quota_price:
            quota = best.quota_used
    if quota is None:
        outcome = best or game.solve(rules)
        return Answer(outcome, [outcome], neighbours)
    workspace.progress("clearing the quota market")
    equilibria = market_equilibria(game, rules, quota, known=best)
    return Answer(best or reported_equilibrium(parameters.quota, equilibria), equilibria, neighbours)


def _solve_again(game: Game, outcome: Outcome) -> None:
    """Leaves the model at this outcome, and not at the last one tried, for a user to look at."""
    if game.parameters.has_sole_owner:
        game.solve(outcome.rules.at_price(0.0), game.parameters.given_quota)
    else:
        game.solve(outcome.rules)


def _yardstick_workspace(problem: SizeGame, workspace: Workspace) -> Workspace:
    """Under a knife edge one model serves owner and players, unless it is the user's."""
    can_share_model = problem.fleet.selectivity == "knife_edge" and workspace.user_model is None
    return workspace if can_share_model else workspace.for_yardstick()


def _first_best(problem: SizeGame, outcome: Outcome, workspace: Workspace) -> tuple[Outcome, list[Check]]:
    """One owner of the same boats, free of all rules; and its check, unless it is the answer itself."""
    fleet = problem.fleet
    removed = dict.fromkeys(("quota", "tax", "limits", "best_reply", "fleet.effort", "fleet.first_size"))
    squared_cost = problem.cost.per_effort_squared * parameters_of(problem).player_share
    owner_problem = problem.replace(removed | {"fleet.players": 1, "cost.per_effort_squared": squared_cost})
    owner = parameters_of(owner_problem)
    is_free_owner = fleet.players == 1 and fleet.effort is None and fleet.first_size is None
    if is_free_owner and outcome.rules == owner.given_rules and not workspace.user_changes:
        return outcome, []
    first_best = _game(owner_problem, _yardstick_workspace(problem, workspace)).solve(owner.given_rules)
    return first_best, [as_one("first_best", check_outcome(owner, first_best))]


def _tables(problem: SizeGame, game: Game, answer: Answer, workspace: Workspace) -> dict[str, Columns]:
    parameters, outcome = game.parameters, answer.reported
    has_quota = parameters.quota.unit != "none"
    tables = {"sizes": sizes_table(parameters, outcome)}
    if has_quota:
        tables["equilibria"] = equilibria_table(answer.equilibria)
    if parameters.rival_sizes:
        tables["best_reply"] = _best_replies(KnifeEdgeGame(problem, _yardstick_workspace(problem, workspace)), outcome)
    if has_quota and not parameters.has_sole_owner:
        rules = outcome.rules.at_price(0.0)
        prices = charges_to_scan(game, rules, QUOTA)
        tables["demand"] = {
            "quota_price": prices,
            "quota_used": game.approximation.equilibria(rules, prices).quota_used,
        }
    return tables


def _best_replies(game: KnifeEdgeGame, outcome: Outcome) -> Columns:
    rows = []
    for rival_size in game.parameters.rival_sizes:
        rivals = rivals_at(game.parameters, rival_size, outcome.effort)
        guess, _ = Deviations(game.parameters, outcome.rules, rivals).best()
        reply, profit = game.best_reply(outcome.rules, rivals, guess)
        rows.append((rival_size, reply.first_size if reply.effort else np.nan, reply.effort, profit))
    return dict(zip(("rival_size", "first_size", "effort", "profit"), np.array(rows).T, strict=True))


def _verify(
    problem: SizeGame, game: Game, findings: Findings, answer: Answer, first_best: Outcome, workspace: Workspace
) -> list[Check]:
    """The checks, which read the answer from the finished summary and tables."""
    parameters, user_changes, quota = game.parameters, workspace.user_changes, game.parameters.given_quota
    outcome = reported_outcome(parameters, findings.summary, findings.tables)
    others = [one for one in answer.equilibria if one is not answer.reported]
    checks = worst_of(check_outcome(parameters, one, user_changes) for one in (outcome, *others))
    checks += check_figures(parameters, findings.summary, findings.tables, outcome, answer.equilibria, first_best)
    if answer.neighbours:
        checks.append(check_best_setting(parameters, outcome, answer.neighbours))
    if parameters.has_sole_owner and quota is not None and outcome.rules.quota_price > 0 and not user_changes:
        rules = answer.reported.rules.at_price(0.0)
        less, more = game.solve(rules, quota * (1 - _QUOTA_STEP)), game.solve(rules, quota * (1 + _QUOTA_STEP))
        checks.append(check_quota_price(parameters, outcome, less, more))
    if "best_reply" in findings.tables:
        checks.append(check_best_replies(parameters, outcome, findings.tables))
    if "demand" in findings.tables:
        checks.append(_sample_demand(problem, findings, answer.reported, workspace))
    return checks


def _sample_demand(problem: SizeGame, findings: Findings, outcome: Outcome, workspace: Workspace) -> Check:
    """Solves the game at a few prices of the demand table, across those at which demand is sizeable."""
    if workspace.user_changes:
        return not_run("demand", "the table is a sketch of the problem without your changes")
    game = _game(problem, workspace if workspace.user_model is None else workspace.for_yardstick())
    prices, demand = findings.tables["demand"]["quota_price"], findings.tables["demand"]["quota_used"]
    sizeable = np.flatnonzero(demand >= 0.1 * demand.max())
    rows = np.unique(sizeable[np.linspace(0, len(sizeable) - 1, _DEMAND_SAMPLES).round().astype(int)])
    solved_by_row = {}
    for row in rows.tolist():
        with suppress(NotSolvedError, SolverError):  # the answer does not rest on an equilibrium at this price
            solved_by_row[row] = game.solve(outcome.rules.at_price(float(prices[row])))
    if not solved_by_row:
        return not_run("demand", "the table is a sketch, and no equilibrium was found at the prices tried")
    return check_demand(game.parameters, findings.tables, solved_by_row)


def _solve_demand(game: Game, outcome: Outcome, demand: Columns) -> None:
    """Where the approximation has proved too rough, puts the model's own equilibrium in each row that has one."""
    for row, price in enumerate(demand["quota_price"].tolist()):
        with suppress(NotSolvedError, SolverError):
            demand["quota_used"][row] = game.solve(outcome.rules.at_price(price)).quota_used


def _refuse_if_no_equilibrium(parameters: SizeGameParameters, checks: list[Check]) -> None:
    """Where price jumps, the first-order conditions can hold although a player gains by moving to another class."""
    failed = [check for check in checks if check.status == "failed"]
    only_replies_failed = failed and all(check.name in ("leader", "follower") for check in failed)
    if only_replies_failed and parameters.is_knife_edge and len(parameters.cohort.jumps):
        raise NotSolvedError(
            "No equilibrium was found in which all players do the same. Where no small change pays, a player still "
            f"gains by a large one: {failed[0].detail}. That happens when price jumps between weight classes. Try a "
            "smooth price curve, or a limits.min_size.",
            "no_equilibrium",
        )
