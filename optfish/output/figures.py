"""Renders the panels of a view as a figure. It is made without pyplot, so it needs no screen and changes no setting."""

import io
import logging
import math
import warnings

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optfish.common.declaration import suggestion
from optfish.common.errors import InputError
from optfish.common.text import harmless
from optfish.results.panels import COLOURS, literal
from optfish.results.view import Plot, View

_LONE_PANEL_SIZE, _PANEL_SIZE, _TITLE_HEIGHT = (7.5, 4.5), (4.6, 3.3), 0.7  # inches
_NOTHING_TO_PLOT = "this result has nothing to plot. See its tables."


class _NotebookFigure(Figure):
    """A notebook shows it even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return png_bytes(self)


def draw_view(view: View, only: str | None = None, ax: Axes | None = None) -> Figure:
    if view.plot is None:
        raise InputError(_NOTHING_TO_PLOT)
    return draw(view.plot(), only, ax)


def draw(plot: Plot, only: str | None = None, ax: Axes | None = None) -> Figure:
    """A figure of all the panels; or of `only` that one. Given `ax`, the one named, or else the first, goes there."""
    panels = plot.panels
    if not panels:
        raise InputError(_NOTHING_TO_PLOT)
    if only is not None and only not in panels:
        raise InputError(f"there is no panel '{only}'. {suggestion(only, panels, 'panels')}")
    chosen = [panels[only or next(iter(panels))]] if only or ax else list(panels.values())
    all_axes = _new_axes(plot, len(chosen)) if ax is None else [ax]
    for panel, axes in zip(chosen, all_axes, strict=True):
        _set_style(axes)
        panel(axes)
    figure: Figure = all_axes[0].figure.figure  # the root, if the axes are on a subfigure
    return figure


def _new_axes(plot: Plot, count: int) -> list[Axes]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    width, height = _LONE_PANEL_SIZE if count == 1 else plot.panel_size or _PANEL_SIZE
    figure = _NotebookFigure(figsize=(width * columns, height * rows + _TITLE_HEIGHT), layout="constrained")
    figure.suptitle(literal(plot.title, int(11 * (width * columns))), fontsize=11)
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _set_style(ax: Axes) -> None:
    ax.set_prop_cycle(color=COLOURS)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e5e5e5", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.ticklabel_format(useOffset=False, scilimits=(-3, 5))
    ax.locator_params(axis="x", nbins=6)


def picture_of(view: View) -> bytes | None:
    """The figure as a PNG file, if there is one. Numbers too extreme for an axis must not keep a result from a user."""
    if view.plot is None:
        return None
    try:
        with np.errstate(all="ignore"):
            plot = view.plot()
            return png_bytes(draw(plot)) if plot.panels else None
    except (ArithmeticError, ValueError) as error:
        logging.getLogger("optfish").warning(harmless(f"The plot cannot be drawn ({error}), so it is not saved."))
        return None


def png_bytes(figure: Figure) -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure.savefig(content, format="png", dpi=110)
    return content.getvalue()
