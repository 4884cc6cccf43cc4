"""A mixed fishery under each regime that its keys allow, and the view of their ranking."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from optfish.common.aliases import Document
from optfish.common.errors import InputError
from optfish.problems.mixed_fishery.declaration import MixedFishery
from optfish.problems.mixed_fishery.parameters import parameters_of
from optfish.results.study import PlotRequest, Study
from optfish.results.view import BriefTable, Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BEST = "optimum"


def regimes(problem: MixedFishery) -> tuple[dict[str, MixedFishery], list[str]]:
    """The problem under each regime, all on the same terms; and notes on what was left out."""
    fishery = parameters_of(problem)
    terms: Document = {f"stocks.{stock}.limits": None for stock in fishery.stocks}
    terms |= {
        f"fleets.{fleet}.{key}": None for fleet in problem.fleets.by_name() for key in ("weight", "min_present_value")
    }
    common, notes = problem.replace(terms | {"policy": None}), []
    if fishery.has_limits or not fishery.has_common_fees or fishery.policy.form != "path":
        notes.append("So that all regimes are on the same terms, none has limits, floors, weights or constant efforts.")

    taxed = " with taxes" if fishery.yearly.tax.any() else ""
    policies = {f"open access{taxed}": {"regime": "open_access"}}
    if len(fishery.players) > 1:
        policies[f"Nash{taxed}"] = {"regime": "nash"}
    if fishery.yearly.has_quota.any():
        policies[f"tradable quotas{taxed}"] = {"regime": "tradable_quotas"}
        for stop_at in dict.fromkeys(("min", "max", fishery.policy.stop_at)):
            policies[f"quota shares, stop at {stop_at}"] = {"regime": "quota_shares", "stop_at": stop_at}
    else:
        notes.append("No stock has a quota, so quota shares and tradable quotas are left out.")
    problems = {_BEST: common}
    for name, policy in policies.items():
        try:
            problems[name] = common.replace({"policy": policy})
        except InputError as error:
            notes.append(f"The regime '{name}' is left out: {error}")
    return problems, notes


class Instruments(Study):
    name = "instruments"
    title = "Regimes"

    def completed(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Adds each regime's share of the optimum's value, and what each fleet gains or loses against the optimum."""
        self.notes += regimes(self.presenter.problem)[1]
        if "quota_rent" in rows or "tax_revenue" in rows:
            self.notes.append("The fleets' values are before taxes and payments for quota.")
        best = rows[rows["name"] == _BEST].iloc[0]
        changes = {
            f"change_{fleet}": rows[f"present_value_{fleet}"] - best[f"present_value_{fleet}"]
            for fleet in _fleets(rows)
        }
        has_rent = best["objective"] > 0
        return rows.assign(rent_share=rows["objective"] / best["objective"] if has_rent else np.nan, **changes)

    def brief_columns(self, rows: pd.DataFrame) -> list[str]:
        return ["name", "status", "rent_share", "objective"]

    def brief_tables(self, rows: pd.DataFrame) -> list[BriefTable]:
        """The ranking; and a row for each fleet, with its value at the optimum and its change in each other regime."""
        solved = rows[rows["status"] == "optimal"].set_index("name")
        if _BEST not in solved.index:
            return super().brief_tables(rows)
        others = solved.drop(_BEST)
        headings = [str(name).partition(", " if ", " in str(name) else " with") for name in others.index]
        table: list[list[object]] = [
            ["fleet", _BEST, *(first for first, _, _ in headings)],
            ["", "", *(f"{joint.strip(', ')}{rest}" for _, joint, rest in headings)],
        ]
        for fleet in _fleets(rows):
            changes = (f"{float(f'{change:.4g}'):+,.12g}" for change in others[f"change_{fleet}"])
            table.append([fleet, solved[f"present_value_{fleet}"][_BEST], *changes])
        unit = self.quantity("objective").unit
        caption = f"Each fleet's value at the optimum, and what it gains or loses in each other regime ({unit}):"
        return [*super().brief_tables(rows), BriefTable(table, "<" + ">" * (1 + len(others)), caption)]

    def plotted_columns(self, rows: pd.DataFrame) -> list[str]:
        return ["rent_share"]

    def panels(self, rows: pd.DataFrame, request: PlotRequest) -> Mapping[str, Panel]:
        from optfish.kinds.mixed_fishery.plots import grouped_bars
        from optfish.results.panels import labelled

        def by_fleet(ax: "Axes") -> None:
            values = rows[rows["status"] == "optimal"].set_index("name")[
                [f"present_value_{one}" for one in _fleets(rows)]
            ]
            grouped_bars(ax, _fleets(rows), {str(name): row.to_numpy(float) for name, row in values.iterrows()})
            ax.set_ylabel(labelled(*self.quantity("value")))

        return {**super().panels(rows, request), **({} if request.columns else {"fleets": by_fleet})}


def _fleets(rows: pd.DataFrame) -> list[str]:
    return [str(name).removeprefix("present_value_") for name in rows if str(name).startswith("present_value_")]
