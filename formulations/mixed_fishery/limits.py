"""What a policy must keep. The dual of each limit is the change in the objective for one more unit of it."""

import numpy as np
import pyomo.core as pyo

from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters
from optfish.solvers.aliases import Model

from .equations import Years


def add_effort_bounds(model: Model, years: Years, fishery: MixedFisheryParameters) -> None:
    """min_effort <= E[t, f] <= max_effort in the first year of each period, and E[t, f] = E[t-1, f] in its others.

    One variable for a whole period would join all its years, and fill the factors of the solver's matrix.
    """
    steady = {}
    for t, period in enumerate(fishery.period_of.tolist()):
        for fleet, effort in enumerate(years[t].effort):
            if t == fishery.period_starts[period]:
                effort.bounds = model.min_effort[period, fleet], model.max_effort[period, fleet]
            else:
                steady[t, fishery.fleets[fleet]] = effort == years[t - 1].effort[fleet]
    model.steady_effort = pyo.Constraint(list(steady), rule=steady)


def add_spawning_floors(model: Model, years: Years, fishery: MixedFisheryParameters) -> None:
    """S[t, s] >= min_ssb, from year min_ssb_from_year on."""
    rows = {
        (t, fishery.stocks[stock]): years[t].ssb[stock] >= years[t].params.min_ssb[stock]
        for t, stock in np.argwhere(~np.isnan(fishery.ssb_floors)).tolist()
    }
    model.ssb_floor = pyo.Constraint(list(rows), rule=rows)


def add_catch_caps(model: Model, years: Years, fishery: MixedFisheryParameters) -> None:
    """Y[t, s] <= max_catch"""
    rows = {
        (t, fishery.stocks[stock]): years[t].catch[stock] <= years[t].params.max_catch[stock]
        for t, stock in np.argwhere(~np.isnan(fishery.yearly.max_catch)).tolist()
    }
    model.catch_cap = pyo.Constraint(list(rows), rule=rows)


def add_value_floors(model: Model, fishery: MixedFisheryParameters) -> None:
    """V[f] >= min_present_value. Its dual is the slope of the frontier between this fleet's value and the total."""
    rows = {
        fishery.fleets[fleet]: model.present_value[fishery.fleets[fleet]] >= floor
        for fleet, floor in model.min_present_value.items()
    }
    model.value_floor = pyo.Constraint(list(rows), rule=rows)
