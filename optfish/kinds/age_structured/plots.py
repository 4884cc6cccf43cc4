"""The panels of an age-structured solution."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import start_year_of
from optfish.results.panels import BLUE, COLOUR_MAP, GREY, ORANGE, RED, Panel, from_zero, labelled, legend
from optfish.results.solution import Solution
from optfish.results.view import Labels

from .limits import YEARLY_BOUNDS

_IDLE = 1e-4  # of the greatest effort
_SETTLED = 1e-3  # relative to the range of the series


def panels(problem: AgeStructured, solution: Solution, labels: Labels) -> dict[str, Panel]:
    return _Plots(problem, solution, labels).panels()


@dataclass(frozen=True)
class _Plots:
    problem: AgeStructured
    solution: Solution
    labels: Labels

    def panels(self) -> dict[str, Panel]:
        years = self.solution.tables["years"]
        panels: dict[str, Panel] = {}
        if len(years) == 1:
            for name in "fishing_mortality", "numbers", "catch_numbers", "shadow_price":
                panels[name] = partial(self._bars_by_age, "ages", name)
        else:
            span = _years_worth_showing(years)
            for name in "effort", "catch", "ssb", "profit":
                if years[name].notna().any():
                    panels[name] = partial(self._by_year, name, span)
            if "mesh" in years:
                panels["mesh"] = partial(self._mesh, span)
            for name in ("shadow_price",) if "mesh" in years else ("numbers", "shadow_price"):
                panels[name] = partial(self._lines_by_age, name, span)
        return panels | self._gear_panels()

    def _gear_panels(self) -> dict[str, Panel]:
        """A solution has the table of gears only if there was more than one to choose from."""
        tables = self.solution.tables
        gear = "offset" if self.problem.policy.first_age == "moving" else "first_age"
        if f"{gear}s" not in tables:
            return {}
        panels: dict[str, Panel] = {f"{gear}s": partial(self._by_gear, gear)}
        if "cohort" in tables:
            panels["cohort_value"] = partial(self._bars_by_age, "cohort", "cohort_value")
        if "first_age_years" in tables and tables["years"]["profit"].notna().any():
            panels["profit_by_first_age"] = self._profit_by_first_age
        return panels

    def _axis_label(self, name: str) -> str:
        return labelled(*self.labels(name))

    def _time(self, years: "pd.Series[int] | pd.Index[int]") -> NDArray[np.int64]:
        """Calendar years, if they are known."""
        return np.asarray(np.asarray(years) + (start_year_of(self.problem) or 0))

    def _levels(self, limit: str, span: int) -> Floats | None:
        """Of a limit in each of the first years; None if it is not set."""
        by_year, key = self.problem.by_year, f"limits.{limit}"
        if by_year is not None and key in by_year.columns:
            return by_year.columns_in(self._time(pd.RangeIndex(span)).tolist())[key]
        level = getattr(self.problem.limits, limit)
        return None if level is None else np.full(span, level)

    def _by_year(self, name: str, span: int, ax: Axes) -> None:
        summary, limits = self.solution.summary, self.problem.limits
        years = self.solution.tables["years"]
        shown = years[:span]
        time = self._time(shown["year"])
        if summary.get("replicates", 1) > 1:
            self._quantile_bands(name, span, ax)
        else:
            ax.plot(time, shown[name], color=BLUE, drawstyle="default" if name == "ssb" else "steps-mid")
        if f"status_quo_{name}" in years:
            ax.plot(time, shown[f"status_quo_{name}"], color=ORANGE, linestyle="--", label="status quo")
        if name == "ssb" and summary.get("risk_ssb") not in (None, limits.min_ssb):
            ax.axhline(summary["risk_ssb"], color=RED, linestyle=":", label="counted as low")
        for bound in YEARLY_BOUNDS:
            levels = self._levels(bound.key, span)
            if bound.total == name and levels is not None:
                first = min(limits.min_ssb_from_year if bound.key == "min_ssb" else 0, span - 1)
                rows = list(range(first, span)) if np.ptp(levels) else [first, span - 1]
                ax.plot(time[rows], levels[rows], color=RED, linestyle="--", label=bound.key)
        if ax.get_legend_handles_labels()[0]:
            legend(ax, ncols=2)
        ax.set_xlabel(
            "year" if span == len(years) else f"year (then steady, up to year {self._time(years['year'])[-1]})"
        )
        ax.set_ylabel(self._axis_label(name))
        _whole_numbers(ax)
        from_zero(ax)

    def _mesh(self, span: int, ax: Axes) -> None:
        """A year without fishing has no best mesh, and is left blank."""
        years, limits = self.solution.tables["years"][:span], self.solution.tables["limits"]
        time = self._time(years["year"])
        is_fished = years["effort"] > _IDLE * years["effort"].max()
        ax.plot(time, years["mesh"].where(is_fished), ".-", color=BLUE, drawstyle="steps-mid", label="chosen")
        for name, label in ("min_mesh", "bounds"), ("max_mesh", None):
            ax.axhline(limits["bound"][limits["limit"] == name].iloc[0], color=RED, linestyle="--", label=label)
        ax.axhline(getattr(self.problem.selectivity, "midpoint", np.nan), color=GREY, linestyle=":", label="given")
        legend(ax, ncols=3)
        ax.set(xlabel="year", ylabel=self._axis_label("mesh"), xlim=(time[0] - 1, time[-1] + 1))
        _whole_numbers(ax)

    def _quantile_bands(self, name: str, span: int, ax: Axes) -> None:
        """Only the first panel names the bands."""
        tables = self.solution.tables
        bands = tables["quantiles"].pivot(index="year", columns="quantile", values=name)[:span]
        names = ["90% of draws", "50%", "one draw", "mean"] if ax is ax.figure.axes[0] else [None] * 4
        for low, high, label in (0.05, 0.95, names[0]), (0.25, 0.75, names[1]):
            alpha = 0.15 + low / 2
            ax.fill_between(
                self._time(bands.index), bands[low], bands[high], color=BLUE, alpha=alpha, linewidth=0, label=label
            )
        ax.plot(
            self._time(bands.index), tables["first_replicate"][name][:span], color=GREY, linewidth=0.7, label=names[2]
        )
        ax.plot(self._time(bands.index), tables["years"][name][:span], color=BLUE, label=names[3])

    def _by_gear(self, gear: str, ax: Axes) -> None:
        summary = self.solution.summary
        rows = self.solution.tables[f"{gear}s"]
        ax.plot(rows[gear], rows["objective"], "o-", color=BLUE, markersize=4)
        chosen = rows[rows[gear] == summary[gear]]
        ax.plot(chosen[gear], chosen["objective"], "o", color=RED, label="chosen")
        if summary.get("status_quo") is not None:
            ax.axhline(summary["status_quo"], color=ORANGE, linestyle="--", label="status quo")
        legend(ax)
        ax.set(xlabel=self._axis_label(gear), ylabel=self._axis_label("objective"))
        _whole_numbers(ax)
        from_zero(ax)

    def _profit_by_first_age(self, ax: Axes) -> None:
        """The early years, in which a later first age has to be paid for."""
        rows = self.solution.tables["first_age_years"]
        ages = rows["first_age"].unique()
        span = max(2 * len(ages), 20)
        shades = Normalize(ages.min(), ages.max())
        for age in ages:
            line = rows[rows["first_age"] == age][:span]
            width = 2.5 if age == self.solution.summary["first_age"] else 0.9
            ax.plot(self._time(line["year"]), line["profit"], color=colormaps[COLOUR_MAP](shades(age)), linewidth=width)
        years = self.solution.tables["years"][:span]
        if "status_quo_profit" in years:
            ax.plot(
                self._time(years["year"]), years["status_quo_profit"], color=RED, linestyle="--", label="status quo"
            )
            legend(ax)
        ax.figure.colorbar(ScalarMappable(shades, COLOUR_MAP), ax=ax, label="first age (the best is bold)")
        ax.set(xlabel="year", ylabel=self._axis_label("mean_profit"))
        _whole_numbers(ax)

    def _lines_by_age(self, name: str, span: int, ax: Axes) -> None:
        ages = self.solution.tables["ages"]
        for year, style in {0: "o-", span // 2: "s--"}.items():
            rows = ages[ages["year"] == year]
            ax.plot(
                rows["age"],
                rows[name],
                style,
                markersize=3.5,
                label=f"year {year + (start_year_of(self.problem) or 0)}",
            )
        legend(ax)
        self._label_ages(name, ax)

    def _bars_by_age(self, table: str, name: str, ax: Axes) -> None:
        rows = self.solution.tables[table]
        ax.bar(rows["age"], rows[name], color=BLUE)
        self._label_ages(name, ax)

    def _label_ages(self, name: str, ax: Axes) -> None:
        ax.set_xlabel("age (years; the last is a plus group)" if self.problem.stock.plus_group else "age (years)")
        ax.set_ylabel(self._axis_label(name))
        _whole_numbers(ax)
        if name == "numbers" and (self.solution.tables["ages"][name] > 0).all():
            ax.set_yscale("log")
        else:
            from_zero(ax)


def _years_worth_showing(years: pd.DataFrame) -> int:
    """Centuries in which nothing moves would squeeze the early years out of sight."""
    series = years[["effort", "catch", "ssb"]].to_numpy()
    moving = np.flatnonzero((np.abs(series - series[-1]) > _SETTLED * np.abs(series).max(axis=0)).any(axis=1))
    span = max(50, int(1.5 * moving.max(initial=0)))
    return span if 2 * span < len(years) else len(years)


def _whole_numbers(ax: Axes) -> None:
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
