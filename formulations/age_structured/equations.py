"""The biology and economics of an age-structured fishery: first the equations of one year, then the constraints.

    t, a   year and age                  N   numbers at the start of a year     E   effort
    s      selectivity                   M   natural mortality                  w   weight
    F      fishing mortality, s E        Z   total mortality, M + F             C   fish caught
    S      spawning biomass              R   recruits                           Y   catch in weight

The equations of one year take a list with an entry for each age. The entries are Pyomo variables when a model is
written, and arrays over the years when its solution is read.

The `control` is effort. Under Cobb-Douglas it is effort to the fleet's `control_power`, in which the catch has a finite
slope at zero.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import pyomo.core as pyo

from optfish.common.aliases import Numeric
from optfish.curves.algebra import exp, is_symbolic, log, rounded_cap
from optfish.curves.recruitment import Recruitment
from optfish.formulations.base import equal
from optfish.problems.age_structured.stock import StockParameters
from optfish.solvers.aliases import Component, Expression, Model

from .params import BaranovParams, ByAgeList, CobbDouglasParams, YearParams, param_in_year

When = TypeVar("When", bound=Hashable)  # a year, or a draw and a year


class FishedYear(NamedTuple):
    survivors: ByAgeList
    caught: ByAgeList
    weighed_catch: ByAgeList  # the fish caught, as so many of the usual weight
    ssb: Numeric


# One year


def fished_year(params: YearParams, numbers: ByAgeList, control: Numeric) -> FishedYear:
    """What a year of fishing makes of these numbers."""
    if isinstance(params.harvest, BaranovParams):
        survivors, caught = baranov_year(params.harvest, numbers, control)
    else:
        survivors, caught = cobb_douglas_year(params, params.harvest, numbers, control)
    ssb = spawning_biomass(params, numbers, caught, control)
    return FishedYear(survivors, caught, _at_usual_weight(params, caught, numbers), ssb)


def at_mesh(params: YearParams, mesh: Numeric) -> YearParams:
    """s[a] = the greatest selectivity[a] / (1 + exp((mesh - size[a]) / width))"""
    retained = [1 / (1 + exp((mesh - size) / params.mesh_width)) for size in params.mesh_size]

    def of_retained(by_age: ByAgeList) -> ByAgeList:
        return [amount * share for amount, share in zip(by_age, retained, strict=True)]

    harvest = replace(params.harvest, selectivity=of_retained(params.harvest.selectivity))
    if isinstance(harvest, BaranovParams):
        harvest = replace(harvest, selectivity_before_spawning=of_retained(harvest.selectivity_before_spawning))
    return replace(params, harvest=harvest)


def baranov_survival(numbers: Numeric, total_mortality: Numeric) -> Numeric:
    """survivors = N exp(-Z)"""
    return numbers * exp(-total_mortality)


def baranov_catch(deaths: Numeric, fishing_mortality: Numeric, total_mortality: Numeric) -> Numeric:
    """The Baranov catch equation: C = N (1 - exp(-Z)) F / Z, where N (1 - exp(-Z)) are the year's deaths."""
    return deaths * fishing_mortality / total_mortality


def baranov_year(harvest: BaranovParams, numbers: ByAgeList, effort: Numeric) -> tuple[ByAgeList, ByAgeList]:
    """The survivors and the fish caught of each age, with F = s E and Z = M + F."""
    survivors, caught = [], []
    for age, count in enumerate(numbers):
        fishing_mortality = harvest.selectivity[age] * effort
        total_mortality = harvest.natural_mortality[age] + fishing_mortality
        survivors.append(baranov_survival(count, total_mortality))
        deaths = count - survivors[age]
        if harvest.has_natural_mortality[age]:
            caught.append(baranov_catch(deaths, fishing_mortality, total_mortality))
        else:  # F / Z is 1, but would be 0 / 0 without effort
            caught.append(deaths)
    return survivors, caught


def cobb_douglas_year(
    params: YearParams, harvest: CobbDouglasParams, numbers: ByAgeList, control: Numeric
) -> tuple[ByAgeList, ByAgeList]:
    """C = N min(1, s E^effort_elasticity (w N)^(stock_elasticity - 1));  survivors = exp(-M) (N - C)"""
    intensity = _guarded_power(control, harvest.harvest_exponent, harvest.control_guard)
    weighed = _at_usual_weight(params, numbers, numbers)
    survivors, caught = [], []
    for age, count in enumerate(numbers):
        squared_biomass = (params.weight[age] * weighed[age]) ** 2 + harvest.biomass_guard[age]
        share = rounded_cap(harvest.selectivity[age] * intensity * squared_biomass ** harvest.stock_exponent[age])
        caught.append(count * share)
        survivors.append(harvest.survival[age] * (count - caught[age]))
    return survivors, caught


