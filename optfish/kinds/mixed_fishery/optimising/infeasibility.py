"""Finds limits that no policy can keep, before a solver spends long on them."""

from dataclasses import replace

import numpy as np

from optfish.common.errors import InfeasibleError
from optfish.kinds.mixed_fishery.simulator import Simulator
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters

_ROUNDING = 1e-9


def refuse_impossible_limits(fishery: MixedFisheryParameters) -> None:
    least_efforts = fishery.yearly.min_effort
    least_fished = Simulator(fishery).run(least_efforts)
    caps = fishery.conditions[0].max_catch
    for stock in np.flatnonzero(least_fished.catch[0] > caps * (1 + _ROUNDING)).tolist():
        raise InfeasibleError(
            f"No policy keeps stocks.{fishery.stocks[stock]}.limits.max_catch = {caps[stock]:g}: at their least "
            f"efforts the fleets catch {least_fished.catch[0, stock]:.6g} in {fishery.year_name(0)}. Raise it, or "
            "lower min_effort or effort."
        )

    # Fishing a predator may help its prey, so after year 0 only a stock without predators gives a true ceiling.
    unpreyed = tuple(replace(year, predation=0 * year.predation) for year in fishery.conditions)
    ceiling = Simulator(replace(fishery, conditions=unpreyed)).run(least_efforts).ssb
    ceiling[0] = least_fished.ssb[0]
    for stock, lag in enumerate(fishery.lag):
        if not all(curves[stock].never_falls() for curves in fishery.recruitment):
            ceiling[lag:, stock] = np.inf  # fewer spawners may give more recruits
    impossible = np.argwhere(fishery.ssb_floors > ceiling * (1 + _ROUNDING))
    if len(impossible):
        year, stock = impossible[0]
        raise InfeasibleError(
            f"No policy keeps stocks.{fishery.stocks[stock]}.limits.min_ssb = {fishery.ssb_floors[year, stock]:g}: "
            f"even at the least efforts, its spawning biomass in {fishery.year_name(year)} is at most "
            f"{ceiling[year, stock]:.6g}. Lower the floor, or let it begin later with min_ssb_from_year."
        )
