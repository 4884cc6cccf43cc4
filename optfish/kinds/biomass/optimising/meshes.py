"""Where the elements of a path go: close together wherever the stock moves or effort switches."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.formulations.biomass.mesh import Mesh, periods
from optfish.formulations.biomass.reading import PathAnswer
from optfish.kinds.biomass.simulating.dynamic_programming import GridPath
from optfish.kinds.biomass.simulating.marginal_values import gain_from_fishing_down
from optfish.kinds.biomass.simulator import Simulator

_NEARLY = 1 - 1e-4  # a control this close to its limit is at it
_NEGLIGIBLE = -8.0  # a depletion below which the stock's movement draws no elements


class RoughPath(NamedTuple):
    """A rough or earlier path, to guide the next mesh and to start the solver on it."""

    times: Floats
    depletion: Floats  # at each time
    efforts: Floats  # the mean of each interval
    at_catch_cap: NDArray[np.bool_]


def from_answer(simulator: Simulator, answer: PathAnswer) -> RoughPath:
    growth_in_catch = np.exp((1 - answer.mesh.catch_is_level) * np.maximum(np.diff(answer.depletion), 0.0))
    largest_catches = simulator.catch(simulator.biomass_at(answer.depletion[:-1]), answer.efforts) * growth_in_catch
    at_cap = largest_catches > _NEARLY * simulator.max_catch
    return RoughPath(answer.mesh.times, answer.depletion, answer.mean_efforts, at_cap)


def from_grid_path(simulator: Simulator, grid_path: GridPath, times: Floats) -> RoughPath:
    edges = np.append(grid_path.times, max(times[-1], grid_path.times[-1]) + 1.0)
    middles = np.append((grid_path.depletion[1:] + grid_path.depletion[:-1]) / 2, grid_path.depletion[-1])
    at_cap = simulator.catch(simulator.biomass_at(middles), grid_path.efforts) > _NEARLY * simulator.max_catch

    def means(values: Floats) -> Floats:
        totals = np.append(0.0, np.cumsum(values * np.diff(edges)))
        return np.asarray(np.diff(np.interp(times, edges, totals)) / np.diff(times))

    return RoughPath(
        times, np.interp(times, grid_path.times, grid_path.depletion), means(grid_path.efforts), means(at_cap) > 0.5
    )


def tail_years(simulator: Simulator, grid_path: GridPath) -> float:
    """Long enough for the stock to settle, or for discounting to leave all that follows with next to no value."""
    horizon, rate = simulator.parameters.years, simulator.discount_rate
    still_moving = min(max(grid_path.times[-1] - horizon, 0.0), 2000 * simulator.response_time)
    settled = 1.5 * still_moving + 100 * simulator.response_time
    if not rate:
        return float(settled)
    # Value can only come once fishing has begun, so a long rest at the start puts off the end.
    first_fishing = min(grid_path.times[np.argmax(grid_path.efforts > 0)], 14 / rate)
    discounted_away = max(11.4 / rate - horizon, first_fishing + 9 / rate - horizon, 7 / rate)
    return float(min(settled, discounted_away))


def first_times(simulator: Simulator, tail_years: float) -> Floats:
    """The edges of a mesh that is fine where the horizon and the tail begin, and where a finite horizon ends."""
    horizon = simulator.parameters.years
    shares = (1 - np.cos(np.linspace(0, np.pi, 2001))) / 2
    fine_times = [horizon * shares, horizon + tail_years * shares]
    pieces = [np.zeros(1)]
    for times, period in zip(fine_times, periods(simulator.parameters), strict=False):
        pieces.append(_spread(times, _base_density(simulator, times), period.size)[1:])
    return np.concatenate(pieces)


def refined_times(simulator: Simulator, rough: RoughPath) -> Floats:
    """About half of the elements as on the first mesh; the rest where the stock moves, and where effort does."""
    moves = np.abs(np.diff(np.maximum(rough.depletion, _NEGLIGIBLE)))
    jumps = np.abs(np.diff(np.log(rough.efforts / simulator.usual_effort + 0.5)))
    jumps[rough.depletion[1:-1] <= _NEGLIGIBLE] = 0.0
    switches = np.append(jumps, 0.0) + np.append(0.0, jumps)
    pieces = [np.zeros(1)]
    for period in periods(simulator.parameters):
        times = rough.times[period.edges]
        own_moves, own_switches = moves[period.elements], switches[period.elements]
        shares = 0.5 * own_moves / (own_moves.sum() + 0.01) + 0.7 * own_switches / (own_switches.sum() + 0.01)
        pieces.append(_spread(times, _base_density(simulator, times) + shares / np.diff(times), period.size)[1:])
    return np.concatenate(pieces)


def mesh_on(simulator: Simulator, times: Floats, rough: RoughPath, singular_stock: float) -> Mesh:
    """The catch is level at and beside its cap. The penalty on roughness applies at and beside free effort."""
    within = containing(rough.times, times)
    short = np.diff(rough.times) * simulator.parameters.growth_rate < 1
    catch_is_level = (rough.at_catch_cap | (_with_neighbours(rough.at_catch_cap) & short))[within]
    catch_is_level &= ~_too_long_for_level_catch(simulator, times, np.interp(times, rough.times, rough.depletion))
    resting = rough.efforts < 1e-4 * simulator.usual_effort
    free = ~rough.at_catch_cap & ~resting & (rough.efforts < _NEARLY * simulator.max_effort)
    curvature = np.where(_with_neighbours(free)[within], penalty_curvature(simulator, times, singular_stock), 0.0)
    return Mesh(times, catch_is_level.astype(float), curvature)


def penalty_curvature(simulator: Simulator, times: Floats, singular_stock: float) -> Floats:
    """By element: the curvature of the gain in depletion at the singular stock, for the penalty on roughness.

    A demand curve or a rising cost of effort already penalises a swing in effort, so that much is taken off.
    """
    low, high = (gain_from_fishing_down(simulator, singular_stock * share) for share in (0.998, 1.0))
    curvature = np.full(len(times) - 1, singular_stock * (high - low) / 0.002)
    if not simulator.parameters.is_linear_in_effort:
        step = 0.01 * simulator.usual_effort
        efforts = max(simulator.steady_effort(singular_stock), 0.0) + step * np.arange(3)
        in_mortality = -np.diff(simulator.gain(singular_stock, efforts), 2)[0] / simulator.catch(1.0, step) ** 2
        curvature -= 6 * in_mortality / np.minimum(np.diff(times), simulator.response_time) ** 2
    return np.asarray(np.maximum(curvature, 0.0))


def misses_the_catch_cap(simulator: Simulator, answer: PathAnswer) -> bool:
    """Whether a level effort touches the cap at only one side of an element, where a level catch could follow it."""
    rough = from_answer(simulator, answer)
    moving = np.abs(np.diff(rough.depletion)) > 2e-3
    could_be_level = ~_too_long_for_level_catch(simulator, rough.times, rough.depletion)
    return bool((rough.at_catch_cap & (answer.mesh.catch_is_level == 0) & moving & could_be_level).any())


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
    """Highest where a period begins, and where a finite horizon ends."""
    middles = (times[1:] + times[:-1]) / 2
    transient_years = 0.3 / simulator.parameters.growth_rate
    ends = 1 / (middles - times[0] + transient_years)
    if not simulator.parameters.has_tail:
        ends += 1 / (times[-1] - middles + transient_years)
    return np.asarray(ends / (ends @ np.diff(times)) + 0.5 / (times[-1] - times[0]) + simulator.discount_rate / 15)
