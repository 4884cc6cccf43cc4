"""The panels of a size game, after the five figures of Diekert (2012)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from optfish.problems.size_game.declaration import SizeGame
from optfish.results.panels import BLUE, GREEN, GREY, RED, from_zero, labelled, legend
from optfish.results.solution import Solution
from optfish.results.view import Labels, Panel


def panels(problem: SizeGame, solution: Solution, labels: Labels) -> dict[str, Panel]:
    """A simulated policy has only the first three."""
    draw, tables = _Panels(problem, solution, labels), solution.tables
    chosen: dict[str, Panel] = {
        "biovalue": draw.biovalue,
        "fishing_mortality": draw.fishing_mortality,
        "cohort": draw.cohort,
    }
    if "costate" in tables["sizes"] and tables["sizes"]["costate"].any():
        chosen["costate"] = draw.costate
    if "demand" in tables:
        chosen["demand"] = draw.demand
    if "best_reply" in tables:
        chosen["best_reply"] = draw.best_reply
    return chosen


@dataclass(frozen=True)
class _Panels:
    problem: SizeGame
    solution: Solution
    labels: Labels

    def biovalue(self, ax: Axes) -> None:
        sizes = self._against_size(ax, self._label("biovalue"))
        ax.plot(sizes["size"], sizes["unfished_biovalue"], "--", color=GREY, label="unfished")
        ax.plot(sizes["size"], sizes["biovalue"], color=BLUE, label="fished")
        if self.problem.fleet.selectivity == "perfect":
            ax.axhline(self.problem.cost.per_effort, color=RED, linestyle=":", label="cost of effort")
        legend(ax)
        from_zero(ax)

    def cohort(self, ax: Axes) -> None:
        sizes = self._against_size(ax, "share of its largest value")
        earlier_effort = sizes["effort"].cumsum().shift(fill_value=0.0).clip(upper=500)
        lines = [
            ("unfished numbers", sizes["numbers"] * np.exp(earlier_effort), "--"),
            ("value of a fish", sizes["value"], ":"),
            ("their product", sizes["unfished_biovalue"], "-"),
        ]
        for label, values, style in lines:
            ax.plot(sizes["size"], values / values.max(), style, label=label)
        legend(ax, loc="center right")

    def fishing_mortality(self, ax: Axes) -> None:
        """A rate that empties the cohort within a hundredth of the axis is drawn as an impulse."""
        sizes = self._against_size(ax, self._label("fishing_mortality"))
        rates, efforts = sizes["fishing_mortality"], sizes["effort"]
        first_size, last_size = self.solution.summary["first_size"], self.solution.summary["last_size"]
        is_brief = last_size is not None and last_size - first_size < 0.01 * np.ptp(ax.get_xlim())
        is_impulse = rates.isna() | ((rates > 0) & is_brief)
        steady_rates = rates.where(~is_impulse, 0.0)
        ax.plot(sizes["size"], steady_rates, color=BLUE, drawstyle="steps-post")
        from_zero(ax)
        if efforts[is_impulse].sum() > 1e-3:
            places = sizes["size"][is_impulse & (efforts > 1e-2 * efforts[is_impulse].max())]
            label = f"an impulse of effort {efforts[is_impulse].sum():.3g}"
            ax.vlines(places, 0, 0.8, color=RED, transform=ax.get_xaxis_transform(), label=label)
            ax.tick_params(labelleft=bool(steady_rates.max() > 1e-6))
            legend(ax)

    def costate(self, ax: Axes) -> None:
        sizes = self._against_size(ax, self._label("costate"))
        ax.plot(sizes["size"], sizes["costate"], color=BLUE)
        from_zero(ax)

    def demand(self, ax: Axes) -> None:
        demand, equilibria = self.solution.tables["demand"], self.solution.tables["equilibria"]
        ax.plot(demand["quota_used"], demand["quota_price"], color=BLUE, label="demand (a rough scan)")
        ax.axvline(self.solution.summary["quota"], color=GREY, linestyle="--", label="quota")
        ax.plot(equilibria["quota_used"], equilibria["quota_price"], "o", color=RED, label="equilibria")
        ax.set(xlabel=self._label("quota_used"), ylabel=self._label("quota_price"))
        legend(ax)

    def best_reply(self, ax: Axes) -> None:
        replies = self.solution.tables["best_reply"].sort_values("rival_size")
        largest, equilibrium = np.nan_to_num(replies["first_size"]).max(), self.solution.summary["first_size"]
        ax.plot(replies["rival_size"], replies["first_size"], "o-", color=BLUE, markersize=3, label="best reply")
        ax.plot([0, largest], [0, largest], "--", color=GREY, label="the same size")
        if equilibrium is not None:
            ax.plot(equilibrium, equilibrium, "s", color=GREEN, label="equilibrium")
        unit = self.labels("size").unit
        ax.set(xlabel=labelled("the others' first size", unit), ylabel=labelled("own first size", unit))
        legend(ax)

    def _label(self, name: str) -> str:
        return labelled(*self.labels(name))

    def _against_size(self, ax: Axes, y_label: str) -> pd.DataFrame:
        """Labels the axes, and returns the rows up to where little biovalue is left."""
        sizes, summary = self.solution.tables["sizes"], self.solution.summary
        valuable = sizes["size"][sizes["unfished_biovalue"] > 0.05 * sizes["unfished_biovalue"].max()]
        largest = max(valuable.max(), 1.1 * (summary["last_size"] or summary["first_size"] or 0))
        ax.set_xlim(sizes["size"].min() - 0.01 * largest, largest)
        ax.set_xlabel(self._label("size"))
        ax.set_ylabel(y_label)
        return sizes[: int((sizes["size"] <= largest).sum()) + 1]
