"""The view of the management options for a stock."""

from collections.abc import Mapping

import pandas as pd

from optfish.common.text import readable
from optfish.kinds.aims import aim_of
from optfish.results.rows import Row
from optfish.results.study import PlotRequest, Study, plain_columns
from optfish.results.view import BriefTable, Panel

NO_FISHING, UNCONSTRAINED = "no fishing", "unconstrained optimum"  # the two yardsticks
_HEADINGS = {
    "next_catch": ("catch", "year 0"),
    "next_landings": ("landings", "year 0"),
    "next_f": ("F", "year 0"),
    "next_ssb": ("spawners", "year 1"),
    "recovery_year": ("above floor", "from year"),
    "objective": ("present", "value"),
    "gap": ("gap to", "the best"),
}


class Advice(Study):
    name = "advise"
    title = "Advice"

    def command(self) -> str:
        flags = [f"--{key.replace('_', '-')} {value:.9g}" for key, value in self.summary.items() if value is not None]
        return " ".join([super().command(), *flags])

    def answer(self, solved: list[Row]) -> str:
        """Each option but the two yardsticks, with what it means for year 0."""
        parts = []
        for row in solved:
            if row["name"] not in (NO_FISHING, UNCONSTRAINED):
                gap = "" if row["gap"] is None else f" (present value {row['gap']:.1%} under the best)"
                parts.append(f"{row['name']}, {self.quantity('next_catch').amount(row['next_catch'])}{gap}")
        return f"The catch in year 0 under each option: {'; '.join(parts)}." if parts else "No option has a result."

    def brief_tables(self, rows: pd.DataFrame) -> list[BriefTable]:
        columns = plain_columns(rows)
        shown = [["option", "", "", *columns["name"]]]
        for name, heading in _HEADINGS.items():
            if name in columns:
                unit = "" if name == "next_f" else self.quantity(name).unit
                shown.append([*heading, unit, *_cells(name, columns[name], columns["status"])])
        objective = self.presenter.problem.objective
        rate = 100 * objective.discount_rate
        explanation = [
            f"Year 0 is the first year of the policy. F means {self.quantity('mean_f').label}.",
            f"Present value is that of {aim_of(objective.maximize, objective.stock_value > 0, 0.0)}, "
            f"discounted at {rate:.3g}% a year.",
            "The unconstrained optimum is a yardstick, and no option for management.",
        ]
        return [BriefTable(list(zip(*shown, strict=True)), "<" + ">" * (len(shown) - 1), explanation=explanation)]

    def panels(self, rows: pd.DataFrame, request: PlotRequest) -> Mapping[str, Panel]:
        from .advice_plots import path_panels

        if request.columns:
            return super().panels(rows, request)
        return path_panels(self) | {"gap": self.panel(rows, "gap", request)}

    def panel_size(self, rows: pd.DataFrame, request: PlotRequest) -> tuple[float, float] | None:
        return None if request.columns else (6.0, 3.8)


def _cells(column: str, values: list[float | None], statuses: list[str]) -> list[str]:
    noise = 1e-9 * max((abs(value) for value in values if value is not None), default=0.0)
    cells = []
    for value, status in zip(values, statuses, strict=True):
        if value is None:
            cells.append("ends under" if column == "recovery_year" and status == "optimal" else "-")
        elif column == "gap":
            cells.append(f"{value:.1%}")
        elif column == "next_f":
            cells.append(f"{value:.3f}")
        else:
            cells.append(readable(value if abs(value) > noise else 0, 4))
    return cells