def spawning_biomass(params: YearParams, numbers: ByAgeList, caught: ByAgeList, control: Numeric) -> Numeric:
    """S = the sum over a of spawning_weight[a] times the fish that the fishing before spawning leaves."""
    harvest = params.harvest
    if not params.fishes_before_spawning:
        spawners = numbers
    elif isinstance(harvest, BaranovParams):
        early_selectivity = harvest.selectivity_before_spawning
        spawners = [count * exp(-(early_selectivity[age] * control)) for age, count in enumerate(numbers)]
    else:
        spawners = [count - harvest.f_before_spawning[age] * caught[age] for age, count in enumerate(numbers)]
    return _weighted_sum(params.spawning_weight, _at_usual_weight(params, spawners, numbers))


def next_numbers(params: YearParams, recruits: Numeric, survivors: ByAgeList) -> ByAgeList:
    """N[t+1, youngest] = R;  N[t+1, a+1] = survivors[t, a];  a plus group keeps its own survivors too."""
    numbers = [recruits, *survivors[:-1]]
    if params.plus_group:
        numbers[-1] = numbers[-1] + survivors[-1]
    return numbers


def total_biomass(params: YearParams, numbers: ByAgeList, weight: ByAgeList) -> Numeric:
    """B = the sum over a of w[a] N[a]"""
    return _weighted_sum(weight, _at_usual_weight(params, numbers, numbers))


def total_catch(params: YearParams, year: FishedYear) -> Numeric:
    """Y = the sum over a of catch_weight[a] C[a]"""
    return _weighted_sum(params.catch_weight, year.weighed_catch)


def total_landings(params: YearParams, year: FishedYear) -> Numeric:
    """The catch less the discards: the sum over a of landed_weight[a] C[a]"""
    return _weighted_sum(params.landed_weight, year.weighed_catch)


def yearly_profit(params: YearParams, year: FishedYear, catch: Numeric, landings: Numeric, control: Numeric) -> Numeric:
    """profit = demand(landings) sum(value[a] C[a]) - per_catch Y - fixed - per_effort E - per_effort_squared E^2"""
    effort = effort_of(params, control)
    effort_cost = params.cost_fixed + params.cost_per_effort * effort + params.cost_per_effort_squared * effort**2
    if params.demand is None:
        return _weighted_sum(params.margin, year.weighed_catch) - effort_cost
    revenue = params.demand(landings) * _weighted_sum(params.value, year.weighed_catch)
    return revenue - params.cost_per_catch * catch - effort_cost


def yearly_revenue(params: YearParams, year: FishedYear, landings: Numeric) -> Numeric:
    """revenue = demand(landings) sum(value[a] C[a])"""
    value = _weighted_sum(params.value, year.weighed_catch)
    return value if params.demand is None else params.demand(landings) * value


def consumer_surplus(params: YearParams, year: FishedYear, landings: Numeric) -> Numeric:
    """The area under the demand curve less revenue: (mean demand up to landings - demand) sum(value[a] C[a])"""
    if params.demand is None:
        return 0 * landings
    unpaid = params.demand.mean_up_to(landings) - params.demand(landings)
    return unpaid * _weighted_sum(params.value, year.weighed_catch)


def yearly_gain(params: YearParams, year: FishedYear, profit: Numeric, landings: Numeric, ssb: Numeric) -> Numeric:
    """gain = (profit, or profit + consumer surplus, or landings) + stock_value S"""
    gain = landings if params.maximize == "yield" else profit
    if params.maximize == "surplus":
        gain = gain + consumer_surplus(params, year, landings)
    return gain if params.stock_value is None else gain + params.stock_value * ssb


def utility_of(gain: Numeric, curvature: Numeric, is_logarithm: bool) -> Numeric:
    """U = gain^(1 - c) / (1 - c), or log(gain) where c is 1"""
    return log(gain) if is_logarithm else gain ** (1 - curvature) / (1 - curvature)


def effort_of(params: YearParams, control: Numeric) -> Numeric:
    if isinstance(params.harvest, BaranovParams):
        return control
    return _guarded_power(control, params.harvest.effort_exponent, params.harvest.control_guard)


def _guarded_power(control: Numeric, exponent: Numeric, guard: Numeric) -> Numeric:
    return (control + guard) ** exponent - guard**exponent


def _at_usual_weight(params: YearParams, counted: ByAgeList, numbers: ByAgeList) -> ByAgeList:
    """How many fish of the usual weight weigh as much as those `counted`, in a stock of these `numbers`."""
    if params.conditions is None:
        return counted
    return [counted[age] * condition(numbers[age]) for age, condition in enumerate(params.conditions)]


def _weighted_sum(weights: ByAgeList, counts: ByAgeList) -> Numeric:
    terms = [weight * count for weight, count in zip(weights, counts, strict=True)]
    return pyo.quicksum(terms) if is_symbolic(terms[0]) else sum(terms)


# The constraints


