"""The gains that a utility needs, and the steady gain that is as good as a policy."""

import math

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError

from .simulating.dynamic_programming import best_sustainable
from .simulator import Simulator

_REMEDY = "Set it to 0, add objective.stock_value, or lower the costs."


def refuse_hopeless_gains(simulator: Simulator) -> None:
    """Raises if no effort gains anything at the start, or none can for ever."""
    parameters = simulator.parameters
    if not parameters.utility.curvature:
        return
    most = {"in a steady state": simulator.usual_gain}
    if parameters.is_path:
        efforts = simulator.effort_limit(parameters.initial_biomass) * np.append(0.0, np.geomspace(1e-7, 1, 300))
        most["at time 0"] = float(simulator.gain_before_utility(parameters.initial_biomass, efforts).max())
    for when, gain in most.items():
        if gain <= parameters.utility.least_gain:
            raise InputError(f"{_needs_gain(simulator)}, but {when} no effort gains more than {gain:.6g}. {_REMEDY}")


def refuse_gains_without_utility(simulator: Simulator, times: Floats, biomass: Floats, efforts: Floats) -> None:
    """Of a policy that has these stocks and efforts at these times."""
    utility = simulator.parameters.utility
    if not utility.curvature:
        return
    gains = simulator.gain_before_utility(biomass, efforts)
    faults = np.flatnonzero(~utility.is_defined(gains))
    if len(faults):
        first = faults[0]
        when = f"at time {times[first]:.4g}" if np.isfinite(times[first]) else "in the long run"
        raise InputError(f"{_needs_gain(simulator)}, but {when} this policy gains {gains[first]:.6g}. {_REMEDY}")


def _needs_gain(simulator: Simulator) -> str:
    return f"objective.utility_curvature = {simulator.parameters.utility.curvature:g} needs a gain above 0 at all times"


def discounted_years(simulator: Simulator) -> float:
    """What a utility of 1 at all times adds to the objective. Without discounting, only the horizon counts."""
    parameters, rate = simulator.parameters, simulator.discount_rate
    if not rate:
        return parameters.years
    return 1 / rate if parameters.runs_for_ever else -math.expm1(-rate * parameters.years) / rate


def equivalent_gain(simulator: Simulator, objective: float, is_steady: bool = False) -> dict[str, float]:
    """With a utility: the gain that would be as good if it came at all times.

    For ever and without discounting, that is the best steady gain, whatever the first years bring.
    """
    parameters = simulator.parameters
    if not parameters.utility.curvature:
        return {}
    if is_steady:
        level = objective
    elif parameters.runs_for_ever and not simulator.discount_rate:
        level = best_sustainable(simulator).yearly_gain
    else:
        level = objective / discounted_years(simulator)
    return {"equivalent_gain": parameters.utility.gain_for(level)}
