"""The equations of a biomass fishery, in Clark's notation: biomass x, effort E, catch h and discount rate delta.

A path's state is the depletion z = ln(x / K). Its equations are written on a `block`, which is the model itself for
the horizon and `model.tail` for the years after it. There k counts elements and s their collocation points.
"Gain" is what the problem maximises: profit, surplus or catch, with any value of the stock.
"""

from collections.abc import Mapping

import pyomo.core as pyo

from optfish.formulations.base import equal
from optfish.problems.biomass.parameters import BiomassParameters
from optfish.solvers.aliases import Component, Expression, Model

from .params import FisheryParams, MeshParams

ElementOfPoint = Mapping[float, int]


def growth(fishery: FisheryParams, relative_biomass: Expression) -> Expression:
    """r g(x / K), per unit of biomass."""
    return fishery.growth_rate * fishery.growth_curve(relative_biomass)


def profit(fishery: FisheryParams, catch: Expression, effort: Expression) -> Expression:
    """p D(h) h - ch h - (c1 + c2 E) E - c0"""
    price = fishery.price if fishery.demand is None else fishery.price * fishery.demand(catch)
    cost_of_effort = (fishery.cost_per_effort + fishery.cost_per_effort_squared * effort) * effort
    return price * catch - fishery.cost_per_catch * catch - cost_of_effort - fishery.cost_fixed


def gain(
    fishery: FisheryParams, parameters: BiomassParameters, biomass: Expression, catch: Expression, effort: Expression
) -> Expression:
    """(profit, or h) + v x. Surplus adds p h (the mean of D up to h - D(h)), the area under demand less revenue."""
    total = profit(fishery, catch, effort) if parameters.maximises_profit else catch
    if parameters.counts_consumers and fishery.demand is not None:
        total = total + fishery.price * catch * (fishery.demand.mean_up_to(catch) - fishery.demand(catch))
    return total if fishery.stock_value is None else total + fishery.stock_value * biomass


def utility(fishery: FisheryParams, parameters: BiomassParameters, amount: Expression) -> Expression:
    """gain^(1 - c) / (1 - c), or log(gain) where c is 1"""
    if parameters.utility.curvature == 1:
        return pyo.log(amount)
    return amount ** (1 - fishery.utility_curvature) / (1 - fishery.utility_curvature)


# A path


def add_control(block: Model, mesh: MeshParams) -> None:
    """0 <= u[k] <= level_cap[k]. The control u is the effort, or h / (q K) where the catch is level."""
    block.level = pyo.Var(block.elements, bounds=lambda _, k: (0, mesh.level_cap[k]))


def add_other_cap(block: Model, mesh: MeshParams) -> None:
    """u[k] exp(+-z) <= other_cap[k] at both sides of an element: the cap on whichever of E and h is not level.

    Its duals are a part of the shadow price of max_catch or max_effort.
    """

    def other_cap(_: Model, k: int, side: int) -> Expression:
        return block.level[k] * pyo.exp(mesh.other_exponent[k] * block.depletion[k + side]) <= mesh.other_cap[k]

    block.other_cap = pyo.Constraint(block.elements, [0, 1], rule=other_cap)


def add_harvest(block: Model, fishery: FisheryParams, mesh: MeshParams, element: ElementOfPoint) -> None:
    """x = K exp(z); E = u, or u K / x where the catch is level; h = q E x; and the profit."""

    def effort(_: Model, s: float) -> Expression:
        return block.level[element[s]] * pyo.exp(-(mesh.catch_is_level[element[s]] * block.depletion[s]))

    block.biomass = pyo.Expression(block.steps, rule=lambda b, s: fishery.capacity * pyo.exp(b.depletion[s]))
    block.effort = pyo.Expression(block.points, rule=effort)
    block.catch = pyo.Expression(block.points, rule=lambda b, s: fishery.catchability * b.effort[s] * b.biomass[s])
    block.profit = pyo.Expression(block.points, rule=lambda b, s: profit(fishery, b.catch[s], b.effort[s]))


def add_initial_stock(block: Model, depletion: Expression) -> None:
    """z[0] is given. Its dual is the shadow price of depletion."""
    block.start = pyo.Constraint(expr=equal(block.depletion[0], depletion))


def add_dynamics(block: Model, fishery: FisheryParams, mesh: MeshParams, element: ElementOfPoint) -> None:
    """dz/dt = r g(x / K) - q E. The co-state comes from the duals of the equations that discretise it."""

    def dynamics(_: Model, s: float) -> Expression:
        per_year = growth(fishery, pyo.exp(block.depletion[s])) - fishery.catchability * block.effort[s]
        return block.change[s] == mesh.span[element[s]] * per_year

    block.dynamics = pyo.Constraint(block.points, rule=dynamics)


def add_floor(block: Model, fishery: FisheryParams) -> None:
    """x >= min_biomass at each edge. That is enough, since within an element the stock moves one way.

    Its duals add up to the shadow price of the floor.
    """
    floor = pyo.log(fishery.min_biomass / fishery.capacity)
    block.floor = pyo.Constraint(range(1, len(block.elements) + 1), rule=lambda b, k: b.depletion[k] >= floor)


