"""Equilibrium curves, with the reference points on them."""

from functools import partial

from matplotlib.axes import Axes

from optfish.results.panels import COLOURS, GREY, Panel, from_zero, labelled, legend
from optfish.results.solution import Solution
from optfish.results.view import Labels

_MARKERS = "osD^vPX<>"


def panels(solution: Solution, labels: Labels) -> dict[str, Panel]:
    panels: dict[str, Panel] = {}
    for name in "yield", "ssb", "profit", "yield_per_recruit", "spawners_per_recruit":
        if solution.tables["curves"][name].notna().any():
            panels[name] = partial(_curve, solution, labels, "f", name)
    panels["yield_by_ssb"] = partial(_curve, solution, labels, "ssb", "yield")
    return panels


def _curve(solution: Solution, labels: Labels, x: str, y: str, ax: Axes) -> None:
    curves = solution.tables["curves"]
    points = solution.tables["points"][1:]  # the first is the unfished stock
    ax.plot(curves[x], curves[y], color=GREY)
    for row, (_, point) in enumerate(points[points["f"] <= curves["f"].max()].iterrows()):
        ax.plot(
            point[x],
            point[y],
            label=f"{point['name']} {point['f']:.3g}",
            marker=_MARKERS[row % len(_MARKERS)],
            color=COLOURS[row % len(COLOURS)],
            linestyle="none",
            markerfacecolor="none",
            markeredgewidth=1.5,
        )
    ax.set(xlabel=labelled(*labels("mean_f" if x == "f" else x)), ylabel=labelled(*labels(y)))
    from_zero(ax)
    if (x, y) == ("f", "ssb") or len(ax.figure.axes) == 1:
        legend(ax)
