"""Starting values, typical sizes and hints for the solver, each paired with the variables of a model."""

from typing import NamedTuple, Protocol

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike

from optfish.common.arrays import Floats
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.problems.age_structured.rules import Proportional
from optfish.solvers.aliases import Component
from optfish.solvers.run import Hints
from optfish.solvers.solver import Solver
from optfish.solvers.windows import Horizon

from .params import discount_factors, limit_values
from .path import PathFormulation
from .sample_average import SampleAverageFormulation, watched_weights
from .steady_state import SteadyStateFormulation

VariableValues = list[tuple[Component, ArrayLike]]


class TypicalSizes(NamedTuple):
    """Typical magnitudes, for scaling and for tolerances."""

    effort: float
    numbers: Floats
    ssb: float
    catch: float
    gain: float  # a year's revenue and costs together, or its catch; under a utility, times its slope
    turnover: float = 1.0  # the same without a utility


class Trajectory(Protocol):
    """One policy's run by year, from which a path can start."""

    @property
    def effort(self) -> Floats: ...
    @property
    def numbers(self) -> Floats: ...
    @property
    def ssb(self) -> Floats: ...
    @property
    def catch(self) -> Floats: ...
    @property
    def landings(self) -> Floats: ...


def typical_sizes(
    parameters: AgeStructuredParameters, effort: float, numbers: Floats, usual_gain: float | None = None
) -> TypicalSizes:
    """Magnitudes for a stock of these numbers under this effort; under a light one, if it is zero.

    A utility has its slope at `usual_gain`.
    """
    stock, fleet, cost = parameters.stock, parameters.fleet, parameters.fleet.cost
    effort = effort or fleet.effort_for(0.1)
    if fleet.stock_elasticity is not None:  # Cobb-Douglas can empty an age
        numbers = np.maximum(numbers, stock.unfished)
    numbers = np.maximum(numbers, 1e-30 * numbers.max())
    pressure = np.where(fleet.selectivity > 0, effort**fleet.effort_elasticity * fleet.unit_pressure, 0.0)
    catch_by_age = numbers * -np.expm1(-pressure) * fleet.catch_weight
    gain = catch = float(catch_by_age.sum())
    if parameters.objective.maximize != "yield" and fleet.price is not None:
        gain = float(catch_by_age @ np.abs(fleet.price)) + cost.per_catch * catch
        gain += cost.per_effort * effort + cost.per_effort_squared * effort**2
    ssb = float(numbers @ (stock.weight * stock.maturity)) or float(numbers @ stock.weight)
    turnover = (gain + parameters.objective.stock_value * ssb) or cost.fixed or 1.0
    slope = 1.0 if usual_gain is None else float(parameters.utility.slope(usual_gain))
    return TypicalSizes(effort, numbers, ssb, catch, slope * turnover, turnover)


# A path


def path_start(formulation: PathFormulation, run: Trajectory, gain: ArrayLike, mesh: ArrayLike) -> VariableValues:
    """`gain` matters only under a utility, and `mesh` only if it is chosen."""
    spawned = formulation.parameters.along(run.ssb).stock.recruitment(run.ssb)
    control = formulation.control_for(run.effort)
    return _path_values(
        formulation, control, run.numbers, run.ssb, run.catch, run.landings, spawned, gain
    ) + _mesh_values(formulation, mesh)


def path_sizes(formulation: PathFormulation, sizes: TypicalSizes) -> VariableValues:
    control, mesh = formulation.control_for(sizes.effort), formulation.parameters.fleet.mesh
    return _path_values(
        formulation, control, sizes.numbers, sizes.ssb, sizes.catch, sizes.catch, sizes.numbers[0], sizes.turnover
    ) + _mesh_values(formulation, 1.0 if mesh is None else mesh.width)


def path_hints(formulation: PathFormulation, solver: Solver, sizes: TypicalSizes, has_user_changes: bool) -> Hints:
    """Each year is a stage, and the whole tail is one, since one effort decides it."""
    parameters = formulation.parameters
    stock, fleet = parameters.stock, parameters.fleet
    last_stage = parameters.objective.years
    stage = np.minimum(np.arange(parameters.model_years), last_stage)
    # Spawning belongs to the year in which its recruits arrive, since that is when they are worth something.
    arrival = np.minimum(np.minimum(stage + stock.lag, parameters.model_years - 1), last_stage)
    by_variable = _path_values(formulation, stage, stage[:, None], stage, stage, stage, arrival, stage)
    stages = solver.vector(by_variable + _mesh_values(formulation, stage), fill=-1)
    stage_weights = np.maximum(discount_factors(parameters)[: last_stage + 1], 1e-280)

    has_limits = bool(limit_values(parameters.limits))
    is_constant = parameters.policy.form == "constant"
    far_reaching = has_user_changes or (has_limits and (is_constant or parameters.mesh_count == 1))
    horizon = Horizon(stages.astype(np.intp), stage_weights, len(stock.ages) + stock.lag, far_reaching)
    is_smooth = is_constant or fleet.cost.per_effort_squared > 0 or fleet.demand is not None
    starts_close = is_smooth and not (
        has_limits or has_user_changes or stock.has_kinked_recruitment or parameters.mesh_count
    )
    return Hints(solver.vector(path_sizes(formulation, sizes)), sizes.gain, horizon, starts_close)


