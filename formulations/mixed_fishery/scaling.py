"""Starting values and typical sizes, from a simulated policy, and the horizon for the solver's windows."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.problems.mixed_fishery.outcome import Outcome
from optfish.solvers.aliases import Component
from optfish.solvers.run import Hints
from optfish.solvers.solver import Solver
from optfish.solvers.windows import Horizon

from .path import PathFormulation


def by_variable(formulation: PathFormulation, outcome: Outcome) -> list[tuple[Component, Floats]]:
    variables = [formulation.model.effort, *(variable for variable, _ in formulation.definitions())]
    return list(zip(variables, outcome, strict=True))


def typical_sizes(formulation: PathFormulation, outcome: Outcome) -> Outcome:
    """Each stock and age has its own, and so has each fleet. They are the same in every year."""
    fishery = formulation.parameters
    year = fishery.conditions[0]
    numbers = np.abs(outcome.numbers).mean(axis=0)
    numbers = np.maximum(numbers, 1e-6 * np.maximum.reduceat(numbers, fishery.youngest)[fishery.stock_of])
    effort = fishery.effort_size / 3
    gain_per_effort = np.abs(year.catchability * year.margin) @ numbers
    money = effort * (gain_per_effort + year.cost_per_effort) + year.fixed_cost
    sizes = Outcome(
        effort=effort,
        numbers=numbers,
        mature_biomass=(numbers * year.mature_weight) @ fishery.membership,
        fishing_mortality=np.ones_like(numbers),
        total_mortality=np.ones_like(numbers),
        mean_numbers=numbers,
        ssb=(numbers * year.spawning_weight) @ fishery.membership,
        catch=0.2 * (numbers * year.catch_weight) @ fishery.membership,
        gain_per_effort=gain_per_effort,
        profit=money,
        tax=money,
    )
    positive = (np.where(size > 0, size, 1.0) for size in sizes)
    return Outcome(*(np.broadcast_to(size, (fishery.model_years, len(size))) for size in positive))


def objective_size(formulation: PathFormulation, outcome: Outcome) -> float:
    """A year's gain from a moderate catch of all stocks."""
    fishery = formulation.parameters
    year = fishery.conditions[0]
    margins = np.abs(year.margin * fishery.is_caught * fishery.fleet_weights[:, None]).max(axis=0)
    return 0.1 * float(margins @ np.abs(outcome.numbers).mean(axis=0)) or 1.0


def hints(formulation: PathFormulation, solver: Solver, outcome: Outcome) -> Hints:
    """A stage is a period: the whole tail is decided at once."""
    fishery = formulation.parameters
    sizes = solver.vector(by_variable(formulation, typical_sizes(formulation, outcome)))
    periods = Outcome(*(np.broadcast_to(fishery.period_of[:, None], array.shape).astype(float) for array in outcome))
    horizon = Horizon(
        stages=solver.vector(by_variable(formulation, periods), fill=-1).astype(np.intp),
        discounts=(1 + fishery.objective.discount_rate) ** -fishery.period_starts.astype(float),
        memory=int(fishery.ages.max() + fishery.lag.max()),
        far_reaching=not np.isnan(fishery.min_present_value).all(),
    )
    return Hints(sizes, objective_size(formulation, outcome), horizon)
