"""Runs a stock by body mass through time, and values another solution's mortality on it."""

from typing import Any

import numpy as np

from optfish.kinds.findings import Findings, PolicyValue
from optfish.kinds.given_values import yearly
from optfish.kinds.size_pattern import FishingPattern
from optfish.problems.open_access.declaration import OpenAccess
from optfish.results.solution import Solution

from .simulator import in_time, steady

_FIRST_EFFORT, _MOST_ROWS = 0.01, 3000


def simulate(problem: OpenAccess, effort: Any = None) -> Findings:
    """`effort` is that at every mass at the start, by default 0.01. It then enters and leaves, as [dynamics] says."""
    axis = problem._axis
    history = in_time(problem, _FIRST_EFFORT if effort is None else float(yearly("effort", effort, 1)[0]))
    weights, count = history.weights, len(history.years["year"])
    late = {name: values[5 * count // 6 :] for name, values in history.years.items()}
    fished = weights[history.effort > 1e-3 * history.effort.max()] if history.effort.max() > 1e-9 else []
    mean = late["yield"].mean()
    summary = {
        "objective": mean,
        "yield": mean,
        "oscillation": np.ptp(late["yield"]) / 2 / mean if mean > 1e-200 else None,
    }
    summary |= {"min_weight": min(fished, default=None), "max_weight": max(fished, default=None)}
    summary |= {name: late[name].mean() for name in ("effort", "ssb")}
    growth = axis.growth(weights)
    sizes = {
        "weight": weights,
        "biomass": weights**2 * history.flux / growth,
        "effort": history.effort,
        "production": weights * history.flux,
        "unfished_biomass": weights**2 * history.unfished / growth,
    }
    years = {name: values[:: -(-count // _MOST_ROWS)] for name, values in history.years.items()}
    note = "Totals are means over the run's last sixth. The damping is partly numerical: distrust settling times."
    return Findings(summary, {"sizes": sizes, "years": years}, [], [note])


def policy_value(problem: OpenAccess, solution: Solution) -> PolicyValue:
    """The steady yield, or profit, if this stock lost the same share of its fish at each mass."""
    axis, sizes = problem._axis, solution.columns["sizes"]
    inside = (sizes["weight"] >= axis.lightest) & (sizes["weight"] <= axis.heaviest)
    fishing = -np.log1p(-np.minimum(sizes["share_taken"][inside], 1 - 1e-9))
    impulses = FishingPattern(
        np.concatenate([[axis.lightest], sizes["weight"][inside].repeat(2), [axis.heaviest]]),
        np.append(np.outer(fishing, [0, 1]), 0.0),
    )
    run = steady(problem, impulses.with_edges(axis.breaks))
    if problem.policy.form == "best_profit":
        return PolicyValue(
            float(run.recruits * run.lives.revenue.sum() - run.lives.costs.sum()), f"{problem.units.money} / year", []
        )
    return PolicyValue(float(run.recruits * run.lives.caught.sum()), f"{problem.units.biomass} / year", [])
