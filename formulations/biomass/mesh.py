"""The elements of a path, and the values of the Params that place them in time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.formulations.base import ParamValues
from optfish.problems.biomass.parameters import BiomassParameters

_RADAU_WEIGHTS = ((16 - 6**0.5) / 36, (16 + 6**0.5) / 36, 1 / 9)
_TAIL_ELEMENTS = {"collocation": (50, 2000), "finite_difference": (400, 10_000)}  # the least and the most
_BY_ELEMENT = ("span", "by_catch", "turn", "level_cap", "side_cap", "smoothing")
_BY_POINT = ("point_time", "point_weight")


class Mesh(NamedTuple):
    """The elements of the horizon, and then those of the tail."""

    times: Floats  # of their edges
    catch_is_level: Floats  # 1 where the catch is level, 0 where effort is
    curvature: Floats  # of the gain in depletion, at the singular stock; 0 where no penalty is wanted


class TerminalCondition(NamedTuple):
    """The Params of the tail's last stock, by name. The first serves with discounting, and the others without."""

    surplus_allowance: float = 0.0  # per year: the slack that leaves a stock at or above its capacity some effort
    steady_depletion: float = 0.0
    steady_gain: float = 0.0


class Period(NamedTuple):
    """The horizon or the tail, as a part of the mesh."""

    prefix: str  # of the names of its Params
    first: int  # element
    size: int

    @property
    def elements(self) -> slice:
        return slice(self.first, self.first + self.size)

    @property
    def edges(self) -> slice:
        return slice(self.first, self.first + self.size + 1)


def periods(parameters: BiomassParameters) -> list[Period]:
    """The horizon, and then any tail."""
    horizon = Period("", 0, parameters.elements)
    if not parameters.has_tail:
        return [horizon]
    least, most = _TAIL_ELEMENTS[parameters.discretisation]
    return [horizon, Period("tail_", horizon.size, min(max(horizon.size, least), most))]


def quadrature_weights(parameters: BiomassParameters) -> tuple[float, ...]:
    """One for each point of an element."""
    return _RADAU_WEIGHTS if parameters.discretisation == "collocation" else (1.0,)


def blank_mesh_values(parameters: BiomassParameters) -> ParamValues:
    """Zeros, for a model whose mesh has not been chosen yet."""
    values: ParamValues = {"last_discount": 0.0, **TerminalCondition()._asdict()}
    points = len(quadrature_weights(parameters))
    for period in periods(parameters):
        values |= {period.prefix + name: dict.fromkeys(range(period.size), 0.0) for name in _BY_ELEMENT}
        values |= {period.prefix + name: dict.fromkeys(range(period.size * points), 0.0) for name in _BY_POINT}
    return values


def mesh_values(
    parameters: BiomassParameters, mesh: Mesh, point_positions: Sequence[float], max_effort: float, max_catch: float
) -> ParamValues:
    """The values of `MeshParams`. `point_positions` are those within an element, from 0 to 1."""
    times, rate = mesh.times, parameters.discount_rate
    if not parameters.has_tail:  # with a tail, where the horizon falls makes no difference to the value
        times = times * (parameters.years / times[-1])
    spans = np.diff(times)
    point_times = times[:-1, None] + np.outer(spans, point_positions)
    if parameters.discretisation == "collocation":
        discounted_at = point_times
        smoothing = 1.02 / 12 * mesh.curvature * spans * np.exp(-rate * (times[:-1] + spans / 2))
    else:
        # A backward difference discounted at its element's end would move the golden rule wherever the mesh is uneven.
        discounted_at = times[:-1, None]
        smoothing = np.zeros(len(spans))
    max_catch_level = max_catch / (parameters.catchability * parameters.capacity)
    arrays = {
        "span": spans,
        "by_catch": mesh.catch_is_level,
        "turn": 1 - 2 * mesh.catch_is_level,
        "level_cap": np.where(mesh.catch_is_level, max_catch_level, max_effort),
        "side_cap": np.where(mesh.catch_is_level, max_effort, max_catch_level),
        "smoothing": smoothing,
        "point_time": point_times,
        "point_weight": np.outer(spans, quadrature_weights(parameters)) * np.exp(-rate * discounted_at),
    }
    values: ParamValues = {"last_discount": float(np.exp(-rate * times[-1]))}
    for period in periods(parameters):
        for name, array in arrays.items():
            values[period.prefix + name] = dict(enumerate(array[period.elements].ravel().tolist()))
    return values
