"""One look for every plot. Figures are made without pyplot, so they need no screen and change no global setting."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..declaration import suggestion
from ..errors import InputError
from ..text import harmless

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000")
BLUE, RED, GREEN, ORANGE = COLOURS[:4]
GREY, COLOUR_MAP = "#666666", "viridis"

Panel = Callable[[Axes], None]


class _Figure(Figure):
    """A notebook shows it even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return png_bytes(self)


def literal(text: str, width: int = 38) -> str:
    """Text that matplotlib will not take for a formula."""
    return "\n".join(textwrap.fill(line, width) for line in harmless(text).split("\n")).replace("$", r"\$")


def labelled(label: str, unit: str = "") -> str:
    return literal(f"{label} ({unit})" if unit and len(label + unit) < 35 else f"{label}\n({unit})" if unit else label)


def legend(ax: Axes, title: str | None = None, **settings: Any) -> None:
    ax.legend(title=title and literal(title), fontsize="small", title_fontsize="small", framealpha=0.85, **settings)


def draw(
    panels: Mapping[str, Panel],
    title: str,
    only: str | None = None,
    ax: Axes | None = None,
    panel_size: tuple[float, float] | None = None,
) -> Figure:
    """A figure of all the panels; or of `only` that one. Given `ax`, the one named, or else the first, goes there."""
    if only is not None and only not in panels:
        raise InputError(f"there is no panel '{only}'. {suggestion(only, panels, 'panels')}")
    chosen = [panels[only or next(iter(panels))]] if only or ax else list(panels.values())
    if ax is None:
        columns = len(chosen) if len(chosen) < 4 else 2 if len(chosen) == 4 else 3
        rows = math.ceil(len(chosen) / columns)
        width, height = (7.5, 4.5) if len(chosen) == 1 else panel_size or (4.6, 3.3)
        size = width * columns, height * rows + 0.7
        figure = _Figure(figsize=size, layout="constrained")
        figure.suptitle(literal(title, int(11 * size[0])), fontsize=11)
        axes = [figure.add_subplot(rows, columns, place + 1) for place in range(len(chosen))]
    else:
        axes = [ax]
    for panel, place in zip(chosen, axes, strict=True):
        place.set_prop_cycle(color=COLOURS)
        place.spines[["top", "right"]].set_visible(False)
        place.grid(color="#e5e5e5", linewidth=0.6)
        place.set_axisbelow(True)
        place.ticklabel_format(useOffset=False, scilimits=(-3, 5))
        place.locator_params(axis="x", nbins=6)
        panel(place)
    found: Figure = axes[0].figure.figure  # the root, if the axes are on a subfigure
    return found


def from_zero(ax: Axes) -> None:
    """Takes zero into the vertical range, so that a flat line looks flat."""
    low, high = min(ax.dataLim.y0, 0.0), max(ax.dataLim.y1, 0.0)
    margin = 0.05 * (high - low) or 1.0
    ax.set_ylim(low - (margin if low < 0 else 0.01 * margin), high + margin)


def png_bytes(figure: Figure) -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure.savefig(content, format="png", dpi=110)
    return content.getvalue()
