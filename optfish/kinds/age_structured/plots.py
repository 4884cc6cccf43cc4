"""The panels of an age-structured solution."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from optfish.results.panels import BLUE, COLOUR_MAP, GREY, ORANGE, RED, Panel, from_zero, labelled, legend
from optfish.results.solution import Solution

_LIMIT_ON = {"ssb": "min_ssb", "catch": "max_catch"}
_SETTLED = 1e-3  # relative to the range of the series


def panels(solution: Solution) -> dict[str, Panel]:
    years = solution.tables["years"]
    gears: dict[str, Panel] = {
        name: partial(_by_gear, solution, name) for name in ("first_ages", "offsets") if name in solution.tables
    }
    if gears and "cohort" in solution.tables:
        gears["cohort_value"] = partial(_bars_by_age, solution, "cohort_value")
    if "first_age_years" in solution.tables and years["profit"].notna().any():
        gears["profit_by_first_age"] = partial(_profit_by_first_age, solution)
    if len(years) == 1:
        names = ("fishing_mortality", "numbers", "catch_numbers", "shadow_price")
        return {name: partial(_bars_by_age, solution, name) for name in names} | gears
    over_time = [name for name in ("effort", "catch", "ssb", "profit") if years[name].notna().any()]
    span = _years_worth_showing(years)
    by_age = {name: partial(_lines_by_age, solution, name, span) for name in ("numbers", "shadow_price")}
    return {name: partial(_by_year, solution, name, span) for name in over_time} | by_age | gears


def _years_worth_showing(years: Any) -> int:
    """Centuries in which nothing moves would squeeze the early years out of sight."""
    series = years[["effort", "catch", "ssb"]].to_numpy()
    moving = np.flatnonzero((np.abs(series - series[-1]) > _SETTLED * np.abs(series).max(axis=0)).any(axis=1))
    span = max(50, int(1.5 * moving.max(initial=0)))
    return span if 2 * span < len(years) else len(years)


def _by_year(solution: Solution, name: str, span: int, ax: Axes) -> None:
    problem: Any = solution.problem
    years = solution.tables["years"]
    shown = years[:span]
    if solution.summary.get("replicates", 1) > 1:
        _fan(solution, name, span, ax)
    else:
        ax.plot(shown["year"], shown[name], color=BLUE, drawstyle="default" if name == "ssb" else "steps-mid")
    if f"status_quo_{name}" in years:
        ax.plot(shown["year"], shown[f"status_quo_{name}"], color=ORANGE, linestyle="--", label="status quo")
    if name == "ssb" and solution.summary.get("risk_ssb") not in (None, problem.limits.min_ssb):
        ax.axhline(solution.summary["risk_ssb"], color=RED, linestyle=":", label="counted as low")
    limit = getattr(problem.limits, _LIMIT_ON[name]) if name in _LIMIT_ON else None
    if limit is not None:
        first = problem.limits.min_ssb_from_year if name == "ssb" else 0
        ax.plot([min(first, span - 1), span - 1], [limit, limit], color=RED, linestyle="--", label=_LIMIT_ON[name])
    if ax.get_legend_handles_labels()[0]:
        legend(ax, ncols=2)
    ax.set_xlabel("year" if span == len(years) else f"year (then steady, up to year {len(years) - 1})")
    ax.set_ylabel(labelled(*problem._quantity(name)))
    _whole_numbers(ax)
    from_zero(ax)


def _fan(solution: Solution, name: str, span: int, ax: Axes) -> None:
    """Only the first panel names the bands."""
    bands = solution.tables["quantiles"].pivot(index="year", columns="quantile", values=name)[:span]
    labels = ["90% of draws", "50%", "one draw", "mean"] if ax is ax.figure.axes[0] else [None] * 4
    for low, high, label in (0.05, 0.95, labels[0]), (0.25, 0.75, labels[1]):
        ax.fill_between(
            bands.index, bands[low], bands[high], color=BLUE, alpha=0.15 + low / 2, linewidth=0, label=label
        )
    ax.plot(bands.index, solution.tables["first_replicate"][name][:span], color=GREY, linewidth=0.7, label=labels[2])
    ax.plot(bands.index, solution.tables["years"][name][:span], color=BLUE, label=labels[3])


def _by_gear(solution: Solution, table: str, ax: Axes) -> None:
    rows, key, summary = solution.tables[table], table.removesuffix("s"), solution.summary
    ax.plot(rows[key], rows["objective"], "o-", color=BLUE, markersize=4)
    chosen = rows[rows[key] == summary[key]]
    ax.plot(chosen[key], chosen["objective"], "o", color=RED, label="chosen")
    if summary.get("status_quo") is not None:
        ax.axhline(summary["status_quo"], color=ORANGE, linestyle="--", label="status quo")
    legend(ax)
    ax.set(xlabel=labelled(*solution.problem._quantity(key)), ylabel=labelled(*solution.problem._quantity("objective")))
    _whole_numbers(ax)
    from_zero(ax)


def _profit_by_first_age(solution: Solution, ax: Axes) -> None:
    """The early years, in which a later first age has to be paid for."""
    rows, years = solution.tables["first_age_years"], solution.tables["years"]
    ages = rows["first_age"].unique()
    span, shades = max(2 * len(ages), 20), Normalize(ages.min(), ages.max())
    for age in ages:
        line, width = rows[rows["first_age"] == age][:span], 2.5 if age == solution.summary["first_age"] else 0.9
        ax.plot(line["year"], line["profit"], color=colormaps[COLOUR_MAP](shades(age)), linewidth=width)
    if "status_quo_profit" in years:
        ax.plot(years["year"][:span], years["status_quo_profit"][:span], color=RED, linestyle="--", label="status quo")
        legend(ax)
    ax.figure.colorbar(ScalarMappable(shades, COLOUR_MAP), ax=ax, label="first age (the best is bold)")
    ax.set(xlabel="year", ylabel=labelled(*solution.problem._quantity("mean_profit")))
    _whole_numbers(ax)


def _whole_numbers(ax: Axes) -> None:
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _lines_by_age(solution: Solution, name: str, span: int, ax: Axes) -> None:
    ages = solution.tables["ages"]
    for year, style in {0: "o-", span // 2: "s--"}.items():
        rows = ages[ages["year"] == year]
        ax.plot(rows["age"], rows[name], style, markersize=3.5, label=f"year {year}")
    legend(ax)
    _label_ages(solution, name, ax)


def _bars_by_age(solution: Solution, name: str, ax: Axes) -> None:
    ages = solution.tables["cohort" if name == "cohort_value" else "ages"]
    ax.bar(ages["age"], ages[name], color=BLUE)
    _label_ages(solution, name, ax)


def _label_ages(solution: Solution, name: str, ax: Axes) -> None:
    problem: Any = solution.problem
    ax.set_xlabel("age (years; the last is a plus group)" if problem.stock.plus_group else "age (years)")
    ax.set_ylabel(labelled(*problem._quantity(name)))
    _whole_numbers(ax)
    if name == "numbers" and (solution.tables["ages"][name] > 0).all():
        ax.set_yscale("log")
    else:
        from_zero(ax)
