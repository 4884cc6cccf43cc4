"""The paths of the management options, drawn together."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from optfish.results.panels import BLUE, COLOURS, GREEN, GREY, RED, Panel, from_zero, labelled, legend, literal
from optfish.results.study import Study

_COLOURS = (COLOURS[5], RED, GREEN, BLUE, COLOURS[4], GREY)  # without the orange, which is close to the red
_YEARS_SHOWN = 30
_HEADROOM = 1.8  # times the highest value of the other options; the yardstick's pulses may run off the panel


def path_panels(study: Study) -> dict[str, Panel]:
    paths = pd.DataFrame(study.tables["paths"])
    return {
        name: partial(_paths, study, paths[paths["year"] < _YEARS_SHOWN], name) for name in ("ssb", "catch", "mean_f")
    }


def _paths(study: Study, paths: pd.DataFrame, name: str, ax: Axes) -> None:
    for colour, (option, path) in zip(_COLOURS, paths.groupby("name", sort=False), strict=False):
        label = literal(str(option))
        if label.startswith("unconstrained"):
            ax.plot(path["year"], path[name], label=label, color=GREY, linewidth=0.8, linestyle=":")
        else:
            ax.plot(path["year"], path[name], label=label, color=colour)
    if name == "ssb":
        ax.axhline(study.summary["min_ssb"], color="black", linestyle="--", linewidth=1)
    if name == "catch":  # this panel has room above the lines
        ax.plot([], [], color="black", linestyle="--", linewidth=1, label="spawning floor")
        legend(ax, loc="upper right", ncols=2)
    ax.set(xlabel="year", ylabel=labelled(*study.quantity(name)))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    from_zero(ax)
    highest = paths.loc[~paths["name"].str.startswith("unconstrained"), name].max()
    if highest > 0 and (name == "catch" or _HEADROOM * highest < ax.get_ylim()[1]):
        ax.set_ylim(top=_HEADROOM * highest)
