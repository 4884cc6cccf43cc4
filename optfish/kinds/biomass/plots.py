"""The panels of a biomass solution."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from pandas import DataFrame

from optfish.problems.biomass.declaration import Biomass
from optfish.results.panels import BLUE, COLOURS, GREY, Panel, from_zero, labelled, legend
from optfish.results.solution import Solution
from optfish.results.view import Labels

_POINTS = {
    "msy": ("MSY", "^"),
    "mey": ("MEY", "s"),
    "open_access": ("open access", "v"),
    "discounted": ("discounted", "o"),
}


def panels(problem: Biomass, solution: Solution, labels: Labels) -> dict[str, Panel]:
    by_name: dict[str, Panel] = {}
    is_simulated = solution.status == "simulated"
    if is_simulated or problem.policy.form == "path":
        for name in "biomass", "catch", "effort", "shadow_price":
            by_name[name] = partial(_over_time, problem, solution, labels, name)
    if not is_simulated:
        by_name["surplus"] = partial(_steady_states, solution, labels, "biomass", "catch")
        if problem.price is not None:
            by_name["steady_profit"] = partial(_steady_states, solution, labels, "effort", "profit")
    return by_name


def _over_time(problem: Biomass, solution: Solution, labels: Labels, name: str, ax: Axes) -> None:
    path = solution.tables["path"]
    drawstyle = "steps-post" if name in ("catch", "effort") else "default"
    ax.plot(path["time"], path[name], color=BLUE, drawstyle=drawstyle)
    tail = _unsettled_tail(problem, solution)
    if tail is not None and name in tail:
        ax.plot(tail["time"], tail[name], color=BLUE, drawstyle=drawstyle, linestyle="--", label="after the horizon")
    if name == "biomass" and "steady_biomass" in solution.summary:
        ax.axhline(solution.summary["steady_biomass"], color=GREY, linestyle=":", label="steady state")
        legend(ax)
    ax.set(xlabel=labelled(*labels("time")), ylabel=labelled(*labels(name)))
    from_zero(ax)


def _unsettled_tail(problem: Biomass, solution: Solution) -> DataFrame | None:
    """The years after the horizon until the stock is steady, or until discounting has left 5% of their value."""
    tail = solution.tables.get("tail")
    if tail is None:
        return None
    tail = tail[problem.objective.discount_rate * (tail["time"] - problem.objective.years) < 3]
    moving = (tail["biomass"] - tail["biomass"].iloc[-1]).abs() > 0.02 * tail["biomass"].max()
    return tail[tail["time"] <= 1.25 * tail["time"][moving].max()] if moving.any() else None


def _steady_states(solution: Solution, labels: Labels, x: str, y: str, ax: Axes) -> None:
    curve, points = solution.tables["equilibria"], solution.tables["points"]
    if x == "effort":  # far beyond open access there are only losses
        curve = curve[curve[x] <= (1.25 * points[x].max() or np.inf)]
    ax.plot(curve[x], curve[y], color=GREY)
    for (_, point), colour in zip(points.iterrows(), COLOURS, strict=False):
        label, marker = _POINTS[point["point"]]
        ax.plot(point[x], point[y], marker, color=colour, label=label, markersize=5 if marker == "o" else 8)
    label, unit = labels(y)
    ax.set(xlabel=labelled(*labels(x)), ylabel=labelled(f"steady {label}", unit))
    legend(ax)
