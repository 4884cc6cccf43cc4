"""The panels of a size game, after the five figures of Diekert (2012)."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from optfish.results.panels import BLUE, GREEN, GREY, RED, Panel, from_zero, labelled, legend
from optfish.results.solution import Solution


def panels(solution: Solution) -> dict[str, Panel]:
    tables = solution.tables
    drawn = {"biovalue": _biovalue, "fishing_mortality": _fishing_mortality, "cohort": _cohort}
    if "costate" in tables["sizes"] and tables["sizes"]["costate"].any():
        drawn["costate"] = _costate
    drawn |= {name: draw for name, draw in (("demand", _demand), ("best_reply", _best_reply)) if name in tables}
    return {name: partial(draw, solution) for name, draw in drawn.items()}


def _sizes(solution: Solution, name: str | None, ax: Axes) -> Any:
    """The rows up to where little biovalue is left, on labelled axes."""
    sizes = solution.tables["sizes"]
    worth = sizes["size"][sizes["unfished_biovalue"] > 0.05 * sizes["unfished_biovalue"].max()]
    last = max(worth.max(), 1.1 * (solution.summary["last_size"] or solution.summary["first_size"] or 0))
    ax.set_xlim(sizes["size"].min() - 0.01 * last, last)
    ax.set_xlabel(labelled(*solution._quantity("size")))
    ax.set_ylabel(labelled(*solution._quantity(name)) if name else "share of its largest value")
    return sizes[: int((sizes["size"] <= last).sum()) + 1]


def _biovalue(solution: Solution, ax: Axes) -> None:
    problem: Any = solution.problem
    sizes = _sizes(solution, "biovalue", ax)
    ax.plot(sizes["size"], sizes["unfished_biovalue"], "--", color=GREY, label="unfished")
    ax.plot(sizes["size"], sizes["biovalue"], color=BLUE, label="fished")
    if not problem._knife_edge:
        ax.axhline(problem.cost.per_effort, color=RED, linestyle=":", label="cost of effort")
    legend(ax)
    from_zero(ax)


def _cohort(solution: Solution, ax: Axes) -> None:
    sizes = _sizes(solution, None, ax)
    unfished = sizes["numbers"] * np.exp(sizes["effort"].cumsum().shift(fill_value=0.0).clip(upper=500))
    lines = {"unfished numbers": (unfished, "--"), "value of a fish": (sizes["value"], ":")}
    for label, (values, style) in (lines | {"their product": (sizes["unfished_biovalue"], "-")}).items():
        ax.plot(sizes["size"], values / values.max(), style, label=label)
    legend(ax, loc="center right")


def _fishing_mortality(solution: Solution, ax: Axes) -> None:
    """A rate that empties the cohort within a hundredth of the axis is drawn as an impulse."""
    sizes = _sizes(solution, "fishing_mortality", ax)
    rates, span = sizes["fishing_mortality"], np.ptp(ax.get_xlim())
    first, last = solution.summary["first_size"], solution.summary["last_size"]
    sudden = rates.isna() | ((rates > 0) & (last is not None and last - first < 0.01 * span))
    ax.plot(sizes["size"], rates.where(~sudden, 0.0), color=BLUE, drawstyle="steps-post")
    from_zero(ax)
    if sizes["effort"][sudden].sum() > 1e-3:
        where = sizes["size"][sudden & (sizes["effort"] > 1e-2 * sizes["effort"][sudden].max())]
        label = f"an impulse of effort {sizes['effort'][sudden].sum():.3g}"
        ax.vlines(where, 0, 0.8, color=RED, transform=ax.get_xaxis_transform(), label=label)
        ax.tick_params(labelleft=bool(rates.where(~sudden, 0.0).max() > 1e-6))
        legend(ax)


def _costate(solution: Solution, ax: Axes) -> None:
    sizes = _sizes(solution, "costate", ax)
    ax.plot(sizes["size"], sizes["costate"], color=BLUE)
    from_zero(ax)


def _demand(solution: Solution, ax: Axes) -> None:
    demand, equilibria, quantity = solution.tables["demand"], solution.tables["equilibria"], solution._quantity
    ax.plot(demand["quota_used"], demand["quota_price"], color=BLUE, label="demand (a rough scan)")
    ax.axvline(solution.summary["quota"], color=GREY, linestyle="--", label="quota")
    ax.plot(equilibria["quota_used"], equilibria["quota_price"], "o", color=RED, label="equilibria")
    ax.set(xlabel=labelled(*quantity("quota_used")), ylabel=labelled(*quantity("quota_price")))
    legend(ax)


def _best_reply(solution: Solution, ax: Axes) -> None:
    replies, unit = solution.tables["best_reply"].sort_values("rival_size"), solution._quantity("size")[1]
    top = np.nan_to_num(replies["first_size"]).max()
    ax.plot(replies["rival_size"], replies["first_size"], "o-", color=BLUE, markersize=3, label="best reply")
    ax.plot([0, top], [0, top], "--", color=GREY, label="the same size")
    if solution.summary["first_size"] is not None:
        ax.plot(*[solution.summary["first_size"]] * 2, "s", color=GREEN, label="equilibrium")
    ax.set(xlabel=labelled("the others' first size", unit), ylabel=labelled("own first size", unit))
    legend(ax)
