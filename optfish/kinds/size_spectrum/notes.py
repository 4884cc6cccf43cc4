"""What would surprise a careful user of a size spectrum's solution."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.problems.size_spectrum.parameters import SizeSpectrumParameters, parameters_of
from optfish.problems.size_spectrum.sections import Fleets, present_fleets

from .indicators import Mode

_NOTABLE_STEP_ERROR = 0.005  # in a path's value, relative


def on_setup(problem: SizeSpectrum) -> list[str]:
    """The notes that every solution and simulation of this problem has."""
    preset = problem.ecosystem.preset
    notes = ["Recruitment is fixed in this model, so no stock can collapse."]
    if problem.ecosystem.resource_cutoff is None:
        if preset == "printed":
            notes.append("The printed parameters do not give the paper's indicators: see the preset matched.")
        else:
            notes.append(f"The preset {preset} is fitted: its plankton ends at 0.27 g, where the paper prints 1 g.")
    return notes + _on_calibration(problem)


def _on_calibration(problem: SizeSpectrum) -> list[str]:
    """A calibration takes up part of any change in prices, which a scenario must know."""
    to_calibrate = parameters_of(problem).to_calibrate
    fleets, usual = present_fleets(problem.fleets), present_fleets(Fleets())
    repriced = [name for name, fleet in fleets.items() if name not in usual or fleet.price != usual[name].price]
    with_fitted_cost = [name for name in repriced if fleets[name].cost_level is None]
    with_price_target = [name for name in repriced if fleets[name].mean_price_today]
    notes = []
    if with_fitted_cost:
        notes.append(
            f"The cost of {', '.join(with_fitted_cost)} is calibrated to rent_margin, so it rises and falls with the "
            "price. For a price scenario, give cost_level."
        )
    if to_calibrate and with_price_target:
        notes.append(
            f"The sea is refitted so that {', '.join(with_price_target)} earns mean_price_today at its own price "
            f"curve. For a price scenario, give ecosystem.{', '.join(to_calibrate)} as they are without it."
        )
    return notes


def on_steady_state(
    parameters: SizeSpectrumParameters, effort: Floats, benefits: Floats, slowest: Mode | None
) -> list[str]:
    notes = []
    for fleet, name in enumerate(parameters.fleets.names):
        if np.isnan(benefits[:, fleet]).any():
            notes.append(f"More effort by {name} brings next to no more yield, so its indicators have a pole here.")
        if parameters.regime != "today" and np.isnan(parameters.fleets.held_effort[fleet]):
            if effort[fleet] < 1e-6:
                notes.append(f"The fleet {name} does not fish.")
            if effort[fleet] > (1 - 1e-6) * parameters.max_effort:
                notes.append(f"The fleet {name} is at policy.max_effort.")
    if slowest is None:
        notes.append("Its stability could not be found.")
    elif slowest.eigenvalue.real > 0:
        notes.append("This steady state is unstable: a disturbance grows.")
    return notes


def on_map(parameters: SizeSpectrumParameters, rents: Floats, sampled: int) -> list[str]:
    """`rents` has an entry for each point of the map, which is NaN where it has no steady state."""
    notes = [
        f"The map's indicators were checked by differences at {sampled} of its {len(rents)} points. The others are "
        "unchecked."
    ]
    if parameters.fleets.count > 2:
        notes.append("The map holds the other fleets as in the answer. At the marks they differ: see that table.")
    if empty := int(np.isnan(rents).sum()):
        notes.append(f"At {empty} points of the map no steady state was found in which fish can grow.")
    return notes


def on_path(parameters: SizeSpectrumParameters, value: float, simulated_value: float) -> list[str]:
    notes = ["The fleets' figures, and the spectrum, are those of the last step, which stands for all later time."]
    if abs(value - simulated_value) > _NOTABLE_STEP_ERROR * abs(simulated_value):
        notes.append(
            f"In steps of {parameters.path.step:g} years the rents' present value is off by "
            f"{value / simulated_value - 1:+.1%}. Quote simulated_value, which is the value of the same efforts in "
            "short steps."
        )
    return notes
