"""Runs a stock by body mass through time, and values another solution's mortality on it."""

import math

import numpy as np

from optfish.common.aliases import Data, Document
from optfish.kinds.findings import Findings, PolicyValue
from optfish.kinds.given_values import yearly
from optfish.kinds.size_pattern import FishingPattern
from optfish.problems.open_access.declaration import OpenAccess
from optfish.problems.open_access.parameters import parameters_of
from optfish.results.solution import Solution

from .simulating.entry_dynamics import History, run_entry
from .simulator import steady_state

_FIRST_EFFORT = 0.01
_MOST_ROWS = 3000


def simulate(problem: OpenAccess, effort: Data = None) -> Findings:
    """`effort` is that at every mass at the start, by default 0.01. It then enters and leaves, as [dynamics] says."""
    parameters = parameters_of(problem)
    history = run_entry(parameters, _FIRST_EFFORT if effort is None else float(yearly("effort", effort, 1)[0]))
    weights, growth = history.weights, parameters.axis.growth(history.weights)
    sizes = {
        "weight": weights,
        "biomass": weights**2 * history.flux / growth,
        "effort": history.effort,
        "production": weights * history.flux,
        "unfished_biomass": weights**2 * history.unfished_flux / growth,
    }
    stride = math.ceil(len(history.years["year"]) / _MOST_ROWS)
    years = {name: values[::stride] for name, values in history.years.items()}
    note = "Totals are means over the run's last sixth. The damping is partly numerical: distrust settling times."
    return Findings(_summary(history), {"sizes": sizes, "years": years}, checks=[], notes=[note])


def _summary(history: History) -> Document:
    late = {name: values[history.last_sixth] for name, values in history.years.items()}
    mean_yield, most_effort = late["yield"].mean(), history.effort.max()
    fished_weights = history.weights[(history.effort > 1e-3 * most_effort) & (most_effort > 1e-9)]
    return {
        "objective": mean_yield,
        "yield": mean_yield,
        "oscillation": np.ptp(late["yield"]) / 2 / mean_yield if mean_yield > 1e-200 else None,
        "min_weight": min(fished_weights, default=None),
        "max_weight": max(fished_weights, default=None),
        "effort": late["effort"].mean(),
        "ssb": late["ssb"].mean(),
    }


def policy_value(problem: OpenAccess, solution: Solution) -> PolicyValue:
    """The steady yield, or profit, if this stock lost the same share of its fish at each mass."""
    parameters, sizes = parameters_of(problem), solution.columns["sizes"]
    axis = parameters.axis
    on_axis = (sizes["weight"] >= axis.egg_weight) & (sizes["weight"] <= axis.final_weight)
    fishing = -np.log1p(-np.minimum(sizes["share_taken"][on_axis], 1 - 1e-9))
    edges = np.concatenate([[axis.egg_weight], sizes["weight"][on_axis].repeat(2), [axis.final_weight]])
    impulses = FishingPattern(edges, np.append(np.outer(fishing, [0, 1]), 0.0))
    run = steady_state(parameters, impulses.with_edges(axis.breaks))
    if parameters.maximises_profit:
        profit = run.recruits * run.fished.revenue.sum() - run.fished.costs.sum()
        return PolicyValue(float(profit), f"{problem.units.money} / year", [])
    return PolicyValue(run.catch, f"{problem.units.biomass} / year", [])
