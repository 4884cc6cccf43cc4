"""The biology and economics of several stocks and fleets. Each constraint defines one variable from earlier ones.

    t, s, a, f   year, stock, age and fleet     N   numbers at the start of a year    E   effort
    q   catchability x selectivity              X   mean numbers during the year      B   mature biomass
    F   fishing mortality                       Z   total mortality                   S   spawning biomass
    v   what one fish caught is worth           R   a fleet's gain per effort         Y   catch in weight

The sums are linear, and each nonlinear term is short. In the order of the years, and within a year in the order of this
file, the equations are triangular.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression
from pyomo.core.expr.numvalue import is_potentially_variable

from optfish.formulations.base import equal
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters
from optfish.solvers.aliases import Component, Expression, Model

from .params import ByNumber, YearParams, has_tiny_mortality

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(24)


class Year(NamedTuple):
    """One year's Params and variables. Each list is by age class, stock or fleet."""

    params: YearParams
    effort: list[Component]
    numbers: list[Component]
    mature_biomass: list[Component]
    fishing_mortality: list[Component]
    total_mortality: list[Component]
    mean_numbers: list[Component]
    ssb: list[Component]
    catch: list[Component]
    gain_per_effort: list[Component]


Years = Sequence[Year]


def add_survival(model: Model, years: Years, fishery: MixedFisheryParameters) -> None:
    """N[0] = initial_numbers;  N[t+1, a+1] = N[t, a] exp(-Z[t, a]);  N[t, youngest] = recruitment(S[t - lag])

    A plus group keeps its own survivors too. The dual is the shadow price of a fish.
    """
    arriving: list[Expression] = list(model.initial_numbers.values())
    for t, last in enumerate(years[:-1], 1):
        survivors = [count * pyo.exp(-rate) for count, rate in zip(last.numbers, last.total_mortality, strict=True)]
        for stock, lag in enumerate(fishery.lag.tolist()):
            ssb = years[t - lag].ssb[stock] if t >= lag else model.earlier_ssb[stock, t - lag]
            youngest, oldest = fishery.youngest[stock], fishery.oldest[stock]
            arriving += [years[t].params.recruitment[stock](ssb), *survivors[youngest:oldest]]
            if fishery.plus_group[stock]:
                arriving[-1] = arriving[-1] + survivors[oldest]
    model.dynamics = _defining(model.numbers, arriving)


def add_mature_biomass(model: Model, years: Years, classes: Sequence[range]) -> None:
    """B[s] = the sum over a of weight maturity N, for a stock that is a predator."""

    def biomass(year: Year, ages: range) -> Expression:
        weights = year.params.mature_weight
        return _weighted_sum({at: weights[at] for at in ages if at in weights}, year.numbers)

    model.mature_biomass_sum = _defining(model.mature_biomass, _for_each(years, classes, biomass))


def add_fishing_mortality(model: Model, years: Years) -> None:
    """F[s, a] = the sum over f of q[f, s, a] E[f]. Minus its dual, over X, is the fee for a fish caught."""
    sums = (
        _weighted_sum(year.params.catchability.get(at, {}), year.effort)
        for year in years
        for at in range(len(year.numbers))
    )
    model.fishing = _defining(model.fishing_mortality, sums)


def add_total_mortality(model: Model, years: Years) -> None:
    """Z[s, a] = F + natural_mortality + the sum over predators of predation[predator, s, a] B[predator]"""
    sums = (
        fishing
        + year.params.natural_mortality[at]
        + _weighted_sum(year.params.predation.get(at, {}), year.mature_biomass)
        for year in years
        for at, fishing in enumerate(year.fishing_mortality)
    )
    model.mortality = _defining(model.total_mortality, sums)