def add_effort(model: Model, params: YearParams, name: str, *index: Component, year: int | None = None) -> Component:
    """min_effort <= E <= max_effort. Returns the control, whose bounds' duals are the shadow prices of those two.

    Under Cobb-Douglas the control is a variable named intensity, and effort is an expression of it. The bounds are
    those of one `year`, or else each year's own.
    """

    def bounds(_: Model, *at: int) -> tuple[Component, Component]:
        when = at[-1] if at and year is None else year
        return param_in_year(model, "min_control", when), param_in_year(model, "max_control", when)

    control = pyo.Var(*index, bounds=bounds)
    if isinstance(params.harvest, BaranovParams):
        model.add_component(name, control)
        return control
    model.add_component(name.replace("effort", "intensity"), control)
    effort = pyo.Expression(*index, rule=lambda _, *at: effort_of(params, control[at] if index else control))
    model.add_component(name, effort)
    return control


def add_mesh(model: Model, is_yearly: bool) -> list[Component]:
    """min_mesh <= mesh <= max_mesh, whose duals are the shadow prices of those two. Returns each year's mesh.

    The tail keeps that of the horizon's last year.
    """
    index = [model.years] if is_yearly else []
    model.mesh = pyo.Var(*index, bounds=(model.min_mesh, model.max_mesh))
    meshes = list(model.mesh.values())
    return meshes + meshes[-1:] * (len(model.all_years) - len(meshes))


def add_spawning(model: Model, index: Component, years: Mapping[When, FishedYear]) -> None:
    """S[t] = `spawning_biomass` of year t. Its dual is the value of one more unit of spawning biomass."""
    model.spawning = pyo.Constraint(index, rule={when: model.ssb[when] == year.ssb for when, year in years.items()})


class Offspring(NamedTuple, Generic[When]):
    """Both are by the year of spawning."""

    recruits: Mapping[When, Expression]
    penalties: Mapping[When, Expression]  # for lying under a kinked curve; to be taken from the objective


def add_recruitment(
    model: Model, stock: StockParameters, curves: Mapping[When, Recruitment], ssb: Callable[[When], Component]
) -> Offspring[When]:
    """R[t + lag] = curve(S[t]), with the curve of each year of spawning. A smooth curve needs no constraint of its own.

    A hockey stick is the lesser of two lines, so recruits lie under both. As long as recruits are worth having they lie
    on the curve. Where they are not, `kink_penalty` puts them there: it is zero on the curve.
    """
    if not stock.has_kinked_recruitment:
        return Offspring({t: curve(ssb(t)) for t, curve in curves.items()}, {})
    model.spawned = pyo.Var(list(curves), bounds=(model.spawned_guard, None))
    model.spawned_ceiling = pyo.ConstraintList()
    penalties = {}
    for t, curve in curves.items():
        for line in curve.pieces(ssb(t)):
            model.spawned_ceiling.add(model.spawned[t] <= line)
        under_first, under_second = (line - model.spawned[t] for line in curve.pieces(ssb(t)))
        penalties[t] = model.kink_penalty * (under_first * under_second)
    return Offspring(model.spawned, penalties)


def add_survival(
    model: Model,
    params: YearParams,
    index: Component,
    years: Mapping[When, FishedYear],
    recruits: Mapping[When, Expression],
) -> None:
    """N[0] = initial_numbers;  N[t+1] = `next_numbers` of R[t+1] and the survivors of year t.

    Its dual is the shadow price of a fish. `recruits` has every year but year 0.
    """
    arriving: list[Expression] = []
    survivors: ByAgeList = []
    for when, year in years.items():
        if when in recruits:
            arriving += next_numbers(params, recruits[when], survivors)
        else:
            arriving += model.initial_numbers.values()
        survivors = year.survivors
    balances = dict(zip(model.numbers, map(equal, model.numbers.values(), arriving), strict=True))
    model.dynamics = pyo.Constraint(index, model.ages, rule=balances)


def add_yearly_total(
    model: Model, name: str, sums: Sequence[Expression], is_reused: bool, is_priced: bool
) -> Component:
    """Y[t] = `total_catch` of year t, and the same for landings.

    A total that `is_reused` is a variable, so that its sum is written only once. One that `is_priced` by a demand curve
    has a bound that keeps the curve defined.
    """
    if not is_reused:
        model.add_component(name, pyo.Expression(model.all_years, rule=lambda _, t: sums[t]))
        return model.component(name)
    total = pyo.Var(model.all_years, bounds=(model.catch_guard if is_priced else None, None))
    model.add_component(name, total)
    model.add_component(f"{name}_sum", pyo.Constraint(model.all_years, rule=lambda _, t: total[t] == sums[t]))
    return total


def add_gain(model: Model, gains: Sequence[Expression], curvature: float) -> Component:
    """gain[t] = `yearly_gain` of year t. Returns what the objective adds up: that, or its utility.

    Under a utility the gain is a variable, with a bound that keeps the utility defined.
    """
    if not curvature:
        model.gain = pyo.Expression(model.all_years, rule=lambda _, t: gains[t])
        return model.gain
    model.gain = pyo.Var(model.all_years, bounds=(model.least_gain, None))
    model.gain_sum = pyo.Constraint(model.all_years, rule=lambda m, t: m.gain[t] == gains[t])
    model.utility = pyo.Expression(
        model.all_years, rule=lambda m, t: utility_of(m.gain[t], m.utility_curvature, is_logarithm=curvature == 1)
    )
    return model.utility
