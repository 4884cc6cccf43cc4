"""The panels of a stock by body mass, after the figures of Plank (2017)."""

from functools import partial
from typing import Any

from matplotlib.axes import Axes

from optfish.results.panels import BLUE, GREY, RED, Panel, from_zero, labelled, legend
from optfish.results.solution import Solution


def panels(solution: Solution) -> dict[str, Panel]:
    tables = solution.tables
    drawn: dict[str, Panel] = {"biomass": partial(_biomass, solution), "effort": partial(_effort, solution)}
    if "yield_curve" in tables:
        pairs = [("profitability", "yield"), ("effort", "yield"), ("effort", "min_weight")]
        pairs = pairs if "profitability" in tables["yield_curve"] else pairs[1:2]
        drawn |= {f"{y}_by_{x}": partial(_curve, solution, "yield_curve", x, y) for x, y in pairs}
    if "years" in tables:
        drawn |= {f"{y}_by_year": partial(_curve, solution, "years", "year", y) for y in ("yield", "ssb")}
    return drawn


def _sizes(solution: Solution, ax: Axes) -> Any:
    """Eggs would take up most of a log axis, and fish that pile up at the asymptote most of the height."""
    sizes = solution.tables["sizes"]
    heaviest = sizes["weight"].max()
    lightest = min(5e-4 * heaviest, 0.5 * (solution.summary["min_weight"] or heaviest))
    ax.set(xscale="log", xlabel=labelled(*solution.problem._quantity("weight")))
    if "to_weight" in sizes:  # a cell without width matters only if something is taken there
        sizes = sizes[(sizes["to_weight"] > (1 + 1e-12) * sizes["from_weight"]) | (sizes["share_taken"] > 1e-6)]
    return sizes[sizes["weight"].between(lightest, 0.99 * heaviest)]


def _biomass(solution: Solution, ax: Axes) -> None:
    sizes = _sizes(solution, ax)
    ax.plot(sizes["weight"], sizes["unfished_biomass"], "--", color=GREY, label="unfished")
    ax.plot(sizes["weight"], sizes["biomass"], color=BLUE, label="fished")
    from_zero(ax)
    if "break_even_biomass" in sizes:
        ax.plot(sizes["weight"], sizes["break_even_biomass"], ":", color=RED, label="where fishing just pays")
    ax.set_ylabel(labelled(*solution.problem._quantity("biomass")))
    legend(ax, loc="upper left")


def _effort(solution: Solution, ax: Axes) -> None:
    sizes, impulses = (
        _sizes(solution, ax),
        solution.tables["sizes"]["effort"].isna().any() and "correlation" not in solution.summary,
    )
    if impulses:
        taken = sizes[sizes["share_taken"] > 1e-6]
        ax.vlines(taken["weight"], 0, taken["share_taken"], color=BLUE, linewidth=2, label="share taken")
    else:
        ax.plot(sizes["weight"], sizes["effort"], color=BLUE, label="effort")
    ax.set_ylabel("share of the fish that pass" if impulses else "effort (1 / year)")
    from_zero(ax)
    other = ax.twinx()
    (line,) = other.plot(sizes["weight"], sizes["production"], "--", color=RED, label="production")
    other.set_ylabel(labelled(*solution.problem._quantity("production")))
    other.spines["top"].set_visible(False)
    from_zero(other)
    legend(other, handles=[*ax.get_legend_handles_labels()[0], line], loc="upper left")


def _curve(solution: Solution, table: str, x: str, y: str, ax: Axes) -> None:
    rows, quantity = solution.tables[table], solution.problem._quantity
    ax.plot(rows[x], rows[y], color=BLUE)
    if table == "yield_curve" and solution.summary[x] is not None:
        ax.plot(solution.summary[x], solution.summary[y], "o", color=RED, label="largest yield")
        legend(ax)
    if x == "profitability":
        ax.set_xscale("log")
    ax.set(xlabel=labelled(*quantity(x)), ylabel=labelled(*quantity(y)))
    from_zero(ax)
