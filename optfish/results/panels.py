"""The colours and labels with which every panel of a figure is drawn."""

import textwrap

from matplotlib.axes import Axes

from optfish.common.aliases import Data
from optfish.common.text import harmless

from .view import Panel as Panel

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000")
BLUE, RED, GREEN, ORANGE = COLOURS[:4]
GREY, COLOUR_MAP = "#666666", "viridis"
_LONGEST_LINE = 35  # of a label with its unit


def literal(text: str, width: int = 38) -> str:
    """Text that matplotlib will not take for a formula."""
    return "\n".join(textwrap.fill(line, width) for line in harmless(text).split("\n")).replace("$", r"\$")


def labelled(label: str, unit: str = "") -> str:
    """The label of an axis, with the unit in brackets."""
    if not unit:
        return literal(label)
    separator = " " if len(label + unit) < _LONGEST_LINE else "\n"
    return literal(f"{label}{separator}({unit})")


def legend(ax: Axes, title: str | None = None, **settings: Data) -> None:
    ax.legend(title=title and literal(title), fontsize="small", title_fontsize="small", framealpha=0.85, **settings)


def from_zero(ax: Axes) -> None:
    """Takes zero into the vertical range, so that a flat line looks flat."""
    low, high = min(ax.dataLim.y0, 0.0), max(ax.dataLim.y1, 0.0)
    margin = 0.05 * (high - low) or 1.0
    ax.set_ylim(low - (margin if low < 0 else 0.01 * margin), high + margin)
