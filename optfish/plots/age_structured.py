"""The panels of an age-structured solution."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..solution import Solution
from .style import BLUE, RED, Panel, from_zero, labelled, legend

_LIMIT_ON = {"ssb": "min_ssb", "catch": "max_catch"}
_SETTLED = 1e-3  # relative to the range of the series


def panels(solution: Solution) -> dict[str, Panel]:
    years = solution.tables["years"]
    if len(years) == 1:
        names = ("fishing_mortality", "numbers", "catch_numbers", "shadow_price")
        return {name: partial(_bars_by_age, solution, name) for name in names}
    over_time = [name for name in ("effort", "catch", "ssb", "profit") if years[name].notna().any()]
    span = _years_worth_showing(years)
    return {name: partial(_by_year, solution, name, span) for name in over_time} | {
        name: partial(_lines_by_age, solution, name, span) for name in ("numbers", "shadow_price")
    }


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
    ax.plot(shown["year"], shown[name], color=BLUE, drawstyle="default" if name == "ssb" else "steps-mid")
    limit = getattr(problem.limits, _LIMIT_ON[name]) if name in _LIMIT_ON else None
    if limit is not None:
        first = problem.limits.min_ssb_from_year if name == "ssb" else 0
        ax.plot([min(first, span - 1), span - 1], [limit, limit], color=RED, linestyle="--", label=_LIMIT_ON[name])
        legend(ax)
    ax.set_xlabel("year" if span == len(years) else f"year (then steady, up to year {len(years) - 1})")
    ax.set_ylabel(labelled(*problem._quantity(name)))
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    from_zero(ax)


def _lines_by_age(solution: Solution, name: str, span: int, ax: Axes) -> None:
    ages = solution.tables["ages"]
    for year, style in {0: "o-", span // 2: "s--"}.items():
        rows = ages[ages["year"] == year]
        ax.plot(rows["age"], rows[name], style, markersize=3.5, label=f"year {year}")
    legend(ax)
    _label_ages(solution, name, ax)


def _bars_by_age(solution: Solution, name: str, ax: Axes) -> None:
    ages = solution.tables["ages"]
    ax.bar(ages["age"], ages[name], color=BLUE)
    _label_ages(solution, name, ax)


def _label_ages(solution: Solution, name: str, ax: Axes) -> None:
    problem: Any = solution.problem
    ax.set_xlabel("age (years; the last is a plus group)" if problem.stock.plus_group else "age (years)")
    ax.set_ylabel(labelled(*problem._quantity(name)))
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if name == "numbers" and (solution.tables["ages"][name] > 0).all():
        ax.set_yscale("log")
    else:
        from_zero(ax)
