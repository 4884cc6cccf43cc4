"""The panels of a biomass solution."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from pandas import DataFrame

from optfish.problems.biomass.declaration import Biomass
from optfish.results.panels import BLUE, COLOURS, GREY, Panel, from_zero, labelled, legend
from optfish.results.solution import Solution

_POINTS = {
    "msy": ("MSY", "^"),
    "mey": ("MEY", "s"),
    "open_access": ("open access", "v"),
    "discounted": ("discounted", "o"),
}


def panels(solution: Solution) -> dict[str, Panel]:
    tables, drawn = solution.tables, dict[str, Panel]()
    if len(tables["path"]) > 1:
        drawn |= {name: partial(_over_time, solution, name) for name in ("biomass", "catch", "effort", "shadow_price")}
    if "equilibria" in tables:
        drawn["surplus"] = partial(_steady, solution, "biomass", "catch")
        if tables["equilibria"]["profit"].notna().any():
            drawn["steady_profit"] = partial(_steady, solution, "effort", "profit")
    return drawn


def _over_time(solution: Solution, name: str, ax: Axes) -> None:
    path, quantity = solution.tables["path"], solution._quantity
    drawstyle = "steps-post" if name in ("catch", "effort") else "default"
    ax.plot(path["time"], path[name], color=BLUE, drawstyle=drawstyle)
    if (tail := _unsettled_tail(solution)) is not None and name in tail:
        ax.plot(tail["time"], tail[name], color=BLUE, drawstyle=drawstyle, linestyle="--", label="after the horizon")
    if name == "biomass" and "steady_biomass" in solution.summary:
        ax.axhline(solution.summary["steady_biomass"], color=GREY, linestyle=":", label="steady state")
        legend(ax)
    ax.set(xlabel=labelled(*quantity("time")), ylabel=labelled(*quantity(name)))
    from_zero(ax)


def _unsettled_tail(solution: Solution) -> DataFrame | None:
    """The years after the horizon until the stock is steady, or until discounting has left 5% of their value."""
    tail, problem = solution.tables.get("tail"), solution.problem
    if tail is None or not isinstance(problem, Biomass):
        return None
    tail = tail[problem.objective.discount_rate * (tail["time"] - problem.objective.years) < 3]
    moving = (tail["biomass"] - tail["biomass"].iloc[-1]).abs() > 0.02 * tail["biomass"].max()
    return tail[tail["time"] <= 1.25 * tail["time"][moving].max()] if moving.any() else None


def _steady(solution: Solution, x: str, y: str, ax: Axes) -> None:
    curve, points, quantity = solution.tables["equilibria"], solution.tables["points"], solution.problem._quantity
    if x == "effort":  # far beyond open access there are only losses
        curve = curve[curve[x] <= (1.25 * points[x].max() or np.inf)]
    ax.plot(curve[x], curve[y], color=GREY)
    for (_, point), colour in zip(points.iterrows(), COLOURS, strict=False):
        label, marker = _POINTS[point["point"]]
        ax.plot(point[x], point[y], marker, color=colour, label=label, markersize=5 if marker == "o" else 8)
    label, unit = quantity(y)
    ax.set(xlabel=labelled(*quantity(x)), ylabel=labelled(f"steady {label}", unit))
    legend(ax)
