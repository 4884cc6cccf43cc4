"""A smooth rule's best level from a Pyomo model, and its agreement with the search."""

from typing import Any, NamedTuple

import numpy as np

from optfish.common.errors import InputError
from optfish.formulations.age_structured.base import Sizes
from optfish.formulations.age_structured.sample_average import SampleAverage
from optfish.kinds.age_structured.simulating.draws import steps
from optfish.kinds.age_structured.simulating.harvest_rules import RuleManager
from optfish.kinds.age_structured.simulator import Simulator
from optfish.kinds.user_models import export_model
from optfish.kinds.workspace import Workspace
from optfish.problems.age_structured.declaration import MAX_CELLS, AgeStructured
from optfish.problems.age_structured.noise import CHOOSING
from optfish.problems.age_structured.rules import why_not_smooth
from optfish.results.checks import Check, measured, not_run
from optfish.solvers import SolverError
from optfish.solvers.run import Hints

from .initial_guesses import typical_sizes
from .kinks import rising_penalties
from .rule_search import Candidate, RuleSearch, gears

AGREEMENT = 1e-6
_CHECKED = 2  # draws


class Averaged(NamedTuple):
    candidate: Candidate  # with the simulator's objective
    check: Check
    iterations: int | None


def build(problem: AgeStructured) -> Any:
    if reason := why_not_smooth(problem):
        raise InputError(f"this rule has no Pyomo model: {reason}. Solve it as it is, or build a path.")
    problem = problem.replace({"rule.method": "sample_average"})
    search = RuleSearch(Simulator(problem), problem._draws(CHOOSING, problem._choosing_replicates))
    best = max(search.best_by_gear(), key=lambda one: one.score)
    formulation = SampleAverage(at_gear(problem, best.gear))
    start, sized, sizes = _start(formulation, best.level)
    return export_model(formulation.parameters, formulation, start, sized, sizes.gain)


def at_gear(problem: AgeStructured, gear: int) -> AgeStructured:
    return problem.replace({"policy.first_age": gear}) if problem.policy.first_age == "best" else problem


def optimum(problem: AgeStructured, workspace: Workspace, level: float) -> Averaged:
    """The model's best level, from a start at this one. A search of the same draws must reach the same objective."""
    formulation, solver = workspace.prepared(SampleAverage, problem)
    start, sized, sizes = _start(formulation, level)
    search = RuleSearch(Simulator(problem), problem._draws(CHOOSING, problem._choosing_replicates))
    hints = Hints(solver.vector(sized), None if workspace.user_changes.own_objective else sizes.gain, close=level > 0)
    for _ in rising_penalties(formulation, sizes):
        result = workspace.last = solver.solve(solver.vector(start), hints)
        (found,) = search.tried(gears(problem), [max(result.value(formulation.model.level), 0.0)])
        scale = max(abs(found.objective), sizes.gain)
        if (error := abs(result.objective - found.objective) / scale) <= AGREEMENT:
            break
    detail = f"on {problem._choosing_replicates} draws, the Pyomo model's level is {found.level:.6g}"
    if workspace.user_changes.own_objective:
        return Averaged(found, not_run("sample_average", "the model has an objective of your own"), result.iterations)
    if workspace.user_changes.unseen is None and problem.rule.level == "best":
        (begun,) = search.tried(gears(problem), [level])
        searched = search.refined(begun, 1e-4)
        error = max(error, abs(result.objective - searched.objective) / scale)
        detail += f", and the search's {searched.level:.6g}"
    return Averaged(found, measured("sample_average", error, AGREEMENT, detail), result.iterations)


def agreement(problem: AgeStructured, workspace: Workspace, best: Candidate) -> Check:
    """Whether the model and the search agree, on a few draws."""
    reason = why_not_smooth(problem) or (best.level == 0 and "nothing is fished")
    if reason:
        return not_run("sample_average", reason)
    cells = (problem.objective.years + problem._least_tail_years) * len(problem._life.ages)
    count = min(_CHECKED, problem._choosing_replicates, MAX_CELLS // cells)
    few = {"rule.method": "sample_average", "rule.replicates": count, "limits.min_ssb": None}
    few |= {"objective.tail_years": None}  # the two must agree on any number of years, and few cost less
    try:
        return optimum(at_gear(problem, best.gear).replace(few), workspace.for_yardstick(), best.level).check
    except SolverError as error:
        return not_run("sample_average", f"the Pyomo model was not solved ({error.status})")


def _start(formulation: SampleAverage, level: float) -> tuple[list[tuple[Any, Any]], list[tuple[Any, Any]], Sizes]:
    """The variables under this level, their typical sizes, and those of the problem."""
    problem = formulation.parameters
    manager = RuleManager(Simulator(problem), gears(problem), level)
    years = list(steps(manager, problem._draws(CHOOSING, problem._choosing_replicates)))
    effort, numbers, ssb = (
        np.stack(series, axis=1) for series in zip(*((y.effort, y.numbers, y.outcome.ssb) for y in years), strict=True)
    )
    sizes = typical_sizes(problem, float(effort.mean()), np.maximum(numbers.mean((0, 1)), problem._life.unfished))
    start = formulation.by_variable(level, effort, numbers, ssb, problem._recruitment(ssb))
    return start, formulation.sized(level or 100 * problem._level_range[0], sizes), sizes