def add_mean_numbers(model: Model, years: Years, fishery: MixedFisheryParameters) -> None:
    """X = N (1 - exp(-Z)) / Z, so that Baranov's catch is F X. Where Z can be 0, it is the mean of N exp(-Z u)."""

    def mean(count: Component, rate: Component, may_be_zero: bool) -> Expression:
        if not may_be_zero:
            return count * (1 - pyo.exp(-rate)) / rate
        nodes = zip(((_NODES + 1) / 2).tolist(), (_NODE_WEIGHTS / 2).tolist(), strict=True)
        return count * sum(weight * pyo.exp(-time * rate) for time, weight in nodes)

    is_tiny = has_tiny_mortality(fishery).tolist()
    means = (value for year in years for value in map(mean, year.numbers, year.total_mortality, is_tiny))
    model.averaging = _defining(model.mean_numbers, means)


def add_spawning(model: Model, years: Years, classes: Sequence[range]) -> None:
    """S[s] = the sum over a of spawning_weight N exp(-f_before_spawning F - m_before_spawning (Z - F))"""

    def spawners(year: Year, at: int) -> Expression:
        params, fishing = year.params, year.fishing_mortality[at]
        if at not in params.f_before_spawning:
            return year.numbers[at]
        natural = year.total_mortality[at] - fishing
        return year.numbers[at] * pyo.exp(
            -params.f_before_spawning[at] * fishing - params.m_before_spawning[at] * natural
        )

    def ssb(year: Year, ages: range) -> Expression:
        return pyo.quicksum(year.params.spawning_weight[at] * spawners(year, at) for at in ages)

    model.spawning = _defining(model.ssb, _for_each(years, classes, ssb))


def add_catch(model: Model, years: Years, classes: Sequence[range]) -> None:
    """Y[s] = the sum over a of catch_weight F X"""

    def catch(year: Year, ages: range) -> Expression:
        weights = year.params.catch_weight
        return pyo.quicksum(weights[at] * year.fishing_mortality[at] * year.mean_numbers[at] for at in ages)

    model.catch_sum = _defining(model.catch, _for_each(years, classes, catch))


def add_gain_per_effort(model: Model, years: Years) -> None:
    """R[f] = the sum over s and a of q v X"""
    sums = (
        _weighted_sum(year.params.gain_rate.get(fleet, {}), year.mean_numbers)
        for year in years
        for fleet in range(len(year.effort))
    )
    model.gain_sum = _defining(model.gain_per_effort, sums)


def add_profit(model: Model, years: Years) -> None:
    """profit[f] = E R - fixed - per_effort E - per_effort_squared E^2"""

    def profit(year: Year, fleet: int) -> Expression:
        params, effort = year.params, year.effort[fleet]
        effort_cost = params.cost_per_effort[fleet] * effort + params.cost_per_effort_squared[fleet] * effort**2
        return effort * year.gain_per_effort[fleet] - params.fixed_cost[fleet] - effort_cost

    model.accounts = _defining(model.profit, (profit(year, f) for year in years for f in range(len(year.effort))))


def add_tax(model: Model, years: Years) -> None:
    """tax[f] = E times the sum over s and a of q tax catch_weight X. It sways a player, but leaves profit as it is."""
    payments = (
        effort * _weighted_sum(year.params.tax_rate[fleet], year.mean_numbers) if fleet in year.params.tax_rate else 0
        for year in years
        for fleet, effort in enumerate(year.effort)
    )
    model.tax_sum = _defining(model.tax, payments)


def _for_each(
    years: Years, classes: Sequence[range], of_stock: Callable[[Year, range], Expression]
) -> Iterable[Expression]:
    return (of_stock(year, ages) for year in years for ages in classes)


def _weighted_sum(weights: ByNumber, variables: list[Component]) -> Expression:
    if not weights:
        return 0
    return LinearExpression([MonomialTermExpression((weight, variables[at])) for at, weight in weights.items()])


def _defining(variable: Component, values: Iterable[Expression]) -> Component:
    """variable = value, for each member in turn. No row has a bound other than 0, as a square system needs."""
    rows = {
        index: equal(member, value) if is_potentially_variable(value) else equal(member - value, 0)
        for (index, member), value in zip(variable.items(), values, strict=True)
    }
    return pyo.Constraint(variable.index_set(), rule=rows)
