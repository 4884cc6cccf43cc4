"""A steady biomass: the discounted optimum, and the MSY, MEY and open-access points.

Growth less catch equals discount_rate x (biomass - a trial biomass), which is the Param `anchor`. The optimality
conditions are then those of the infinite horizon, so a solution that equals its trial biomass is the golden rule.
"""

from collections.abc import Hashable

from optfish.formulations.base import Formulation, ParamValues
from optfish.problems.biomass.parameters import BiomassParameters

from . import equations
from .params import FisheryParams, fishery_structure, fishery_values


class SteadyState(Formulation[BiomassParameters]):
    @classmethod
    def structure(cls, parameters: BiomassParameters) -> Hashable:
        return fishery_structure(parameters)

    @classmethod
    def param_values(cls, parameters: BiomassParameters) -> ParamValues:
        """The trial biomass and the weights of the objective are set for each solve."""
        blank = {"anchor": 0.0, "weight_on_profit": 0.0, "weight_on_catch": 0.0, "weight_on_entry": 0.0}
        if not parameters.has_plain_objective:
            blank["weight_on_gain"] = 0.0
        return fishery_values(parameters) | blank

    def write(self) -> None:
        model = self.model
        fishery = FisheryParams.of(model, self.parameters)
        equations.add_steady_harvest(model, fishery)
        equations.add_steady_dynamics(model, fishery, trial_biomass=model.anchor)
        equations.add_steady_catch_cap(model, fishery)
        equations.add_steady_objective(model, fishery, self.parameters)

    def set_trial_biomass(self, biomass: float) -> None:
        self.set({"anchor": biomass})
