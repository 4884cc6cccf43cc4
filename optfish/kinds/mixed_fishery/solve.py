"""Solves a mixed fishery under its regime, puts the answer in tables, and has the simulator check those."""

import numpy as np

from optfish.common.errors import InputError, NotSolvedError
from optfish.formulations.mixed_fishery.path import PathFormulation
from optfish.formulations.mixed_fishery.scaling import by_variable, objective_size, typical_sizes
from optfish.kinds.findings import Findings
from optfish.kinds.user_models import export_model
from optfish.kinds.workspace import Workspace
from optfish.problems.mixed_fishery.declaration import MixedFishery
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters, parameters_of
from optfish.problems.mixed_fishery.sections import YEARLY_RULES
from optfish.solvers.aliases import Model

from .answer import Answer
from .checking.limits import LIMIT, worst_breaches
from .checks import verify
from .notes import notes_on
from .optimising.first_order import EffortModel
from .optimising.games import coalitions, nash
from .optimising.infeasibility import refuse_impossible_limits
from .optimising.initial_guesses import light_fishing
from .optimising.owner import optimum_of_users_model, owners_optimum
from .simulating.after_horizon import TAIL, follow_efforts, follow_longer, with_longer_tail
from .simulating.yearly_rules import follow_regime
from .simulator import Simulator
from .tables import tabulate

_CLOSE = 0.1  # of a check's tolerance: a tail that uses more of it is lengthened, if there is room


def solve(problem: MixedFishery, workspace: Workspace) -> Findings:
    fishery = parameters_of(problem)
    if fishery.policy.regime in YEARLY_RULES:
        fishery, answer = _following_rule(problem, fishery, workspace)
    else:
        fishery, answer = _looking_ahead(problem, fishery, workspace)
    if fishery is not parameters_of(problem):  # with its longer tail, the model is no longer that of the problem
        answer.optimum = None
    summary, tables = tabulate(fishery, answer)
    workspace.progress("checking the answer")
    checks = verify(fishery, summary, tables, answer, workspace.user_changes)
    return Findings(summary, tables, checks, notes_on(problem, fishery, answer, summary), answer.solver, answer.optimum)


def build(problem: MixedFishery) -> Model:
    fishery = parameters_of(problem)
    if fishery.policy.regime != "optimum":
        raise InputError(
            'only the optimum is one model with one objective. Set policy.regime = "optimum", or use solve.'
        )
    formulation = PathFormulation(fishery)
    guess = Simulator(fishery).run(light_fishing(fishery)[fishery.period_of])
    sizes = by_variable(formulation, typical_sizes(formulation, guess))
    return export_model(
        problem, formulation, by_variable(formulation, guess), sizes, objective_size(formulation, guess)
    )


def _effort_model(problem: MixedFishery, fishery: MixedFisheryParameters, workspace: Workspace) -> EffortModel:
    model = workspace.prepare(PathFormulation, problem, fishery)
    return EffortModel(model, problem.solver.max_iterations, workspace.progress)


def _following_rule(
    problem: MixedFishery, fishery: MixedFisheryParameters, workspace: Workspace
) -> tuple[MixedFisheryParameters, Answer]:
    """The rule gives the efforts. The model says what they lead to, so that the simulator has something to confirm."""
    workspace.progress("following the rule")
    while (
        fishery.tail_years and follow_longer(fishery, lambda one: follow_regime(one).run).errors.max() > _CLOSE * TAIL
    ):
        fishery = with_longer_tail(fishery)
    followed = follow_regime(Simulator(fishery))
    model = _effort_model(problem, fishery, workspace)
    outcome = model.states(followed.run.effort).outcome
    solver = {"name": "the regime's rule, a year at a time,", **_size(model)}
    return fishery, Answer(outcome, solver, quota_prices=followed.quota_prices, stopped_by=followed.stopped_by)


def _looking_ahead(
    problem: MixedFishery, fishery: MixedFisheryParameters, workspace: Workspace
) -> tuple[MixedFisheryParameters, Answer]:
    """Lengthens the tail until it stands for all years to come."""
    if fishery.has_limits and not workspace.user_changes:
        refuse_impossible_limits(fishery)
    while True:
        model = _effort_model(problem, fishery, workspace)
        if workspace.user_model is not None:
            return fishery, optimum_of_users_model(model, problem.solver, bool(workspace.user_changes))
        find = {"optimum": owners_optimum, "nash": nash, "coalitions": coalitions}[fishery.policy.regime]
        answer = find(model, problem.solver)
        answer.solver |= _size(model)
        shortfall = _shortfall_of_tail(fishery, answer)
        if shortfall <= _CLOSE:
            return fishery, answer
        try:
            fishery = with_longer_tail(fishery)
        except NotSolvedError:
            if shortfall <= 1:
                return fishery, answer
            raise


def _shortfall_of_tail(fishery: MixedFisheryParameters, answer: Answer) -> float:
    """The most of a check's tolerance that the years beyond the model's tail use, in any of the answer's games."""
    if not fishery.tail_years:
        return 0.0
    shortfalls = []
    for outcome in [game.outcome for game in answer.games.values()] or [answer.outcome]:
        long_run = follow_efforts(fishery, outcome.effort)
        breaches = worst_breaches(long_run.fishery, long_run.run, from_year=fishery.model_years)
        shortfalls += [long_run.errors.max() / TAIL, *(_CLOSE * 2 * one.share / LIMIT for one in breaches if one.year)]
    return float(np.max(shortfalls))


def _size(model: EffortModel) -> dict[str, int]:
    compiled = model.model.solver.compiled
    return {"variables": int(compiled.used.sum()), "constraints": len(compiled.rows) - 1}
