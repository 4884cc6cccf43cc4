"""The panels of sweeps, frontiers, comparisons and sensitivities."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from optfish.common.aliases import Column
from optfish.common.errors import InputError
from optfish.common.text import percent, shown
from optfish.results.bars import draw_bars
from optfish.results.panels import BLUE, COLOUR_MAP, COLOURS, GREY, RED, labelled, legend, literal
from optfish.results.study import Study

_MOST_BARS, _MOST_LINES_NAMED, _MOST_MARKERS, _MOST_CELLS_ACROSS = 15, 12, 30, 10


def _is_number(column: Column) -> bool:
    return column.dtype.kind in "iuf" and bool(column.notna().all())


def over_keys(study: Study, rows: pd.DataFrame, x: str | None, kind: str | None) -> Callable[[str, Axes], None]:
    """Lines along one key, a line for each value of the others; or a map, where both of two keys have many values."""
    rows = rows.assign(**{key: rows[key].map(_category) for key in study.keys if not _is_number(rows[key])})
    keys = [key for key in study.keys if rows[key].nunique() > 1] or study.keys[:1]
    x = x or max(keys, key=lambda key: (_is_number(rows[key]), rows[key].nunique()))
    others = [key for key in keys if key != x]
    mappable = len(others) == 1 and _is_number(rows[x]) and _is_number(rows[others[0]]) and rows[x].nunique() > 1
    if kind == "contour" and not mappable:
        raise InputError("a contour map needs exactly two varied keys, both numbers. Choose rows, or plot lines.")
    if kind == "contour" or (kind is None and mappable and rows[others[0]].nunique() >= len(COLOURS)):
        return partial(_map, study, rows, x, others[0])
    return partial(_lines, study, rows, x, others)


def _category(value: object) -> str:
    return "none" if value is None or value != value else literal(shown(value), 24)


def _lines(study: Study, rows: pd.DataFrame, x: str, others: list[str], name: str, ax: Axes) -> None:
    groups = list(rows.groupby(others, sort=False)) if others else [((), rows)]
    if len(groups) > len(COLOURS):
        ax.set_prop_cycle(color=colormaps[COLOUR_MAP](np.linspace(0, 0.9, len(groups))))
    along, named = _is_number(rows[x]), math.ceil(len(groups) / _MOST_LINES_NAMED)
    for at, (values, line) in enumerate(groups):
        line = line.sort_values(x) if along else line
        label = " " + ", ".join(value if isinstance(value, str) else shown(value) for value in values)
        joined = "o-" if len(line) <= _MOST_MARKERS else "-"
        style = joined if along else "o"
        ax.plot(line[x], line[name], style, markersize=4, label=label if others and at % named == 0 else None)
    failed = rows[rows["status"] != "optimal"]
    if len(failed):
        on_the_axis = ax.get_xaxis_transform()
        ax.plot(
            failed[x], np.zeros(len(failed)), "x", color=RED, label="not solved", transform=on_the_axis, clip_on=False
        )
    if others or len(failed):
        legend(ax, ", ".join(others))
    if not along:
        ax.margins(x=0.2)
    elif rows[x].min() > 0 and rows[x].max() > 100 * rows[x].min() and rows[x].median() < 0.2 * rows[x].max():
        ax.set_xscale("log")
    ax.set(xlabel=labelled(*study.quantity(x)), ylabel=labelled(*study.quantity(name)))


def _map(study: Study, rows: pd.DataFrame, x: str, y: str, name: str, ax: Axes) -> None:
    grid = rows.drop_duplicates([x, y]).pivot(index=y, columns=x, values=name)
    if grid.size <= len(rows):
        shading: ScalarMappable = ax.contourf(
            grid.columns, grid.index, np.ma.masked_invalid(grid.to_numpy(float)), 12, cmap=COLOUR_MAP
        )
    else:  # scattered points, between which nothing is known
        shading = ax.scatter(rows[x], rows[y], c=rows[name], cmap=COLOUR_MAP)
    ax.figure.colorbar(shading, ax=ax, label=labelled(*study.quantity(name)))
    failed = rows[rows["status"] != "optimal"]
    if len(failed):
        ax.plot(failed[x], failed[y], "x", color=RED, label="not solved", clip_on=False)
        legend(ax)
    ax.set(xlabel=labelled(*study.quantity(x)), ylabel=labelled(*study.quantity(y)))


def draw_frontier(study: Study, rows: pd.DataFrame, name: str, ax: Axes) -> None:
    limit = study.keys[0]
    _lines(study, rows, limit, [], name, ax)
    if (
        name == study.presenter.headline_figures()[0]
        and study.summary.get("price_is_slope", True)
        and _is_number(rows[limit])
    ):
        reach = np.array([[-1.0], [1.0]]) * 0.35 * np.ptp(rows[limit]) / len(rows)
        heights = rows[name].to_numpy() + reach * rows["shadow_price"].to_numpy()
        tangents = ax.plot(rows[limit].to_numpy() + reach, heights, color=RED, linewidth=1.2)
        tangents[0].set_label("the shadow price, as a slope")
        legend(ax)


def draw_regret(cells: pd.DataFrame, ax: Axes) -> None:
    names = list(dict.fromkeys(cells["policy"]))
    shares = cells["share"].to_numpy(float).reshape(len(names), -1)
    top = max(np.nan_to_num(shares).max(), 1e-3)
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=1.6 * top, aspect="auto")
    if len(names) <= _MOST_CELLS_ACROSS:
        for (row, column), note in zip(np.ndindex(shares.shape), cells["note"], strict=True):
            share = float(shares[row, column])
            text = "-" if math.isnan(share) else f"{percent(share)}{'*' if note else ''}"
            ax.text(column, row, text, ha="center", va="center", fontsize="small")
    ax.set_yticks(
        range(len(names)), [literal(f"{at}: {name}", 32) for at, name in enumerate(names, 1)], fontsize="small"
    )
    ax.set_xticks(range(len(names)), [str(at) for at in range(1, len(names) + 1)])
    starred = "; * breaks a limit" if cells["note"].str.startswith("breaks").any() else ""
    ax.set(xlabel=f"value lost if this one is true{starred}", ylabel="policy followed")
    ax.grid(visible=False)


def draw_tornado(study: Study, rows: pd.DataFrame, name: str, ax: Axes) -> None:
    known = rows[rows[name].abs() > 1e-9]
    top = known.loc[known[name].abs().sort_values(ascending=False, kind="stable").index[:_MOST_BARS]]
    colours = [BLUE if rises else RED for rises in top[name] > 0]
    draw_bars(ax, list(top["parameter"]), top[name].to_numpy(float), colours, "{:+.3g}".format)
    ax.axvline(0, color=GREY, linewidth=0.8)
    figure = study.presenter.headline_figures()[0] if name == "elasticity" else name.removeprefix("elasticity_")
    label = f"% change in {study.quantity(figure).label}, for +1% in the parameter"
    ax.set_xlabel(literal(label if name.startswith("elasticity") else name, 48))
