"""The likely cause of a gap between a published series and the tables, and the flags that close it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats

from .gaps import TOLERANCE, Gaps, gaps_between, percent
from .mean_f import matching_mean_f
from .notes import file_flag
from .recomputed import Recomputed
from .record import Series
from .spawning import FITTED, best_spawning_time
from .units import THOUSANDS, Units
from .yearly import Yearly, span

_REVISED_YEARS = 5  # how many of its last years an assessment may project, or a later one revise


class Cause(NamedTuple):
    text: str
    flags: str = ""


@dataclass(frozen=True)
class Causes:
    stock: Recomputed
    units: Units
    tables_as_read: dict[str, Yearly]  # with the ages that the stock leaves out
    has_seasons: bool

    def of(self, series: Series, gaps: Gaps) -> Cause:
        if series.kind != "mean_f" and gaps.thousands != 1 and series.kind != "discards":
            return self._units(series, gaps)
        if series.kind in ("catch", "landings", "discards"):
            return self.of_catch(series.kind, gaps)
        own = {"ssb": self._of_ssb, "mean_f": self._of_mean_f, "total_biomass": self._of_biomass}.get(series.kind)
        return (
            _in_few_years(gaps)
            or self._other_column(series)
            or _shifted(series, gaps)
            or (own(series, gaps) if own else None)
            or Cause("the series is of another run of the assessment than the tables")
        )

    def of_catch(self, kind: str, gaps: Gaps) -> Cause:
        tables = self.stock.tables
        if self.has_seasons:
            return Cause("the catch is taken in one part of the year, and the model spreads F evenly over it")
        is_steady_share = gaps.bias > TOLERANCE and gaps.rescaled(1 + gaps.bias).typical < 0.1
        if kind == "landings" and is_steady_share and "landed_fraction" not in tables:
            return Cause(
                "F includes discards or unreported catch, and no file says how much is landed, so yield is overstated",
                f"--value landed_fraction={1 / (1 + gaps.bias):.3g}",
            )
        if kind != "catch_numbers" and not tables.keys() & {"catch_weight", "landings_weight"}:
            return Cause("no file has the weights of the catch, so those of the stock serve")
        if kind != "catch_numbers" and self._leaves_out_ages_of("fishing_mortality") and gaps.bias < 0:
            return Cause("the stock leaves out ages that are caught")
        if abs(gaps.bias) > 0.5:
            return Cause("the catches are in other units than the stock, or are not of this assessment")
        return Cause("the assessment fits the reported catches loosely, or estimates removals beyond them")

    def _leaves_out_ages_of(self, name: str) -> bool:
        table = self.tables_as_read.get(name)
        return table is not None and bool((table.values[:, table.ages < self.stock.ages[0]] > 0).any())

    def _units(self, series: Series, gaps: Gaps) -> Cause:
        names = {size: name for name, size in THOUSANDS.items()}
        text = f"units, since the gap is a factor of {max(gaps.thousands, 1 / gaps.thousands):,g}"
        if unit := names.get(round(self.units.numbers / gaps.thousands, 9)):
            return Cause(text, f"--numbers-unit {unit}")
        return Cause(text, "--weight-unit g" if gaps.thousands == 1000 and series.kind != "recruits" else "")

    def _other_column(self, series: Series) -> Cause | None:
        stock = self.stock
        others = {"total_biomass": stock.total_biomass(), "ssb": stock.ssb(), "recruits": stock.values("numbers")[:, 0]}
        labels = {"total_biomass": "the total biomass", "ssb": "the spawning biomass", "recruits": "the recruits"}
        for kind, values in others.items():
            if kind != series.kind and self._fits(series, values):
                return Cause(f"the wrong column, since the series equals {labels[kind]}. The tables are not in doubt")
        return None

    def _fits(self, series: Series, computed: Floats) -> bool:
        gaps = gaps_between(self.stock.years, computed, series.at(self.stock.years))
        return gaps is not None and gaps.rescaled(gaps.thousands).nearly_agree

    def _of_ssb(self, series: Series, gaps: Gaps) -> Cause:
        stock = self.stock
        if "catch_weight" in stock.tables and self._fits(series, stock.ssb(weight="catch_weight")):
            source = stock.tables["catch_weight"].source
            is_one_file = not source.endswith(")")
            return Cause("the series uses the weights of the catch", file_flag("weight", source) if is_one_file else "")
        found = best_spawning_time(stock, series, gaps)
        if found and found.closes_gap:
            return Cause("the time of spawning", found.flags)
        if gaps.rescaled(2).typical < 0.15:
            return Cause("the series counts females only. Give limits on spawning biomass for both sexes")
        if found:
            left = f"The flags leave a typical gap of {percent(found.gaps.typical)}"
            return Cause(f"the time of spawning, which may differ by age. {left}", found.flags)
        if any(table.source == FITTED for table in stock.tables.values()):
            return Cause("the time of spawning differs by age or year, and one time was fitted for all")
        return Cause("the assessment used other weights or maturity than these files, or the series is of another run")

    def _of_biomass(self, series: Series, gaps: Gaps) -> Cause:
        if self._leaves_out_ages_of("numbers") and gaps.bias < 0:
            return Cause("the series includes ages that the stock leaves out")
        if self.has_seasons:
            return Cause("recruits arrive in a later season, and the model counts them from the start of the year")
        return Cause("the series covers other ages, or uses other weights, or is of another run")

    def _of_mean_f(self, series: Series, gaps: Gaps) -> Cause:
        found = matching_mean_f(self.stock.tables, series)
        if found is None:
            return Cause("the series is defined otherwise than as a mean over ages, or is of another run")
        flags = f"--fbar {found.ages[0]}-{found.ages[1]}" if found.method == "plain" else ""
        return Cause(f"the series is the mean F of other ages: {found.describe()}", flags)


def _in_few_years(gaps: Gaps) -> Cause | None:
    apart = gaps.years_apart
    if gaps.typical > TOLERANCE / 3:
        return None
    if apart[0] > gaps.years[-1] - _REVISED_YEARS:
        return Cause(f"a projection, an assumed value or a later run of the assessment, in {span(apart)} alone")
    if gaps.nearly_agree:
        return Cause(f"a mistyped or revised value, in the tables or the series, in {', '.join(map(str, apart[:8]))}")
    return None


def _shifted(series: Series, gaps: Gaps) -> Cause | None:
    for shift in -1, 1:
        moved = gaps_between(gaps.years, gaps.computed, series.at(gaps.years + shift))
        if moved and len(moved.years) > 2 and np.abs(moved.rescaled(moved.thousands).relative).max() <= TOLERANCE / 3:
            return Cause(f"the series is labelled a year {'later' if shift > 0 else 'earlier'} than the tables")
    return None
