"""A smooth rule's best level from a Pyomo model, and its agreement with the search."""

from typing import NamedTuple

import numpy as np

from optfish.common.errors import InputError
from optfish.formulations.age_structured.sample_average import SampleAverageFormulation
from optfish.formulations.age_structured.scaling import (
    TypicalSizes,
    VariableValues,
    sample_sizes,
    sample_values,
    typical_sizes,
)
from optfish.kinds.age_structured.simulating.draws import simulate_years
from optfish.kinds.age_structured.simulating.harvest_rules import RuleStrategy
from optfish.kinds.age_structured.simulator import Simulator
from optfish.kinds.user_models import export_model
from optfish.kinds.workspace import ModelOptimum, Workspace
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import parameters_of
from optfish.problems.age_structured.rules import level_range, why_not_smooth
from optfish.problems.age_structured.validation import MAX_CELLS
from optfish.problems.age_structured.variants import with_first_age
from optfish.results.checks import Check, measured, not_run
from optfish.solvers import SolverError
from optfish.solvers.aliases import Model
from optfish.solvers.run import Hints

from .kinks import rising_penalties
from .rule_search import Candidate, RuleSearch, best_of, gears

AGREEMENT = 1e-6
_CHECKED_DRAWS = 2


class ModelLevel(NamedTuple):
    """The level that the model finds best."""

    candidate: Candidate  # with the simulator's objective
    check: Check
    optimum: ModelOptimum


class _Start(NamedTuple):
    values: VariableValues
    typical_values: VariableValues
    sizes: TypicalSizes


def build(problem: AgeStructured) -> Model:
    if reason := why_not_smooth(parameters_of(problem)):
        raise InputError(f"this rule has no Pyomo model: {reason}. Solve it as it is, or build a path.")
    problem = problem.replace({"rule": problem.rule, "rule.method": "sample_average"})
    parameters = parameters_of(problem)
    best = best_of(RuleSearch(Simulator(parameters), parameters.choosing_draws()).best_by_gear())
    problem = at_gear(problem, best.gear)
    formulation = SampleAverageFormulation(parameters_of(problem))
    start = _start(formulation, best.level)
    return export_model(problem, formulation, start.values, start.typical_values, start.sizes.gain)


def at_gear(problem: AgeStructured, gear: int) -> AgeStructured:
    return with_first_age(problem, gear) if problem.policy.first_age == "best" else problem


def best_level(problem: AgeStructured, workspace: Workspace, level: float) -> ModelLevel:
    """The model's best level, from a start at this one. A search of the same draws must reach the same objective."""
    parameters, user_changes = parameters_of(problem), workspace.user_changes
    model = workspace.prepare(SampleAverageFormulation, problem, parameters)
    formulation, solver = model.formulation, model.solver
    start = _start(formulation, level)
    search = RuleSearch(Simulator(parameters), parameters.choosing_draws())
    objective_size = None if user_changes.own_objective else start.sizes.gain
    hints = Hints(solver.vector(start.typical_values), objective_size, close=level > 0)
    for _ in rising_penalties(formulation, start.sizes):
        result = solver.solve(solver.vector(start.values), hints)
        (found,) = search.evaluate(gears(parameters), [max(result.value(formulation.model.level), 0.0)])
        scale = max(abs(found.objective), start.sizes.gain)
        error = abs(result.objective - found.objective) / scale
        if error <= AGREEMENT:
            break
    optimum = ModelOptimum(model, result)
    if user_changes.own_objective:
        return ModelLevel(found, not_run("sample_average", "the model has an objective of your own"), optimum)
    detail = f"on {parameters.noise.choosing_replicates} draws, the Pyomo model's level is {found.level:.6g}"
    if not user_changes and problem.rule.level == "best":
        (first,) = search.evaluate(gears(parameters), [level])
        searched = search.refined(first, 1e-4)
        error = max(error, abs(result.objective - searched.objective) / scale)
        detail += f", and the search's {searched.level:.6g}"
    return ModelLevel(found, measured("sample_average", error, AGREEMENT, detail), optimum)


def agreement(problem: AgeStructured, workspace: Workspace, best: Candidate) -> Check:
    """Whether the model and the search agree, on a few draws."""
    parameters = parameters_of(problem)
    if reason := why_not_smooth(parameters):
        return not_run("sample_average", reason)
    if best.level == 0:
        return not_run("sample_average", "nothing is fished")
    cells = (problem.objective.years + parameters.least_tail_years) * len(parameters.stock.ages)
    smaller = {
        "rule": problem.rule,  # which may be the default
        "rule.method": "sample_average",
        "rule.replicates": min(_CHECKED_DRAWS, parameters.noise.choosing_replicates, MAX_CELLS // cells),
        "limits.min_ssb": None,
        "objective.tail_years": None,  # the two must agree on any number of years, and few cost less
    }
    try:
        return best_level(at_gear(problem, best.gear).replace(smaller), workspace.for_yardstick(), best.level).check
    except SolverError as error:
        return not_run("sample_average", f"the Pyomo model was not solved ({error.status})")


def _start(formulation: SampleAverageFormulation, level: float) -> _Start:
    """From the simulator's run under this level."""
    parameters, stock = formulation.parameters, formulation.parameters.stock
    strategy = RuleStrategy(Simulator(parameters), gears(parameters), level)
    years = list(simulate_years(strategy, parameters.choosing_draws()))
    effort = np.stack([year.effort for year in years], axis=1)
    numbers = np.stack([year.numbers for year in years], axis=1)
    ssb = np.stack([year.outcome.ssb for year in years], axis=1)
    sizes = typical_sizes(parameters, float(effort.mean()), np.maximum(numbers.mean((0, 1)), stock.unfished))
    values = sample_values(formulation, level, effort, numbers, ssb, parameters.along(ssb[0]).stock.recruitment(ssb))
    typical_level = level or 100 * level_range(parameters)[0]
    return _Start(values, sample_sizes(formulation, typical_level, sizes), sizes)
