"""One model for every steady question: its Params say whose rent counts, and what is held.

Maximising steady rent would ignore discounting. So the ecosystem may move from a trial state, in the Params
`anchor_*`, by one implicit step of 1 / `rate` years. With the discount rate as that rate, a trial state that the model
chooses to keep meets the first-order conditions of the infinite horizon.
"""

from collections.abc import Hashable, Mapping
from typing import ClassVar

from optfish.formulations.base import Formulation, ParamValues
from optfish.problems.size_spectrum.parameters import SizeSpectrumParameters

from . import equations, steady_equations
from .coefficients import coefficients_of
from .params import SteadyParams, StepInputs, ecosystem_structure, steady_state_values
from .scaling import RelativeState


class SteadyState(Formulation[SizeSpectrumParameters]):
    # AMD, twice as quick here as the usual QAMD.
    ipopt_options: ClassVar[Mapping[str, object]] = {"mumps_pivot_order": 0}

    @classmethod
    def structure(cls, parameters: SizeSpectrumParameters) -> Hashable:
        return ecosystem_structure(parameters)

    @classmethod
    def param_values(cls, parameters: SizeSpectrumParameters) -> ParamValues:
        return steady_state_values(parameters)

    def write(self) -> None:
        model = self.model
        params = SteadyParams.of(model)
        equations.add_sets(model, self.parameters)
        steady_equations.add_calibration(model, params)
        steady_equations.add_recruitment(model, self.parameters.grid.asymptotic_weights)
        step = StepInputs(
            log_recruits=list(model.log_recruits.values()),
            tonnes=1e-6 * model.calibrated["volume"],
            previous_log_fish=model.anchor_log_fish,
            previous_plankton=model.anchor_plankton,
            rate=model.rate,
        )
        equations.add_step(model, model, coefficients_of(self.parameters), params, step)
        steady_equations.add_held_catch(model, params)
        steady_equations.add_zero_margin(model, params)
        steady_equations.add_misfit(model, params)
        steady_equations.add_objective(model, params)

    def set_trial_state(self, state: RelativeState, rate: float) -> None:
        self.set_arrays(anchor_log_fish=state.log_fish, anchor_plankton=state.plankton)
        self.set({"rate": rate})
