"""The panels of a mixed fishery: by fleet, by stock, and those of its regime."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from optfish.common.aliases import Column
from optfish.common.arrays import Floats
from optfish.kinds.figure_checks import as_floats
from optfish.problems.mixed_fishery.declaration import MixedFishery
from optfish.results.panels import BLUE, COLOURS, GREY, RED, from_zero, labelled, legend, literal
from optfish.results.solution import Solution
from optfish.results.view import Labels, Panel, Quantity

_LINE_STYLES = ("-", "--", ":", "-.")
_MOST_IN_LEGEND = 16
_WIDE_RANGE = 50  # times; stocks or fleets that differ by more are drawn on a logarithmic axis
Table = Mapping[str, Column]


def panels(problem: MixedFishery, solution: Solution, labels: Labels) -> dict[str, Panel]:
    fleets, stocks = solution.columns["fleets"], solution.columns["stocks"]
    chosen: dict[str, Panel] = {
        "effort": partial(_over_time, fleets, "fleet", "effort", labels("effort")),
        "profit": partial(_over_time, fleets, "fleet", "profit", labels("profit")),
        "ssb": partial(_over_time, stocks, "stock", "ssb", labels("ssb")),
        "catch": partial(_over_time, stocks, "stock", "catch", labels("catch")),
        "mean_f": partial(_over_time, stocks, "stock", "mean_f", labels("mean_f")),
    }
    if not np.isnan(as_floats(stocks["quota_price"])).all():
        chosen["quota_price"] = partial(_over_time, stocks, "stock", "quota_price", labels("quota_price"))
    if "stopped_by" in fleets:
        start = problem.objective.start_year
        chosen["quota_used"] = partial(_use_of_quotas, stocks, "year 0" if start is None else str(start))
    if len(chosen) == 5:
        chosen["players"] = partial(_players, solution.columns["players"], labels)
    return chosen


def _over_time(table: Table, key: str, column: str, quantity: Quantity, ax: Axes) -> None:
    """A line for each fleet or stock."""
    names = list(dict.fromkeys(table[key]))
    years = as_floats(table.get("calendar_year", table["year"]))[:: len(names)]
    series = as_floats(table[column]).reshape(len(years), len(names)).T
    for number, (name, values) in enumerate(zip(names, series, strict=True)):
        style = _LINE_STYLES[number // len(COLOURS) % len(_LINE_STYLES)]
        marker = "o" if len(years) < 3 else ""
        ax.plot(years, values, linestyle=style, marker=marker, color=COLOURS[number % len(COLOURS)], label=_plain(name))
    ax.set(xlabel="year", ylabel=labelled(*quantity))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    peaks = series.max(axis=1)
    stays_positive = (series.min(axis=1) > 1e-4 * peaks).all() and peaks.min() > 1e-8 * peaks.max()
    if stays_positive and peaks.max() > _WIDE_RANGE * peaks.min():
        ax.set_yscale("log")
    else:
        from_zero(ax)
    if len(names) <= _MOST_IN_LEGEND:
        legend(ax, ncols=1 + len(names) // 7)


def _plain(name: str) -> str:
    """A legend would leave out a name that begins with an underscore."""
    return f" {literal(name)}" if name.startswith("_") else literal(name)


def _use_of_quotas(stocks: Table, when: str, ax: Axes) -> None:
    """Fcube's chart: the part of each quota that is caught, the part that is left, and the catch beyond it."""
    first_year = (as_floats(stocks["year"]) == 0) & ~np.isnan(as_floats(stocks["quota"]))
    names = [name for name, is_shown in zip(stocks["stock"], first_year, strict=True) if is_shown]
    used, left = as_floats(stocks["quota_used"])[first_year], as_floats(stocks["quota_left"])[first_year]
    places, within = np.arange(len(names)), np.minimum(used, 1.0)
    ax.bar(places, within, color=BLUE, label="used")
    ax.bar(places, 1 - within, bottom=within, color="white", edgecolor=GREY, label="left")
    ax.bar(places, used - within, bottom=within, color=RED, hatch="//", edgecolor="white", label="exceeded")
    for place in np.flatnonzero(np.isnan(used)).tolist():
        ax.text(
            place, 0.05, "quota 0, exceeded" if left[place] < 0 else "quota 0", rotation=90, ha="center", size="small"
        )
    ax.axhline(1, color="black", linestyle="--", linewidth=0.8)
    _name_places(ax, names)
    ax.set(ylabel=literal(f"share of the quota in {when}"), xlim=(-0.6, len(names) - 0.4))
    ax.set_ylim(0, 1.25 * np.fmax.reduce(used, initial=1.0))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    legend(ax, ncols=3, loc="upper center")


def _players(players: Table, labels: Labels, ax: Axes) -> None:
    columns = ["alone", "shapley", "free_rider"] if "shapley" in players else ["value"]
    grouped_bars(ax, players["player"], {labels(column).label: as_floats(players[column]) for column in columns})
    ax.set_ylabel(labelled(*labels("value")))


def grouped_bars(ax: Axes, names: Sequence[str], series: Mapping[str, Floats]) -> None:
    """For each name, a bar from each series."""
    width = 0.8 / len(series)
    for number, (label, values) in enumerate(series.items()):
        ax.bar(np.arange(len(names)) - 0.4 + (number + 0.5) * width, values, width, label=_plain(label))
    ax.axhline(0, color=GREY, linewidth=0.8)
    _name_places(ax, names)
    if len(series) > 1:
        legend(ax)


def _name_places(ax: Axes, names: Sequence[str]) -> None:
    is_crowded = sum(map(len, names)) > 36
    ax.set_xticks(range(len(names)), map(literal, names), rotation=90 if is_crowded else 0, fontsize="small")
    ax.grid(axis="x", visible=False)
