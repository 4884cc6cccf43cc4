"""Which steady efforts keep the limits in equilibrium, and so can be held for ever."""

import numpy as np

from optfish.curves import CustomRecruitment

from .parameters import AgeStructuredParameters
from .per_recruit import equilibrium, per_recruit


def effort_beyond_reach(parameters: AgeStructuredParameters) -> float:
    """An effort well above `policy.max_effort`. It stands for a bound that never binds."""
    fleet = parameters.last_year.fleet
    return 2 * max(fleet.max_effort, float(fleet.effort_for(0.1)))


def most_effort_above_floor(parameters: AgeStructuredParameters, floor: float) -> float:
    """The greatest effort with an equilibrium spawning biomass of at least `floor`; 0 if none has.

    Usually that is the effort at which a stock on the floor just replaces itself. Where a small stock does worse than
    a larger one, as under Cobb-Douglas, it can be the effort beyond which the larger one collapses.
    """
    from scipy.optimize import brentq, minimize_scalar

    parameters = parameters.last_year
    stock = parameters.stock
    curve = parameters.stock.recruitment
    highest = effort_beyond_reach(parameters)
    if floor <= 0:
        return highest

    def surplus(effort: float, ssb: float) -> float:
        recruits = float(curve(np.array([ssb]))[0])
        return recruits * per_recruit(stock, parameters.fleet, effort, recruits).spawners / ssb - 1

    def holding_effort(ssb: float) -> float:
        if surplus(0.0, ssb) <= 0:
            return 0.0
        if surplus(highest, ssb) >= 0:
            return highest
        return float(brentq(surplus, 0.0, highest, args=(ssb,), xtol=1e-16 * highest, rtol=1e-15))

    effort = holding_effort(floor)
    unfished = stock.unfished_ssb
    if (parameters.is_linear and not isinstance(curve, CustomRecruitment)) or effort == highest or floor >= unfished:
        return effort
    levels = np.insert(np.geomspace(floor, unfished, 12), 1, min(1.001 * floor, unfished))
    if all(surplus(effort, level) <= 0 for level in levels[1:]):
        return effort
    efforts = [holding_effort(level) for level in levels]
    top = int(np.argmax(efforts))
    around = np.sort(levels[[max(top - 1, 0), min(top + 1, len(levels) - 1)]])
    peak = minimize_scalar(
        lambda ssb: -holding_effort(ssb), bounds=tuple(around), method="bounded", options={"xatol": 1e-8 * around[1]}
    )
    return max(*efforts, -float(peak.fun))


def equilibrium_catch(parameters: AgeStructuredParameters, effort: float) -> float:
    recruits, recruit = equilibrium(parameters, effort)
    return recruits * recruit.catch


def effort_at_cap(parameters: AgeStructuredParameters, cap: float, breaking: float, towards: float) -> float | None:
    """The first effort whose equilibrium catch keeps the cap, going from one that is `breaking` it `towards` another.

    None if there is none. Yield rises and then falls with effort, so there can be one on each side.
    """
    from scipy.optimize import brentq

    def excess(effort: float) -> float:
        return equilibrium_catch(parameters, effort) - cap

    if excess(towards) > 0:
        return None
    if excess(breaking) <= 0:
        return breaking
    return float(brentq(excess, breaking, towards, xtol=1e-16 * max(breaking, towards), rtol=1e-15, maxiter=500))
