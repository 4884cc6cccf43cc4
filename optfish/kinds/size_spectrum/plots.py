"""The panels of a size spectrum: its maps if it has any, its path in time, and the spectrum itself."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.problems.size_spectrum.sections import mapped_fleets, present_fleets
from optfish.results.panels import BLUE, COLOUR_MAP, GREEN, GREY, Panel, from_zero, labelled, legend, literal
from optfish.results.solution import Solution
from optfish.results.view import Labels

_MARKS = {"today": ("s", "today"), "nash": ("^", "Nash"), "optimum": ("o", "optimum")}


def panels(problem: SizeSpectrum, solution: Solution, labels: Labels) -> dict[str, Panel]:
    fleets = list(present_fleets(problem.fleets))
    is_steady = solution.status != "simulated" and problem.policy.regime != "path"
    spectra: dict[str, Panel] = {
        "spectrum": partial(_spectrum, solution),
        "mortality": partial(_mortality, solution, fleets),
    }
    if is_steady and problem.map is not None:
        return _maps(solution, labels, mapped_fleets(problem.map, fleets)) | spectra
    spectra["feeding"] = partial(_feeding, solution)
    if is_steady:
        return spectra | {"benefits": partial(_benefits, solution, fleets, problem.units.money)}
    return {name: partial(_by_year, solution, labels, fleets, name) for name in ("effort", "yield", "rent")} | spectra


def _maps(solution: Solution, labels: Labels, pair: list[str]) -> dict[str, Panel]:
    names = []
    for by in pair:
        names += [*(f"benefit_{to}_from_{by}" for to in pair), f"total_benefit_{by}"]
    return {name: partial(_map, solution, labels, pair, name) for name in [*names, "rent"]}


def _spectrum(solution: Solution, ax: Axes) -> None:
    spectrum = solution.tables["spectrum"]
    for _, rows in solution.tables["classes"].groupby("asymptotic_weight"):
        ax.plot(rows["weight"], rows["biomass"], color="#bbbbbb", linewidth=0.6)
    ax.plot(spectrum["weight"], spectrum["biomass"], color=BLUE, label="all fish")
    ax.plot(spectrum["weight"], spectrum["biomass_today"], "--", color="black", linewidth=1, label="today")
    plankton = spectrum[spectrum["plankton_biomass"] > 0]
    ax.plot(plankton["weight"], plankton["plankton_biomass"], color=GREEN, label="plankton")
    top = max(spectrum["biomass"].max(), spectrum["plankton_biomass"].max())
    ax.set(xscale="log", yscale="log", ylim=(1e-5 * top, 3 * top), xlabel="weight (g); grey lines are classes")
    ax.set_ylabel("biomass per unit of ln weight\n(g / m^3)")
    legend(ax, loc="lower left")


def _mortality(solution: Solution, fleets: list[str], ax: Axes) -> None:
    spectrum = solution.tables["spectrum"]
    for fleet in fleets:
        ax.plot(spectrum["weight"], spectrum[f"fishing_{fleet}"], label=literal(f"fleet {fleet}"))
    ax.plot(spectrum["weight"], spectrum["predation"], "--", color=GREY, label="predation")
    ax.set(xscale="log", xlabel="weight (g)", ylabel="mortality, mean of the classes\n(1 / year)")
    ax.set_ylim(0, 3 * max(spectrum.filter(like="fishing_").max().max(), 0.3))  # predation on larvae is far higher
    legend(ax)


def _feeding(solution: Solution, ax: Axes) -> None:
    spectrum = solution.tables["spectrum"]
    ax.plot(spectrum["weight"], spectrum["feeding_level"], color=BLUE)
    ax.set(xscale="log", xlabel="weight (g)", ylabel="feeding level", ylim=(0, 1))


def _benefits(solution: Solution, fleets: list[str], money: str, ax: Axes) -> None:
    for index, to in enumerate(fleets):
        values = np.array([solution.summary[f"benefit_{to}_from_{by}"] for by in fleets], float)
        positions = np.arange(len(fleets)) + 0.8 * (index + 0.5) / len(fleets) - 0.4
        bars = ax.bar(positions, np.nan_to_num(values), 0.8 / len(fleets), label=literal(f"to {to}"))
        texts = ["pole" if np.isnan(value) else f"{round(value, 1):z.5g}" for value in values]
        ax.bar_label(bars, texts, fontsize="small")
    ax.set_xticks(range(len(fleets)), [literal(f"caught by {by}", 14) for by in fleets])
    ax.use_sticky_edges = False
    ax.margins(y=0.15)
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.set_ylabel(labelled("benefit of one more tonne", f"{money} / t"))
    legend(ax)


def _by_year(solution: Solution, labels: Labels, fleets: list[str], name: str, ax: Axes) -> None:
    years = solution.tables["years"]
    for fleet in fleets:
        ax.plot(years["year"], years[f"{name}_{fleet}"], drawstyle="steps-post", label=literal(f"fleet {fleet}"))
    ax.set(xlabel="year", ylabel=labelled(*labels(name)))
    from_zero(ax)
    legend(ax)


def _map(solution: Solution, labels: Labels, pair: list[str], name: str, ax: Axes) -> None:
    """Gains are blue and losses red. The scale leaves out the extremes, which are the flanks of a pole."""
    x, y = (f"effort_{fleet}" for fleet in pair)
    grid = solution.tables["map"].pivot(index=y, columns=x, values=name)
    values = np.ma.masked_invalid(grid.to_numpy(float))
    ax.fill_between(grid.columns[[0, -1]], grid.index[0], grid.index[-1], color="#bbbbbb", linewidth=0, zorder=0)
    ax.set(xlabel=labelled(*labels(x)), ylabel=labelled(*labels(y)))
    ax.grid(visible=False)
    if values.count() > 3 and np.ptp(values.compressed()) > 0:
        low, high = np.quantile(values.compressed(), [0.06, 1.0 if name == "rent" else 0.94])
        levels = np.asarray(MaxNLocator(12).tick_values(low, high))
        reach = np.abs(levels).max()
        shades = {"cmap": COLOUR_MAP} if name == "rent" else {"cmap": "RdBu", "vmin": -1.2 * reach, "vmax": 1.2 * reach}
        filled = ax.contourf(grid.columns, grid.index, values, levels, extend="both", **shades)
        ax.figure.colorbar(filled, ax=ax, label=labelled(*labels(name)))
        if values.min() < 0 < values.max():
            ax.contour(grid.columns, grid.index, values, [0.0], colors="black", linewidths=1)
    for _, mark in solution.tables["marks"].iterrows():
        marker, label = _MARKS[mark["regime"]]
        ax.plot(mark[x], mark[y], marker, color="white", markeredgecolor="black", label=label)
    if ax is ax.figure.axes[0]:
        legend(ax, "grey: a pole; line: zero")
