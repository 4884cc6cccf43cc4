"""The panels of a solution to a user's own equations."""

from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from optfish.common.aliases import Columns
from optfish.problems.equations.declaration import Equations
from optfish.results.panels import BLUE, COLOUR_MAP, GREEN, GREY, RED, from_zero, labelled, legend, literal
from optfish.results.solution import Solution
from optfish.results.view import Labels, Panel

_MOST_PANELS = 9


def panels(problem: Equations, solution: Solution, labels: Labels) -> dict[str, Panel]:
    """The controls, the states, their phase diagram if they are two, their prices, and then the quantities."""
    path = dict(solution.columns["path"])
    controls, states = [name for name, _ in problem.controls], [name for name, _ in problem.states]
    elements = [element for name in states for element in _columns_of(path, name)]
    names = [
        *controls,
        *states,
        *(f"shadow_price_{name}" for name in states),
        *(name for name, _ in problem.quantities),
    ]
    drawn: dict[str, Panel]
    if problem.policy.form == "steady_state" and solution.status != "simulated":
        vectors = [name for name in names if name not in path][:_MOST_PANELS]
        drawn = {name: partial(_by_element, path, name, labels) for name in vectors}
        if len(elements) <= 2 or not drawn:
            axes = [*elements, *_columns_of(path, controls[0])][:2]
            drawn["steady_states"] = partial(_steady_states, dict(solution.columns["steady_states"]), axes, labels)
        return drawn
    is_level = problem.time == "discrete"
    drawn = {name: partial(_over_time, path, name, labels, is_level and name in controls) for name in names}
    order = list(drawn)
    if len(elements) == 2:
        drawn["phase_diagram"] = partial(_phase_diagram, path, elements, labels)
        order.insert(len(controls) + len(states), "phase_diagram")
    return {name: drawn[name] for name in order[:_MOST_PANELS]}


def _columns_of(path: Columns, name: str) -> list[str]:
    """One, or one for each element of a vector."""
    return (
        [name] if name in path else [column for column in path if column.startswith(f"{name}[") and column[-1] == "]"]
    )


def _over_time(path: Columns, name: str, labels: Labels, is_level: bool, ax: Axes) -> None:
    columns = _columns_of(path, name)
    shades = ScalarMappable(Normalize(0, max(len(columns) - 1, 1)), colormaps[COLOUR_MAP])
    for element, column in enumerate(columns):
        values = np.array(path[column], float)
        if is_level:
            values[-1] = values[-2]  # so that the last year's step is drawn
        colour = BLUE if len(columns) == 1 else shades.to_rgba(np.array(element))
        ax.plot(path["time"], values, color=colour, drawstyle="steps-post" if is_level else "default")
    if len(columns) > 1:
        ax.figure.colorbar(shades, ax=ax, label="element")
    ax.set(xlabel="time", ylabel=labelled(*labels(name)))
    from_zero(ax)


def _phase_diagram(path: Columns, names: list[str], labels: Labels, ax: Axes) -> None:
    x, y = (np.array(path[name], float) for name in names)
    ax.plot(x, y, color=BLUE)
    travelled = np.cumsum(np.hypot(np.diff(x) / (np.ptp(x) or 1.0), np.diff(y) / (np.ptp(y) or 1.0)))
    for at in np.searchsorted(travelled, travelled[-1] * np.array([0.2, 0.5, 0.8])):
        arrow = {"arrowstyle": "-|>", "color": BLUE, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", (x[at + 1], y[at + 1]), (x[at], y[at]), arrowprops=arrow)
    ax.plot(x[0], y[0], "o", color=GREEN, label="start")
    ax.plot(x[-1], y[-1], "s", color=RED, label="end")
    ax.set(xlabel=labelled(*labels(names[0])), ylabel=labelled(*labels(names[1])))
    legend(ax)


def _steady_states(table: Columns, names: list[str], labels: Labels, ax: Axes) -> None:
    x, y = (np.array(table[name], float) for name in names)
    stable, reported = np.array(table["stable"], bool), np.array(table["reported"], bool)
    for chosen, face, label in (stable, BLUE, "stable"), (~stable, "none", "unstable"):
        if chosen.any():
            ax.plot(x[chosen], y[chosen], "o", color=BLUE, markerfacecolor=face, markersize=8, label=label)
    ax.plot(x[reported], y[reported], "s", color=GREY, markerfacecolor="none", markersize=15, label="reported")
    ax.set(xlabel=labelled(*labels(names[0])), ylabel=labelled(*labels(names[1])))
    ax.margins(0.15)
    legend(ax)


def _by_element(path: Columns, name: str, labels: Labels, ax: Axes) -> None:
    values = [path[column][0] for column in _columns_of(path, name)]
    ax.bar(range(len(values)), values, color=BLUE)
    ax.set(xlabel=literal("element"), ylabel=labelled(*labels(name)))
