"""The steady state of a stock by body mass under a given fishing mortality."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from optfish.common.arrays import Floats
from optfish.kinds.size_pattern import FishingPattern
from optfish.problems.open_access.mass_axis import MassAxis
from optfish.problems.open_access.parameters import OpenAccessParameters


class PerRecruit(NamedTuple):
    """By cell."""

    survival: Floats  # to each edge
    catch: Floats  # in weight
    revenue: Floats
    spawners: Floats  # biomass; the last cell's includes that beyond the end
    costs: Floats  # not for one recruit, but in all


class SteadyState(NamedTuple):
    fished: PerRecruit
    unfished: PerRecruit
    recruits: float

    @property
    def catch(self) -> float:
        return float(self.recruits * self.fished.catch.sum())


def steady_state(parameters: OpenAccessParameters, pattern: FishingPattern) -> SteadyState:
    fished = per_recruit(parameters.axis, pattern)
    unfished = per_recruit(parameters.axis, FishingPattern(pattern.edges, np.zeros_like(pattern.efforts)))
    return SteadyState(fished, unfished, recruits_at(parameters, fished.spawners.sum() / unfished.spawners.sum()))


def recruits_at(parameters: OpenAccessParameters, spawning_ratio: float) -> float:
    """In the steady state at this spawning per recruit, over the unfished."""
    return parameters.recruitment.unfished * parameters.relative_recruitment.equilibrium(spawning_ratio)


def cost_of_mortality(axis: MassAxis, weights: Floats) -> Floats:
    """Of a unit of fishing mortality at these weights."""
    return axis.cost(weights) * axis.growth(weights) / (axis.catchability(weights) * weights)


def per_recruit(axis: MassAxis, pattern: FishingPattern) -> PerRecruit:
    """Integrates all the cells at once, by an adaptive Runge-Kutta method."""
    edges, fishing = pattern
    ends, count, is_impulse = edges[1:], len(fishing), pattern.widths() == 0
    coordinates = axis.to_coordinate(edges)
    spans = np.where(is_impulse, 0.0, np.diff(coordinates))
    even_fishing, impulses = np.where(is_impulse, 0.0, fishing), np.where(is_impulse, fishing, 0.0)
    price_scale, cost_scales = np.abs(axis.price(ends)).max() or 1.0, cost_of_mortality(axis, ends)

    def rates(position: float, state: Floats) -> Floats:
        """At this share of the way through each cell, for one fish that enters it. Each is scaled to about one."""
        weights, slopes = axis.from_coordinate(coordinates[:-1] + position * spans)
        weights = np.clip(weights, edges[:-1], ends)
        growth = axis.growth(weights)
        years = spans * slopes / growth
        alive = np.exp(-state[:count] - even_fishing * position)
        deaths = years * axis.mortality(weights)
        catch = even_fishing * alive * weights / ends
        revenue = catch * axis.price(weights) / price_scale
        biomass = years * alive * weights / ends
        cost = even_fishing * axis.cost(weights) * growth / (axis.catchability(weights) * weights * cost_scales)
        return np.concatenate([deaths, catch, revenue, biomass, cost])

    run = solve_ivp(rates, (0, 1), np.zeros(5 * count), "DOP853", rtol=1e-8, atol=1e-10, first_step=1.0)
    deaths, catch, revenue, biomass, cost = (
        run.y[:, -1].reshape(5, count) if run.success else np.full((5, count), np.nan)
    )

    survival = np.exp(-np.append(0.0, np.cumsum(deaths + fishing)))
    weight_scales, taken_at_once = survival[:-1] * ends, -np.expm1(-impulses)
    is_mature = ends + edges[:-1] > 2 * axis.maturation_weight
    spawners = np.where(is_mature, weight_scales * biomass, 0.0)
    if axis.growth_stops:
        spawners[-1] += survival[-1] * axis.final_weight / axis.mortality(ends[-1:])[0]
    return PerRecruit(
        survival=survival,
        catch=weight_scales * (catch + taken_at_once),
        revenue=weight_scales * (price_scale * revenue + taken_at_once * axis.price(ends)),
        spawners=spawners,
        costs=cost_scales * (cost + impulses),
    )
