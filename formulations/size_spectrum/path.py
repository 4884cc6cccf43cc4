"""The best efforts from today's sea on, in fully implicit steps."""

from collections.abc import Hashable
from typing import ClassVar

import numpy as np
import pyomo.core as pyo

from optfish.common.arrays import Floats
from optfish.formulations.base import ParamValues
from optfish.problems.size_spectrum.declaration import SizeSpectrum

from .equations import STATES, SeaFormulation


def step_weights(problem: SizeSpectrum) -> Floats:
    """The discounted years that each step stands for. The last stands for all later time."""
    path, rate = problem.path, problem.objective.discount_rate
    factors = (1 + rate * path.step) ** -np.arange(1.0, path.steps + 1)
    return np.append(path.step * factors, factors[-1] / rate)


class Path(SeaFormulation):
    ipopt_options: ClassVar = {"mumps_pivot_order": 5}  # METIS, twice as quick again on this chain of dense blocks

    @classmethod
    def structure(cls, problem: SizeSpectrum) -> Hashable:
        return super().structure(problem), problem.path.steps

    @classmethod
    def param_values(cls, problem: SizeSpectrum) -> ParamValues:
        sea, path = problem._sea, problem.path
        return super().param_values(problem) | {
            "discount": dict(enumerate(step_weights(problem).tolist())),
            "rate": dict(enumerate([1 / path.step] * path.steps + [problem.objective.discount_rate])),
            "smoothing": path.smoothing,
            "tonnes": 0.0,
            "log_recruits": dict.fromkeys(range(len(sea.asymptotes)), 0.0),
            "effort_today": dict.fromkeys(problem._fleets, 0.0),
            "today_log_fish": {(i, j): 0.0 for i, j in np.argwhere(sea.alive).tolist() if j},
            "today_plankton": dict.fromkeys(range(-sea.first, sea.plankton_cells - sea.first), 0.0),
        }

    def write(self) -> None:
        model = self.model
        self.write_sets()
        model.steps = pyo.Set(initialize=list(model.discount))
        model.step = pyo.Block(model.steps)
        before, effort, penalties = {name: model.component(f"today_{name}") for name in STATES}, model.effort_today, []
        for t, step in model.step.items():
            self.write_sea(step, list(model.log_recruits.values()), model.tonnes, before, model.rate[t])
            penalties += [model.discount[t] * model.smoothing * (step.effort[s] - effort[s]) ** 2 for s in model.fleets]
            before, effort = {name: step.component(name) for name in STATES}, step.effort
        model.present_value = pyo.Expression(
            expr=sum(model.discount[t] * step.rent[s] for t, step in model.step.items() for s in model.fleets)
        )
        model.objective = pyo.Objective(expr=model.present_value - sum(penalties), sense=pyo.maximize)
