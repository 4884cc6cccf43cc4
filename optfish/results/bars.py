"""Panels that set the rows of a study side by side, as bars."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from optfish.common.arrays import Floats
from optfish.common.text import shown

from .panels import BLUE, labelled, literal
from .view import Quantity


def draw_bars(
    ax: Axes, names: Sequence[str], values: Floats, colours: str | list[str], as_text: Callable[[float], str]
) -> None:
    bars = ax.barh(range(len(names)), np.nan_to_num(values), color=colours)
    ax.bar_label(bars, ["-" if np.isnan(value) else as_text(value) for value in values], padding=3, fontsize="small")
    ax.set_yticks(range(len(names)), [literal(name, 32) for name in names], fontsize="small")
    ax.invert_yaxis()
    ax.use_sticky_edges = bool((np.nan_to_num(values) >= 0).all())
    ax.margins(x=0.16)
    ax.grid(axis="y", visible=False)


def bars_of_quantity(names: Sequence[str], values: Floats, quantity: Quantity, is_share: bool, ax: Axes) -> None:
    draw_bars(ax, names, values, BLUE, "{:.2%}".format if is_share else partial(shown, digits=3))
    ax.set_xlabel(labelled(*quantity))
    if is_share:
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        ax.set_xlim(ax.get_xlim()[0] if (values < -1e-3).any() else 0, max(ax.get_xlim()[1], 1e-3))
