"""The panels of a stock by body mass, after the figures of Plank (2017)."""

from dataclasses import dataclass
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from optfish.problems.open_access.declaration import OpenAccess
from optfish.results.panels import BLUE, GREY, RED, from_zero, labelled, legend
from optfish.results.solution import Solution
from optfish.results.view import Labels, Panel


def panels(problem: OpenAccess, solution: Solution, labels: Labels) -> dict[str, Panel]:
    draw = _Panels(problem, solution, labels)
    chosen: dict[str, Panel] = {"biomass": draw.biomass, "effort": draw.effort}
    if draw.is_simulated:
        chosen["yield_by_year"] = partial(draw.over_time, "yield")
        chosen["ssb_by_year"] = partial(draw.over_time, "ssb")
    elif problem.policy.form == "largest_yield":
        chosen["yield_by_profitability"] = partial(draw.yield_curve, "profitability", "yield")
        chosen["yield_by_effort"] = partial(draw.yield_curve, "effort", "yield")
        chosen["min_weight_by_effort"] = partial(draw.yield_curve, "effort", "min_weight")
    elif problem.policy.form == "managed":
        chosen["yield_by_effort"] = partial(draw.yield_curve, "effort", "yield")
    return chosen


@dataclass(frozen=True)
class _Panels:
    problem: OpenAccess
    solution: Solution
    labels: Labels

    @property
    def is_simulated(self) -> bool:
        return self.solution.status == "simulated"

    def biomass(self, ax: Axes) -> None:
        sizes = self._against_mass(ax)
        ax.plot(sizes["weight"], sizes["unfished_biomass"], "--", color=GREY, label="unfished")
        ax.plot(sizes["weight"], sizes["biomass"], color=BLUE, label="fished")
        from_zero(ax)
        if not self.is_simulated:
            ax.plot(sizes["weight"], sizes["break_even_biomass"], ":", color=RED, label="where fishing just pays")
        ax.set_ylabel(self._label("biomass"))
        legend(ax, loc="upper left")

    def effort(self, ax: Axes) -> None:
        """An owner or a manager fishes by impulses, which have a share taken in place of an effort."""
        sizes = self._against_mass(ax)
        has_owner = self.problem.policy.form in ("managed", "best_yield", "best_profit")
        if has_owner and self.solution.tables["sizes"]["effort"].isna().any():
            taken = sizes[sizes["share_taken"] > 1e-6]
            ax.vlines(taken["weight"], 0, taken["share_taken"], color=BLUE, linewidth=2, label="share taken")
            ax.set_ylabel("share of the fish that pass")
        else:
            ax.plot(sizes["weight"], sizes["effort"], color=BLUE, label="effort")
            ax.set_ylabel("effort (1 / year)")
        from_zero(ax)
        right_axis = ax.twinx()
        (production,) = right_axis.plot(sizes["weight"], sizes["production"], "--", color=RED, label="production")
        right_axis.set_ylabel(self._label("production"))
        right_axis.spines["top"].set_visible(False)
        from_zero(right_axis)
        legend(right_axis, handles=[*ax.get_legend_handles_labels()[0], production], loc="upper left")

    def yield_curve(self, x: str, y: str, ax: Axes) -> None:
        curve, summary = self.solution.tables["yield_curve"], self.solution.summary
        ax.plot(curve[x], curve[y], color=BLUE)
        if summary[x] is not None:
            ax.plot(summary[x], summary[y], "o", color=RED, label="largest yield")
            legend(ax)
        if x == "profitability":
            ax.set_xscale("log")
        ax.set(xlabel=self._label(x), ylabel=self._label(y))
        from_zero(ax)

    def over_time(self, name: str, ax: Axes) -> None:
        years = self.solution.tables["years"]
        ax.plot(years["year"], years[name], color=BLUE)
        ax.set(xlabel=self._label("year"), ylabel=self._label(name))
        from_zero(ax)

    def _label(self, name: str) -> str:
        return labelled(*self.labels(name))

    def _against_mass(self, ax: Axes) -> pd.DataFrame:
        """Labels the axis, and returns the rows to draw.

        Eggs would take up most of a log axis, and fish that pile up at the asymptote most of the height.
        """
        sizes = self.solution.tables["sizes"]
        heaviest = sizes["weight"].max()
        lightest = min(5e-4 * heaviest, 0.5 * (self.solution.summary["min_weight"] or heaviest))
        ax.set(xscale="log", xlabel=self._label("weight"))
        if not self.is_simulated:  # a cell without width matters only if something is taken there
            sizes = sizes[(sizes["to_weight"] > (1 + 1e-12) * sizes["from_weight"]) | (sizes["share_taken"] > 1e-6)]
        return sizes[sizes["weight"].between(lightest, 0.99 * heaviest)]
