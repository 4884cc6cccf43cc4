"""A cohort under a given fishing pattern, and one player's payoff against given rivals."""

from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import quad_vec

from optfish.common.arrays import Floats
from optfish.kinds.size_pattern import Pattern
from optfish.problems.size_game.declaration import SizeGame
from optfish.problems.size_game.parameters import Cohort


class Replay(NamedTuple):
    numbers: Floats  # at the edges
    landings: Floats  # value, quota used, tax base and weight, by cell


def replay(cohort: Cohort, pattern: Pattern) -> Replay:
    """Integrates the catch of all cells at once, by adaptive Gauss-Kronrod quadrature."""
    (edges, efforts), widths = pattern, pattern.widths()
    numbers = cohort.unfished(edges) * np.exp(-np.append(0.0, np.cumsum(efforts)))
    fished = np.flatnonzero(efforts * numbers[:-1] != 0)
    landings = np.zeros((4, len(efforts)))
    if len(fished):
        ends, widths, catching = edges[1:][fished], widths[fished], (efforts * numbers[:-1])[fished]
        dying = efforts[fished] + cohort.mortality * widths

        def rate(along: float) -> Floats:
            return np.asarray(cohort.terms(ends - (1 - along) * widths) * (catching * np.exp(-dying * along)))

        sizes = np.abs(rate(0.01)).sum(axis=1, keepdims=True) + np.abs(rate(0.5)).sum(axis=1, keepdims=True) + 1e-300
        landings[:, fished] = sizes * _integral(lambda along: rate(along) / sizes)
    return Replay(numbers, landings)


def _integral(rate: Any) -> Any:
    return quad_vec(rate, 0.0, 1.0, epsabs=1e-10, norm="max", limit=100)[0]


def knife_edge_pattern(cohort: Cohort, first_size: float, effort: float, last_size: float = np.inf) -> Pattern:
    steep = first_size + np.geomspace(1e-3, 50, 40) / (cohort.mortality + effort)
    edges = np.unique(np.concatenate([cohort.survey(200, cohort.start), cohort.breaks, steep, [first_size, last_size]]))
    edges = edges[(edges >= cohort.start) & (edges <= cohort.end)]
    return Pattern(edges, effort * np.diff(edges) * ((edges[:-1] >= first_size) & (edges[1:] <= last_size)))


def still_to_come(sizes: Floats, ends: Floats, middles: Floats, mortality: Floats) -> Floats:
    """For a fish of each size, the integral of a curve over its later sizes, times its chance of reaching them.

    The curve is given at the sizes and half way between them. `mortality` is by cell, on the last axis.
    """
    widths = np.diff(sizes)
    dying = np.maximum(mortality * widths, 1e-300)
    surviving, mean = np.exp(-dying), -np.expm1(-dying) / dying
    small, safe = dying < 1e-2, np.maximum(dying, 1e-2)
    late = np.where(small, 1 / 2 - dying / 3 + dying**2 / 8, (mean - surviving) / safe)
    bowed = np.where(small, 1 / 6 - dying / 12 + dying**2 / 40, (mean - 2 * late) / safe)
    left, right = ends[..., :-1], ends[..., 1:]
    total = widths * (left * (mean - late) + right * late + (4 * middles - 2 * left - 2 * right) * bowed)
    step = 1
    while step < len(widths):  # each pass doubles the stretch that has been summed
        total[..., :-step] += surviving[..., :-step] * total[..., step:]
        surviving[..., :-step] *= surviving[..., step:].copy()
        step *= 2
    return np.concatenate([total, np.zeros_like(total[..., :1])], axis=-1)


def revenues(
    cohort: Cohort, sizes: Floats, net: tuple[Floats, Floats], efforts: Floats, rivals: tuple[float, float]
) -> Floats:
    """One player's revenue, by own effort and first size, against rivals' first size (one of `sizes`) and effort."""
    their_size, their_effort = rivals
    mortality = cohort.mortality + efforts[:, None] + their_effort * (sizes[:-1] >= their_size)
    arriving = cohort.unfished(sizes) * np.exp(-their_effort * np.maximum(sizes - their_size, 0.0))
    return np.asarray(efforts[:, None] * arriving * still_to_come(sizes, *net, mortality))


def cost_of(problem: SizeGame, pattern: Pattern, knife_edge_effort: float) -> float:
    """For all players together."""
    linear, squared = problem.cost.per_effort, problem.cost.per_effort_squared * problem._share
    if problem._knife_edge:
        return (linear + squared * knife_edge_effort) * knife_edge_effort
    widths, fished = pattern.widths(), pattern.efforts > 1e-9
    with np.errstate(divide="ignore"):
        bursts = (pattern.efforts[fished] ** 2 / widths[fished]).sum() if squared else 0.0
    return float(linear * pattern.efforts.sum() + squared * bursts)
