"""The panels of sweeps, frontiers, comparisons and sensitivities."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ..declaration import suggestion
from ..errors import InputError
from ..text import shown
from .advice import path_panels
from .style import BLUE, COLOUR_MAP, COLOURS, GREY, RED, Panel, draw, labelled, legend, literal

_MOST_BARS, _MOST_LINES_NAMED = 15, 12
_SHARES = ("gap", "rent_share")


def plot_study(study: Any, rows: pd.DataFrame, y: Any, x: str | None, kind: str | None, ax: Axes | None) -> Figure:
    asked = None if y is None else [y] if isinstance(y, str) else list(y)
    if study.name == "sensitivity" and asked:
        asked = [f"elasticity_{name}" if f"elasticity_{name}" in rows else name for name in asked]
    numeric = [str(name) for name in rows.select_dtypes("number")] + ["regret"] * ("regret" in study.tables)
    for name in set(asked or []) - set(numeric):
        raise InputError(f"there is no column of numbers '{name}'. {suggestion(name, numeric, 'columns')}")
    if not (rows["status"] == "optimal").any():
        raise InputError("no row was solved, so there is nothing to plot. See the column reason.")
    headlines = study.headlines(rows)
    panel: Callable[[str, Axes], None]
    panels: dict[str, Panel]
    if study.name == "sensitivity":
        policy = [name for name in (f"elasticity_{name}" for name in study.problem._HEADLINES) if name in rows]
        panel, usual = partial(_tornado, study, rows), ["elasticity", *policy[:1]]
    elif study.name == "compare":
        panel, usual = partial(_side_by_side, study, rows), ["gap", *headlines[1:2], "seconds", "regret"]
    elif study.name == "instruments":
        panel, usual = partial(_side_by_side, study, rows), ["rent_share", "first_size"]
    elif study.name == "strategies":
        panel, usual = partial(_side_by_side, study, rows), ["objective", "gap", "catch_cv", "risk"]
    elif study.name == "advise":
        if asked is None:
            panels = path_panels(study) | {"gap": partial(_side_by_side, study, rows, "gap")}
            return draw(panels, study.problem.name, None, ax, panel_size=(6.0, 3.8))
        panel, usual = partial(_side_by_side, study, rows), []
    elif study.name == "frontier":
        panel, usual = partial(_frontier, study, rows), [*headlines[:1], "shadow_price"]
    else:
        panel, usual = _over_keys(study, rows, x, kind), headlines
    panels = {name: partial(panel, name) for name in asked or usual}
    title = "" if study.name == "compare" else study.problem.name
    roomy = study.name in ("sensitivity", "compare", "instruments", "strategies")
    return draw(panels, title, None, ax, panel_size=(6.5, min(1.6 + 0.4 * len(rows), 4.6)) if roomy else None)


def _is_number(column: Any) -> bool:
    return column.dtype.kind in "iuf" and bool(column.notna().all())


def _over_keys(study: Any, rows: pd.DataFrame, x: str | None, kind: str | None) -> Callable[[str, Axes], None]:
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


def _category(value: Any) -> str:
    return "none" if value is None or value != value else literal(shown(value), 24)


def _lines(study: Any, rows: pd.DataFrame, x: str, others: list[str], name: str, ax: Axes) -> None:
    groups = list(rows.groupby(others, sort=False)) if others else [((), rows)]
    if len(groups) > len(COLOURS):
        ax.set_prop_cycle(color=colormaps[COLOUR_MAP](np.linspace(0, 0.9, len(groups))))
    along, named = _is_number(rows[x]), -(-len(groups) // _MOST_LINES_NAMED)
    for at, (values, line) in enumerate(groups):
        line = line.sort_values(x) if along else line
        label = " " + ", ".join(value if isinstance(value, str) else shown(value) for value in values)
        style = "o" if not along else "o-" if len(line) <= 30 else "-"
        ax.plot(line[x], line[name], style, markersize=4, label=label if others and at % named == 0 else None)
    failed = rows[rows["status"] != "optimal"]
    if len(failed):
        on_the_axis: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(failed[x], np.zeros(len(failed)), "x", color=RED, label="not solved", **on_the_axis)
    if others or len(failed):
        legend(ax, ", ".join(others))
    if not along:
        ax.margins(x=0.2)
    elif rows[x].min() > 0 and rows[x].max() > 100 * rows[x].min() and rows[x].median() < 0.2 * rows[x].max():
        ax.set_xscale("log")
    ax.set(xlabel=labelled(*study.quantity(x)), ylabel=labelled(*study.quantity(name)))


def _map(study: Any, rows: pd.DataFrame, x: str, y: str, name: str, ax: Axes) -> None:
    grid = rows.drop_duplicates([x, y]).pivot(index=y, columns=x, values=name)
    if grid.size <= len(rows):
        shading: Any = ax.contourf(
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


def _frontier(study: Any, rows: pd.DataFrame, name: str, ax: Axes) -> None:
    limit = study.keys[0]
    _lines(study, rows, limit, [], name, ax)
    if name == study.problem._HEADLINES[0] and study.summary.get("price_is_slope", True) and _is_number(rows[limit]):
        reach = np.array([[-1.0], [1.0]]) * 0.35 * np.ptp(rows[limit]) / len(rows)
        heights = rows[name].to_numpy() + reach * rows["shadow_price"].to_numpy()
        tangents = ax.plot(rows[limit].to_numpy() + reach, heights, color=RED, linewidth=1.2)
        tangents[0].set_label("the shadow price, as a slope")
        legend(ax)


def _bars(ax: Axes, names: Any, values: Any, colours: Any, form: Callable[[float], str]) -> None:
    bars = ax.barh(range(len(names)), np.nan_to_num(values), color=colours)
    ax.bar_label(bars, ["-" if np.isnan(value) else form(value) for value in values], padding=3, fontsize="small")
    ax.set_yticks(range(len(names)), [literal(name, 32) for name in names], fontsize="small")
    ax.invert_yaxis()
    ax.use_sticky_edges = bool((np.nan_to_num(values) >= 0).all())
    ax.margins(x=0.16)
    ax.grid(axis="y", visible=False)


def _side_by_side(study: Any, rows: pd.DataFrame, name: str, ax: Axes) -> None:
    if name == "regret":
        _regret(pd.DataFrame(study.tables["regret"]), ax)
        return
    values = rows[name].to_numpy(float)
    if name == "effort" and "mean_effort" in rows:
        values = rows[name].fillna(rows["mean_effort"]).to_numpy(float)
    _bars(ax, rows["name"], values, BLUE, "{:.2%}".format if name in _SHARES else partial(shown, digits=3))
    own = {"gap": ("gap to the best", ""), "seconds": ("time to solve and verify", "s")}
    ax.set_xlabel(labelled(*own.get(name) or study.quantity(name)))
    if name in _SHARES:
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        ax.set_xlim(0, max(ax.get_xlim()[1], 1e-3))


def _regret(cells: pd.DataFrame, ax: Axes) -> None:
    names = list(dict.fromkeys(cells["policy"]))
    shares: Any = cells["share"].to_numpy(float).reshape(len(names), -1)
    top = max(np.nan_to_num(shares).max(), 1e-3)
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=1.6 * top, aspect="auto")
    for (row, column), note in zip(np.ndindex(shares.shape), cells["note"], strict=True) if len(names) <= 10 else ():
        text = "-" if np.isnan(shares[row, column]) else f"{round(shares[row, column], 4) + 0:.2%}" + "*" * bool(note)
        ax.text(column, row, text, ha="center", va="center", fontsize="small")
    ax.set_yticks(
        range(len(names)), [literal(f"{at}: {name}", 32) for at, name in enumerate(names, 1)], fontsize="small"
    )
    ax.set_xticks(range(len(names)), [str(at) for at in range(1, len(names) + 1)])
    starred = "; * breaks a limit" if cells["note"].str.startswith("breaks").any() else ""
    ax.set(xlabel=f"value lost if this one is true{starred}", ylabel="policy followed")
    ax.grid(visible=False)


def _tornado(study: Any, rows: pd.DataFrame, name: str, ax: Axes) -> None:
    known = rows[rows[name].abs() > 1e-9]
    top = known.loc[known[name].abs().sort_values(ascending=False, kind="stable").index[:_MOST_BARS]]
    _bars(
        ax, top["parameter"], top[name].to_numpy(float), [BLUE if up else RED for up in top[name] > 0], "{:+.3g}".format
    )
    ax.axvline(0, color=GREY, linewidth=0.8)
    of = study.quantity(name.removeprefix("elasticity_") if name != "elasticity" else study.problem._HEADLINES[0])[0]
    ax.set_xlabel(literal(f"% change in {of}, for +1% in the parameter" if name.startswith("elasticity") else name, 48))
