"""The best efforts from the status quo on, in fully implicit steps."""

from collections.abc import Hashable, Mapping
from typing import ClassVar

import numpy as np
import pyomo.core as pyo

from optfish.common.arrays import Floats
from optfish.formulations.base import Formulation, ParamValues
from optfish.problems.size_spectrum.parameters import SizeSpectrumParameters
from optfish.solvers.aliases import Model

from . import equations
from .coefficients import coefficients_of
from .params import FleetParams, StepInputs, ecosystem_structure, path_values
from .scaling import relative_state


class Path(Formulation[SizeSpectrumParameters]):
    # METIS, twice as quick as AMD on this chain of dense blocks.
    ipopt_options: ClassVar[Mapping[str, object]] = {"mumps_pivot_order": 5}

    @classmethod
    def structure(cls, parameters: SizeSpectrumParameters) -> Hashable:
        return ecosystem_structure(parameters), parameters.path.steps

    @classmethod
    def param_values(cls, parameters: SizeSpectrumParameters) -> ParamValues:
        return path_values(parameters)

    def write(self) -> None:
        model = self.model
        constants, fleets = coefficients_of(self.parameters), FleetParams.of(model)
        equations.add_sets(model, self.parameters)
        model.steps = pyo.Set(initialize=list(model.discount))
        model.step = pyo.Block(model.steps)
        log_fish, plankton = model.today_log_fish, model.today_plankton
        for t, block in model.step.items():
            inputs = StepInputs(list(model.log_recruits.values()), model.tonnes, log_fish, plankton, model.rate[t])
            equations.add_step(model, block, constants, fleets, inputs)
            log_fish, plankton = block.log_fish, block.plankton
        add_objective(model)

    def set_status_quo(
        self, numbers: Floats, plankton: Floats, effort: Floats, cost_levels: Floats, tonnes: float
    ) -> None:
        """Sets where the path begins, its costs, and the bounds on its efforts."""
        grid, held_effort = self.parameters.grid, self.parameters.fleets.held_effort
        state = relative_state(grid, numbers, plankton)
        self.set({"tonnes": tonnes})
        self.set_arrays(
            today_log_fish=state.log_fish,
            today_plankton=state.plankton,
            log_recruits=np.log(numbers[:, 0] / grid.capacity[grid.egg_index]),
            effort_today=effort,
            cost_level=cost_levels,
            min_effort=np.nan_to_num(held_effort),
            max_effort=np.nan_to_num(held_effort, nan=self.parameters.max_effort),
        )


def add_objective(model: Model) -> None:
    """The sum of discount[t] (rent[t, s] - smoothing (E[t, s] - E[t - 1, s])^2), from the status quo's effort."""
    penalties = []
    previous_effort = model.effort_today
    for t, block in model.step.items():
        for s in model.fleets:
            penalties.append(model.discount[t] * model.smoothing * (block.effort[s] - previous_effort[s]) ** 2)
        previous_effort = block.effort
    model.present_value = pyo.Expression(
        expr=sum(model.discount[t] * block.rent[s] for t, block in model.step.items() for s in model.fleets)
    )
    model.objective = pyo.Objective(expr=model.present_value - sum(penalties), sense=pyo.maximize)
