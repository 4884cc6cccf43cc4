"""Where the elements of a path go: close together wherever the stock moves or effort switches."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.formulations.biomass.path import Mesh, element_counts
from optfish.formulations.biomass.path_values import Answer
from optfish.kinds.biomass.simulating.dynamic_programming import Route
from optfish.kinds.biomass.simulator import Simulator

_NEARLY = 1 - 1e-4  # a control this close to its limit is at it
_NEGLIGIBLE = -8.0  # a depletion below which the stock's movement draws no elements


class Outline(NamedTuple):
    """A rough or earlier path, to guide the next mesh and to start the solver on it."""

    times: Floats
    depletion: Floats  # at each time
    efforts: Floats  # the mean of each interval
    at_catch_cap: NDArray[np.bool_]


def outline_of_answer(simulator: Simulator, answer: Answer) -> Outline:
    growth_in_catch = np.exp((1 - answer.mesh.by_catch) * np.maximum(np.diff(answer.depletion), 0.0))
    largest_catches = simulator.catch(simulator.biomass_at(answer.depletion[:-1]), answer.efforts) * growth_in_catch
    at_cap = largest_catches > _NEARLY * simulator.max_catch
    return Outline(answer.mesh.times, answer.depletion, answer.mean_efforts, at_cap)


def outline_of_route(simulator: Simulator, route: Route, times: Floats) -> Outline:
    edges = np.append(route.times, max(times[-1], route.times[-1]) + 1.0)
    middles = np.append((route.depletion[1:] + route.depletion[:-1]) / 2, route.depletion[-1])
    at_cap = simulator.catch(simulator.biomass_at(middles), route.efforts) > _NEARLY * simulator.max_catch

    def means(values: Floats) -> Floats:
        totals = np.append(0.0, np.cumsum(values * np.diff(edges)))
        return np.asarray(np.diff(np.interp(times, edges, totals)) / np.diff(times))

    return Outline(times, np.interp(times, route.times, route.depletion), means(route.efforts), means(at_cap) > 0.5)


def tail_years(simulator: Simulator, route: Route) -> float:
    """Long enough for the stock to settle, or for discounting to leave all that follows with next to no value."""
    horizon, rate = simulator.problem.objective.years, simulator.rate
    still_moving = min(max(route.times[-1] - horizon, 0.0), 2000 * simulator.response_time)
    settled = 1.5 * still_moving + 100 * simulator.response_time
    if not rate:
        return float(settled)
    # Value can only come once fishing has begun, so a long rest at the start puts off the end.
    first_fishing = min(route.times[np.argmax(route.efforts > 0)], 14 / rate)
    worthless = max(11.4 / rate - horizon, first_fishing + 9 / rate - horizon, 7 / rate)
    return float(min(settled, worthless))


def first_times(simulator: Simulator, tail_years: float) -> Floats:
    """The edges of a mesh that is fine where the horizon and the tail begin, and where a finite horizon ends."""
    horizon, pieces = simulator.problem.objective.years, [np.zeros(1)]
    shares = (1 - np.cos(np.linspace(0, np.pi, 2001))) / 2
    stretches = [horizon * shares, horizon + tail_years * shares]
    for times, count in zip(stretches, element_counts(simulator.problem).values(), strict=False):
        pieces.append(_spread(times, _base_density(simulator, times), count)[1:])
    return np.concatenate(pieces)


def refined_times(simulator: Simulator, outline: Outline) -> Floats:
    """About half of the elements as on the first mesh; the rest where the stock moves, and where effort does."""
    moves = np.abs(np.diff(np.maximum(outline.depletion, _NEGLIGIBLE)))
    jumps = np.abs(np.diff(np.log(outline.efforts / simulator.usual_effort + 0.5)))
    jumps *= outline.depletion[1:-1] > _NEGLIGIBLE
    switches = np.append(jumps, 0.0) + np.append(0.0, jumps)
    pieces, first = [np.zeros(1)], 0
    for count in element_counts(simulator.problem).values():
        times, own = outline.times[first : first + count + 1], slice(first, first + count)
        shares = 0.5 * moves[own] / (moves[own].sum() + 0.01) + 0.7 * switches[own] / (switches[own].sum() + 0.01)
        pieces.append(_spread(times, _base_density(simulator, times) + shares / np.diff(times), count)[1:])
        first += count
    return np.concatenate(pieces)


def mesh_on(simulator: Simulator, times: Floats, outline: Outline, singular_stock: float) -> Mesh:
    """The catch is level at and beside its cap. The penalty on roughness applies at and beside free effort."""
    within = containing(outline.times, times)
    short = np.diff(outline.times) * simulator.problem.stock.growth_rate < 1
    by_catch = (outline.at_catch_cap | _with_neighbours(outline.at_catch_cap) & short)[within]
    by_catch &= ~_too_long_for_level_catch(simulator, times, np.interp(times, outline.times, outline.depletion))
    resting = outline.efforts < 1e-4 * simulator.usual_effort
    free = ~outline.at_catch_cap & ~resting & (outline.efforts < _NEARLY * simulator.max_effort)
    curvature = penalty_curvature(simulator, times, singular_stock) * _with_neighbours(free)[within]
    return Mesh(times, by_catch.astype(float), curvature)


def penalty_curvature(simulator: Simulator, times: Floats, singular_stock: float) -> Floats:
    """By element: the curvature of the gain in depletion at the singular stock, for the penalty on roughness.

    A demand curve or a rising cost of effort already penalises a swing in effort, so that much is taken off.
    """
    low, high = (simulator.steady_values(singular_stock * share)[0] for share in (0.998, 1.0))
    in_depletion = singular_stock * (high - low) / 0.002
    step = 0.01 * simulator.usual_effort
    efforts = max(simulator.holding_effort(singular_stock), 0.0) + step * np.arange(3)
    in_mortality = -np.diff(simulator.gain(singular_stock, efforts), 2)[0] / simulator.catch(1.0, step) ** 2
    spans = np.minimum(np.diff(times), simulator.response_time)
    is_linear = not (simulator.problem.demand or simulator.problem.cost.per_effort_squared)
    return np.asarray(np.maximum(in_depletion - 6 * (0.0 if is_linear else in_mortality) / spans**2, 0.0))


def misses_the_catch_cap(simulator: Simulator, answer: Answer) -> bool:
    """Whether a level effort touches the cap at only one side of an element, where a level catch could follow it."""
    outline = outline_of_answer(simulator, answer)
    moving = np.abs(np.diff(outline.depletion)) > 2e-3
    could_be_level = ~_too_long_for_level_catch(simulator, outline.times, outline.depletion)
    return bool((outline.at_catch_cap & (answer.mesh.by_catch == 0) & moving & could_be_level).any())


def containing(old_times: Floats, times: Floats) -> NDArray[np.intp]:
    """The old element that holds the middle of each new one."""
    return np.searchsorted(old_times, (times[1:] + times[:-1]) / 2) - 1


def _too_long_for_level_catch(simulator: Simulator, times: Floats, depletion: Floats) -> NDArray[np.bool_]:
    """Under a level catch an error in the stock grows at the slope of the surplus. It may grow e-fold in an element."""
    biomass = simulator.biomass_at(np.maximum(np.minimum(depletion[:-1], depletion[1:]), -30.0))
    slope = (1.001 * simulator.growth(1.001 * biomass) - simulator.growth(biomass)) / 0.001
    return np.asarray(slope * np.diff(times) > 1)


def _with_neighbours(marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return np.convolve(marked, np.ones(3), "same") > 0


def _spread(times: Floats, density: Floats, count: int) -> Floats:
    """The edges of `count` elements that each hold an equal share of the density."""
    progress = np.append(0.0, np.cumsum(density * np.diff(times)))
    return np.interp(np.linspace(0, progress[-1], count + 1), progress, times)


def _base_density(simulator: Simulator, times: Floats) -> Floats:
    problem, middles = simulator.problem, (times[1:] + times[:-1]) / 2
    brief = 0.3 / problem.stock.growth_rate
    ends = 1 / (middles - times[0] + brief) + (not problem._has_tail) / (times[-1] - middles + brief)
    return np.asarray(ends / (ends @ np.diff(times)) + 0.5 / (times[-1] - times[0]) + simulator.rate / 15)
