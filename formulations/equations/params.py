"""The mutable Params of the models of a user's equations."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from optfish.common.arrays import Floats
from optfish.formulations.base import ParamValues
from optfish.problems.equations.mesh import Mesh
from optfish.problems.equations.parameters import EquationsParameters
from optfish.solvers.aliases import Component, Expression, Model

Bounds = tuple[Component | None, Component | None]


def structure_of(parameters: EquationsParameters) -> Hashable:
    """The formulas, the names, and which bounds there are."""
    programs = parameters.dynamics, parameters.limit_sides, parameters.terminal
    names = parameters.states.names, parameters.controls.names, tuple(parameters.constants), tuple(parameters.series)
    bounds = tuple(np.isfinite(values).tobytes() for values in _bounds(parameters).values())
    return programs, names, bounds, parameters.limits, parameters.continuous, parameters.form, parameters.sense


def _bounds(parameters: EquationsParameters) -> dict[str, Floats]:
    states, controls = parameters.states, parameters.controls
    return {
        "state_min": states.lower,
        "state_max": states.upper,
        "final_min": parameters.last_lower,
        "final_max": parameters.last_upper,
        "control_min": controls.lower,
        "control_max": controls.upper,
    }


def _finite_by_name(names: Sequence[str], values: Floats) -> dict[str, float]:
    return {name: value for name, value in zip(names, values.tolist(), strict=True) if np.isfinite(value)}


def shared_values(parameters: EquationsParameters, times: Floats) -> ParamValues:
    """The parameters, the bounds, and t and each series at these times."""
    if parameters.frozen_time is not None:
        times = np.full(len(times), parameters.frozen_time)
    values: ParamValues = {
        "parameter": dict(parameters.constants),
        "time": dict(enumerate(times.tolist())),
        "series": {
            (name, point): value
            for name, series in parameters.series.items()
            for point, value in enumerate(series(times).tolist())
        },
    }
    for key, bounds in _bounds(parameters).items():
        variables = parameters.controls if key.startswith("control") else parameters.states
        values[key] = _finite_by_name(variables.names, bounds)
    return values


def path_values(parameters: EquationsParameters, mesh: Mesh) -> ParamValues:
    """`weight` is what the gain at each point counts for: its discount factor, times its share of an integral."""
    discount = parameters.discount(mesh.points)
    if parameters.continuous:
        weights = discount * np.append(0.0, mesh.lengths[:, None] * mesh.weights)
    else:
        weights = np.append(discount[:-1], 0.0)
    return shared_values(parameters, mesh.points) | {
        "initial": _finite_by_name(parameters.states.names, parameters.initial),
        "length": dict(enumerate(mesh.lengths.tolist())),
        "weight": dict(enumerate(weights.tolist())),
        "final_discount": float(discount[-1]),
    }


@dataclass(frozen=True)
class EquationsParams:
    """A model's Params, by what they are for."""

    model: Model
    parameters: EquationsParameters

    def known_symbols(self, point: int, constants: dict[str, Expression]) -> dict[str, Expression]:
        """All names but those of the states and controls. `constants` comes from `constant_symbols`."""
        series = {name: self.model.series[name, point] for name in self.parameters.series}
        return {**constants, **series, "t": self.model.time[point]}

    def constant_symbols(self) -> dict[str, Expression]:
        return dict(self.model.parameter.items())

    def state_bounds(self, name: str) -> Bounds:
        return _member(self.model.state_min, name), _member(self.model.state_max, name)

    def final_bounds(self, name: str) -> Bounds:
        return _member(self.model.final_min, name), _member(self.model.final_max, name)

    def control_bounds(self, name: str) -> Bounds:
        return _member(self.model.control_min, name), _member(self.model.control_max, name)


def _member(param: Component, name: str) -> Component | None:
    return param[name] if name in param else None  # noqa: SIM401 (a Param has no `get`)
