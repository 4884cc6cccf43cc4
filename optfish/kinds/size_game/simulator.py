"""A cohort under a given fishing pattern, and one player's payoff against given rivals."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad_vec

from optfish.common.arrays import Floats
from optfish.kinds.size_pattern import FishingPattern
from optfish.problems.size_game.cohort import Cohort
from optfish.problems.size_game.parameters import SizeGameParameters

from .outcome import Strategy


class Replay(NamedTuple):
    numbers: Floats  # at the edges
    landings: Floats  # the rows of `Cohort.measures`, summed over each cell's catch

    @property
    def total_landings(self) -> Floats:
        return np.asarray(self.landings.sum(axis=1))


def replay(cohort: Cohort, pattern: FishingPattern) -> Replay:
    """Integrates the catch of all cells at once, by adaptive Gauss-Kronrod quadrature."""
    edges, efforts = pattern
    numbers = cohort.unfished_numbers(edges) * np.exp(-np.append(0.0, np.cumsum(efforts)))
    landings = np.zeros((4, len(efforts)))
    fished = np.flatnonzero(efforts * numbers[:-1] != 0)
    if not len(fished):
        return Replay(numbers, landings)
    ends, widths = edges[1:][fished], pattern.widths()[fished]
    initial_catch_rates = (efforts * numbers[:-1])[fished]
    mortality = efforts[fished] + cohort.natural_mortality * widths

    def landing_rates(position: float) -> Floats:
        """At this share of the way through each cell."""
        catch_rates = initial_catch_rates * np.exp(-mortality * position)
        return np.asarray(cohort.measures(ends - (1 - position) * widths) * catch_rates)

    early, midway = (np.abs(landing_rates(position)).sum(axis=1, keepdims=True) for position in (0.01, 0.5))
    scales = early + midway + 1e-300
    landings[:, fished] = scales * _integral(lambda position: landing_rates(position) / scales)
    return Replay(numbers, landings)


def _integral(integrand: Callable[..., Floats]) -> Floats:
    """From 0 to 1."""
    return quad_vec(integrand, 0.0, 1.0, epsabs=1e-10, norm="max", limit=100)[0]


def knife_edge_pattern(cohort: Cohort, first_size: float, effort: float, last_size: float = np.inf) -> FishingPattern:
    decline = first_size + np.geomspace(1e-3, 50, 40) / (cohort.natural_mortality + effort)
    sizes = [cohort.sample_sizes(200, cohort.recruit_size), cohort.breaks, decline, np.array([first_size, last_size])]
    edges = np.unique(np.concatenate(sizes))
    edges = edges[(edges >= cohort.recruit_size) & (edges <= cohort.final_size)]
    is_fished = (edges[:-1] >= first_size) & (edges[1:] <= last_size)
    return FishingPattern(edges, np.where(is_fished, effort * np.diff(edges), 0.0))


def lifetime_integrals(sizes: Floats, at_sizes: Floats, at_middles: Floats, mortality: Floats) -> Floats:
    """For a fish of each size, the integral of a curve over its later sizes, times its chance of reaching them.

    The curve is given at the sizes and half way between them, and is taken as a parabola in each cell. `mortality` is
    by cell, on the last axis.
    """
    widths = np.diff(sizes)
    deaths = np.maximum(mortality * widths, 1e-300)
    survival = np.exp(-deaths)

    # The means of survival over a cell, weighted by 1, x and x (1 - x); by their series where few fish die.
    few_die, divisor = deaths < 1e-2, np.maximum(deaths, 1e-2)
    constant = -np.expm1(-deaths) / deaths
    linear = np.where(few_die, 1 / 2 - deaths / 3 + deaths**2 / 8, (constant - survival) / divisor)
    quadratic = np.where(few_die, 1 / 6 - deaths / 12 + deaths**2 / 40, (constant - 2 * linear) / divisor)
    lower, upper = at_sizes[..., :-1], at_sizes[..., 1:]
    curvature = 4 * at_middles - 2 * lower - 2 * upper
    total = widths * (lower * (constant - linear) + upper * linear + curvature * quadratic)

    step = 1
    while step < len(widths):  # each pass doubles the stretch that has been summed
        total[..., :-step] += survival[..., :-step] * total[..., step:]
        survival[..., :-step] *= survival[..., step:].copy()
        step *= 2
    return np.concatenate([total, np.zeros_like(total[..., :1])], axis=-1)


def player_revenues(
    cohort: Cohort, sizes: Floats, net_values: tuple[Floats, Floats], efforts: Floats, rivals: Strategy
) -> Floats:
    """By own effort and first size. `net_values` are at and between `sizes`, one of which is the rivals' first."""
    rivals_mortality = np.where(sizes[:-1] >= rivals.first_size, rivals.effort, 0.0)
    mortality = cohort.natural_mortality + efforts[:, None] + rivals_mortality
    arriving = cohort.unfished_numbers(sizes) * np.exp(-rivals.effort * np.maximum(sizes - rivals.first_size, 0.0))
    return np.asarray(efforts[:, None] * arriving * lifetime_integrals(sizes, *net_values, mortality))


def fleet_cost(parameters: SizeGameParameters, pattern: FishingPattern, knife_edge_effort: float) -> float:
    """For all players together."""
    linear, squared = parameters.cost.per_effort, parameters.cost.per_effort_squared * parameters.player_share
    if parameters.is_knife_edge:
        return (linear + squared * knife_edge_effort) * knife_edge_effort
    widths, fished = pattern.widths(), pattern.efforts > 1e-9
    with np.errstate(divide="ignore"):
        squared_effort = (pattern.efforts[fished] ** 2 / widths[fished]).sum() if squared else 0.0
    return float(linear * pattern.efforts.sum() + squared * squared_effort)
