"""Equilibrium curves, with the reference points on them."""

from functools import partial
from typing import Any

from matplotlib.axes import Axes

from optfish.results.panels import COLOURS, GREY, Panel, from_zero, labelled, legend
from optfish.results.solution import Solution

_MARKERS = "osD^vPX<>"


def panels(solution: Solution) -> dict[str, Panel]:
    curves = solution.tables["curves"]
    names = [
        name
        for name in ("yield", "ssb", "profit", "yield_per_recruit", "spawners_per_recruit")
        if curves[name].notna().any()
    ]
    return {name: partial(_curve, solution, "f", name) for name in names} | {
        "yield_by_ssb": partial(_curve, solution, "ssb", "yield")
    }


def _curve(solution: Solution, x: str, y: str, ax: Axes) -> None:
    curves, points = solution.tables["curves"], solution.tables["points"][1:]
    ax.plot(curves[x], curves[y], color=GREY)
    for at, (_, point) in enumerate(points[points["f"] <= curves["f"].max()].iterrows()):
        look: dict[str, Any] = {
            "marker": _MARKERS[at % len(_MARKERS)],
            "color": COLOURS[at % len(COLOURS)],
            "linestyle": "none",
        }
        ax.plot(
            point[x],
            point[y],
            label=f"{point['name']} {point['f']:.3g}",
            markerfacecolor="none",
            markeredgewidth=1.5,
            **look,
        )
    quantity = solution.problem._quantity
    ax.set(xlabel=labelled(*quantity("mean_f" if x == "f" else x)), ylabel=labelled(*quantity(y)))
    from_zero(ax)
    if (x, y) == ("f", "ssb") or len(ax.figure.axes) == 1:
        legend(ax)
