"""The either-or choices that limits force on a path, and the values of the Params that depend on them."""

from typing import NamedTuple

import numpy as np

from optfish.formulations.base import ParamValues
from optfish.problems.age_structured.long_run import effort_at_cap, effort_beyond_reach, most_effort_above_floor
from optfish.problems.age_structured.parameters import AgeStructuredParameters


class Branch(NamedTuple):
    """Choices that a smooth model cannot make. Each branch is solved on its own.

    `closed` are years without fishing, around which the limit on the change in catch lapses. `over_cap` is a steady
    effort whose equilibrium catch would break the cap; the last effort stays `below` all such efforts, or above them.
    """

    closed: tuple[int, ...] = ()
    over_cap: float | None = None
    below: bool = True

    def effort_at_cap(self, parameters: AgeStructuredParameters, cap: float) -> float | None:
        if self.over_cap is None:
            return None
        fleet = parameters.last_year.fleet
        towards = fleet.min_effort if self.below else fleet.max_effort
        return effort_at_cap(parameters, cap, self.over_cap, towards)

    def param_values(self, parameters: AgeStructuredParameters) -> ParamValues:
        values = ParamValues()
        if parameters.limits.max_catch_change is not None:
            values |= self._closure_values(parameters)
        cap = parameters.last_year.limits.max_catch
        if cap is not None and parameters.bounds_last_effort:
            values |= self._cap_values(parameters, cap)
        return values

    def _closure_values(self, parameters: AgeStructuredParameters) -> ParamValues:
        stock, fleet = parameters.stock, parameters.fleet
        # A change that no catch can reach stands for no limit.
        any_change = 10 * float((stock.unfished + stock.initial) @ fleet.catch_weight)
        closed = set(self.closed)
        lapsed = closed | {year + 1 for year in closed}
        return {
            "is_open": {year: 0.0 if year in closed else 1.0 for year in range(parameters.objective.years)},
            "free_change": {year: any_change if year in lapsed else 0.0 for year in range(parameters.model_years)},
        }

    def _cap_values(self, parameters: AgeStructuredParameters, cap: float) -> ParamValues:
        power = parameters.fleet.control_power
        most = effort_beyond_reach(parameters) ** power
        least = -most
        edge = self.effort_at_cap(parameters, cap)
        if edge is not None and self.below:
            most = edge**power
        elif edge is not None:
            least = edge**power
        return {"least_control_under_cap": least, "most_control_under_cap": most}


def floor_param_values(parameters: AgeStructuredParameters) -> ParamValues:
    """The floor leaves no choice: the last effort must be low enough."""
    if level := parameters.floor_on_mesh_and_effort:
        return {"recruits_at_floor": float(parameters.last_year.stock.recruitment(np.array([level]))[0])}
    floor = parameters.last_year.limits.min_ssb
    if floor is None or not parameters.bounds_last_effort:
        return {}
    return {"most_control_above_floor": effort_at_floor(parameters, floor) ** parameters.fleet.control_power}


def effort_at_floor(parameters: AgeStructuredParameters, floor: float) -> float:
    return max(most_effort_above_floor(parameters, floor), parameters.last_year.fleet.min_effort)