def _mesh_values(formulation: PathFormulation, mesh: ArrayLike) -> VariableValues:
    count = formulation.parameters.mesh_count
    return [(formulation.model.mesh, np.resize(mesh, count))] if count else []


def _path_values(
    formulation: PathFormulation,
    control: ArrayLike,
    numbers: ArrayLike,
    ssb: ArrayLike,
    catch: ArrayLike,
    landings: ArrayLike,
    spawned: ArrayLike,
    gain: ArrayLike,
) -> VariableValues:
    """Pairs each Var with its part of these quantities, which have one entry for all years or one for each."""
    model, years = formulation.model, formulation.parameters.model_years
    controls = np.broadcast_to(control, years)
    pairs: VariableValues = [
        (formulation.control(), controls[: len(formulation.control())]),
        (formulation.control("tail_effort"), controls[-1:]),
        (model.numbers, np.broadcast_to(numbers, (years, len(model.ages)))),
        (model.component("numbers_at_floor"), np.broadcast_to(numbers, (years, len(model.ages)))[-1]),
        (model.component("ssb_at_floor"), np.broadcast_to(ssb, years)[-1]),
        (model.ssb, np.broadcast_to(ssb, years)),
        (model.catch, np.broadcast_to(catch, years)),
        (model.component("landings"), np.broadcast_to(landings, years)),
        (model.component("gain"), np.broadcast_to(gain, years)),
    ]
    if formulation.parameters.stock.has_kinked_recruitment:
        pairs.append((model.spawned, np.broadcast_to(spawned, years)[: len(model.spawned)]))
    return [(variable, values) for variable, values in pairs if variable is not None and variable.ctype is pyo.Var]


# A steady state


def steady_values(
    formulation: SteadyStateFormulation,
    effort: float,
    numbers: Floats,
    ssb: float,
    catch: float,
    landings: float,
    recruits: float,
) -> VariableValues:
    model = formulation.model
    pairs: VariableValues = [
        (formulation.control(), formulation.control_for(effort)),
        (model.numbers, numbers),
        (model.ssb, ssb),
        (model.catch, catch),
        (model.landings, landings),
    ]
    if formulation.parameters.stock.has_kinked_recruitment:
        pairs.append((model.spawned, recruits))
    return pairs


def steady_sizes(formulation: SteadyStateFormulation, sizes: TypicalSizes) -> VariableValues:
    recruits = sizes.numbers[0]
    return steady_values(formulation, sizes.effort, sizes.numbers, sizes.ssb, sizes.catch, sizes.catch, recruits)


# A sample average


def sample_values(
    formulation: SampleAverageFormulation,
    level: float,
    effort: ArrayLike,
    numbers: Floats,
    ssb: ArrayLike,
    spawned: ArrayLike,
) -> VariableValues:
    """Pairs each Var with its part of these quantities, which are by draw and year, or the same for all."""
    model, stock = formulation.model, formulation.parameters.stock
    shape = len(model.draws), len(model.all_years)
    controls = formulation.control_for(np.broadcast_to(effort, shape))
    numbers = np.broadcast_to(numbers, (*shape, len(stock.ages)))
    pairs: VariableValues = [
        (model.level, level),
        (model.numbers, numbers),
        (model.ssb, np.broadcast_to(ssb, shape)),
        (formulation.control(), controls.ravel()[: len(formulation.control())]),
    ]
    if isinstance(formulation.parameters.rule, Proportional):
        by_year = formulation.parameters.along(np.empty(shape[1])).stock
        watched_weight = watched_weights(formulation.parameters)
        pairs.append((model.biomass, (by_year.at_usual_weight(numbers, numbers) * watched_weight).sum(axis=-1)))
    if stock.has_kinked_recruitment:
        pairs.append((model.spawned, np.broadcast_to(spawned, shape)[:, : -stock.lag]))
    return pairs


def sample_sizes(formulation: SampleAverageFormulation, level: float, sizes: TypicalSizes) -> VariableValues:
    return sample_values(formulation, level, sizes.effort, sizes.numbers, sizes.ssb, sizes.numbers[0])
