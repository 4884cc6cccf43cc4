"""The panels of an estimate."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from pandas import DataFrame

from optfish.common.aliases import Document, Summary
from optfish.curves import WeibullPrice
from optfish.results.panels import BLUE, GREY, Panel, from_zero, legend, literal

_MOST_SPECIES = 8
Frames = dict[str, DataFrame]


def _recruitment(summary: Summary, tables: Frames) -> dict[str, Panel]:
    residuals, chosen = tables["residuals"], summary["model"]

    def curves(ax: Axes) -> None:
        ax.plot(residuals["ssb"], residuals["recruits"], "o", color=GREY, markersize=3)
        for name, recruits in tables["curves"].set_index("ssb").items():
            if name == chosen:
                ax.plot(recruits, label=f"{name} (chosen)")
            else:
                ax.plot(recruits, linestyle="--", label=name)
        ax.set(xlabel="spawning biomass", ylabel="recruits (the curves are medians)")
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


def _price(summary: Summary, tables: Frames) -> dict[str, Panel]:
    def curve(ax: Axes) -> None:
        band = tables["curve"]
        ax.plot(
            tables["prices"]["weight"], tables["prices"]["price"], color=GREY, linewidth=0.8, label="from the classes"
        )
        ax.plot(band["weight"], band["price"], color=BLUE, label="fitted")
        if "low" in band:
            ax.fill_between(band["weight"], band["low"], band["high"], color=BLUE, alpha=0.3, label="95% band")
        ax.set(xscale="log", xlabel="weight of a whole fish (kg)", ylabel="price per kg")
        from_zero(ax)
        legend(ax)

    def sizes(species: Document, ax: Axes) -> None:
        rows = tables["distributions"][tables["distributions"]["species"] == species["species"]]
        ax.stairs(
            np.diff(rows["share_below"]) / np.diff(rows["weight"]),
            rows["weight"].to_numpy(),
            fill=True,
            color="#cccccc",
        )
        weights = np.linspace(rows["weight"].min(), rows["weight"].max(), 200)
        fitted = WeibullPrice(level=1, threshold=species["threshold"], scale=species["scale"], shape=species["shape"])
        ax.plot((weights[1:] + weights[:-1]) / 2, np.diff(fitted(weights)) / np.diff(weights), color=BLUE)
        ax.set(xlabel=literal(f"weight (kg), {species['species']}"), ylabel="share of the quantity, per kg")

    largest = tables["species"].sort_values("quantity", ascending=False)[:_MOST_SPECIES]
    return {"curve": curve} | {f"sizes_{row['species']}": partial(sizes, dict(row)) for _, row in largest.iterrows()}


def _production(summary: Summary, tables: Frames) -> dict[str, Panel]:
    rows, fit = tables["elasticities"], tables["fit"]

    def elasticities(ax: Axes) -> None:
        ax.errorbar(rows["elasticity"], rows.index, xerr=1.96 * rows["standard_error"], fmt="o", markersize=4)
        ax.set_yticks(rows.index, rows["input"].str.replace("_", " ") + ", " + rows["fleet"], fontsize="small")
        ax.invert_yaxis()
        ax.set_xlabel("elasticity of output, with its 95% interval")

    def residuals(ax: Axes) -> None:
        ax.plot(fit["fitted"], fit["log_output"] - fit["fitted"], ".", markersize=2)
        ax.set(xlabel="fitted ln output", ylabel="residual")

    return {"elasticities": elasticities, "residuals": residuals}


PANELS = {"recruitment": _recruitment, "price": _price, "production": _production}