def add_gain(block: Model, fishery: FisheryParams, parameters: BiomassParameters) -> Component:
    """Returns what is integrated, by point. Under a utility the gain is a variable, whose bound keeps that defined."""
    if parameters.has_plain_objective:
        return block.profit if parameters.maximises_profit else block.catch
    gains = {s: gain(fishery, parameters, block.biomass[s], block.catch[s], block.effort[s]) for s in block.points}
    if not parameters.utility.curvature:
        block.gain = pyo.Expression(block.points, rule=lambda _, s: gains[s])
        return block.gain
    block.gain = pyo.Var(block.points, bounds=(fishery.least_gain, None))
    block.gain_sum = pyo.Constraint(block.points, rule=lambda b, s: b.gain[s] == gains[s])
    block.utility = pyo.Expression(block.points, rule=lambda b, s: utility(fishery, parameters, b.gain[s]))
    return block.utility


def discounted_gain(mesh: MeshParams, gains: Component) -> Expression:
    """The integral of exp(-delta t) gain(t), by quadrature."""
    terms = zip(mesh.point_weight.values(), gains.values(), strict=True)
    return pyo.quicksum(weight * amount for weight, amount in terms)


def roughness(block: Model, mesh: MeshParams) -> Expression:
    """The sum of smoothing[k] (z[k + 1] - z[k])^2.

    With level controls, the stock overshoots the singular one from either side in turn. A penalty of
    curvature x span x step^2 / 12 just cancels that. It is zero on the singular arc, and of second order elsewhere.
    """
    return pyo.quicksum(mesh.smoothing[k] * (block.depletion[k + 1] - block.depletion[k]) ** 2 for k in block.elements)


# The end of a path's tail


def add_held_stock(model: Model, fishery: FisheryParams, parameters: BiomassParameters) -> Expression:
    """After the tail, q E <= r g(x / K) and q E x <= max_catch. Returns exp(-delta T) gain(x, E) / delta.

    The stock cannot fall under such an effort, so this is what the last stock really brings, or slightly less.
    """
    tail = model.tail
    relative_biomass = pyo.exp(tail.depletion[tail.steps.last()])
    model.tail_effort = pyo.Var(bounds=(0, fishery.max_effort))
    mortality = fishery.catchability * model.tail_effort
    catch = mortality * fishery.capacity * relative_biomass
    tail.sustainable = pyo.Constraint(expr=mortality - growth(fishery, relative_biomass) <= model.surplus_allowance)
    tail.last_catch_cap = pyo.Constraint(expr=catch <= fishery.max_catch)
    held = gain(fishery, parameters, fishery.capacity * relative_biomass, catch, model.tail_effort)
    if parameters.utility.curvature:
        model.held_gain = pyo.Var(bounds=(fishery.least_gain, None))
        tail.held_gain_sum = pyo.Constraint(expr=model.held_gain == held)
        held = utility(fishery, parameters, model.held_gain)
    return model.last_discount / fishery.discount_rate * held


def add_steady_end(model: Model) -> Expression:
    """Without discounting, z[T] >= that of the steady state. Returns minus the steady gain over the tail's years.

    So the tail counts only by what it brings beyond the steady state. The dual is the price of the last depletion.
    """
    tail = model.tail
    tail.settled = pyo.Constraint(expr=tail.depletion[tail.steps.last()] >= model.steady_depletion)
    return -model.steady_gain * pyo.quicksum(model.tail_span.values())


# A steady state


def add_steady_harvest(model: Model, fishery: FisheryParams) -> None:
    """x >= min_biomass; 0 <= E <= max_effort; h = q E x; and the profit. The bounds' duals price those limits."""
    model.biomass = pyo.Var(bounds=(fishery.min_biomass, None))
    model.effort = pyo.Var(bounds=(0, fishery.max_effort))
    model.catch = pyo.Expression(expr=fishery.catchability * model.effort * model.biomass)
    model.profit = pyo.Expression(expr=profit(fishery, model.catch, model.effort))


def add_steady_dynamics(model: Model, fishery: FisheryParams, trial_biomass: Component) -> None:
    """h + delta (x - trial biomass) = r x g(x / K). Where x is the trial biomass, its dual is the shadow price."""
    surplus = model.biomass * growth(fishery, model.biomass / fishery.capacity)
    interest = fishery.discount_rate * (model.biomass - trial_biomass)
    model.dynamics = pyo.Constraint(expr=equal(model.catch + interest, surplus))


def add_steady_catch_cap(model: Model, fishery: FisheryParams) -> None:
    """h <= max_catch. Its dual is the shadow price of the cap."""
    model.catch_cap = pyo.Constraint(expr=model.catch <= fishery.max_catch)


def add_steady_objective(model: Model, fishery: FisheryParams, parameters: BiomassParameters) -> None:
    """w_profit profit + w_catch h + w_gain gain - (w_entry (profit + c0))^2. The weights choose the steady state.

    A utility changes no steady state, since the gain is the same at all times. It only rescales the prices.
    """
    incentive_to_enter = (model.weight_on_entry * (model.profit + fishery.cost_fixed)) ** 2  # zero under open access
    sought = model.weight_on_profit * model.profit + model.weight_on_catch * model.catch
    if not parameters.has_plain_objective:
        model.gain = pyo.Expression(expr=gain(fishery, parameters, model.biomass, model.catch, model.effort))
        sought = sought + model.weight_on_gain * model.gain
    model.objective = pyo.Objective(expr=sought - incentive_to_enter, sense=pyo.maximize)
