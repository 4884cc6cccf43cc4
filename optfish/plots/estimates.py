"""The panels of an estimate."""

from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .style import GREY, Panel, draw, from_zero, legend


def plot_estimate(estimate: Any, panel: str | None, ax: Axes | None) -> Figure:
    return draw(_PANELS[estimate.name](estimate), estimate.title, panel, ax)


def _recruitment(estimate: Any) -> dict[str, Panel]:
    residuals, chosen = estimate.tables["residuals"], estimate.summary["model"]

    def curves(ax: Axes) -> None:
        ax.plot(residuals["ssb"], residuals["recruits"], "o", color=GREY, markersize=3)
        for name, recruits in estimate.tables["curves"].set_index("ssb").items():
            ax.plot(recruits, linestyle="-" if name == chosen else "--", label=name + " (chosen)" * (name == chosen))
        ax.set(xlabel="spawning biomass", ylabel="recruits")
        legend(ax)
        from_zero(ax)

    def against(name: str, ax: Axes) -> None:
        ax.plot(residuals[name], residuals[chosen], "o-" if name == "year" else "o", markersize=3, linewidth=0.7)
        ax.axhline(0, color=GREY, linewidth=0.8)
        ax.set(
            xlabel="year of the recruits" if name == "year" else "spawning biomass", ylabel=f"log (recruits / {chosen})"
        )

    return {
        "curves": curves,
        "residuals_by_year": partial(against, "year"),
        "residuals_by_ssb": partial(against, "ssb"),
    }


_PANELS = {"recruitment": _recruitment}
