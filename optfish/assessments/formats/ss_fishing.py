"""Stock Synthesis's several definitions of a year's F, and their conversion to a mean F that optfish has."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from optfish.assessments.mean_f import MeanF
from optfish.assessments.yearly import Range
from optfish.common.arrays import Floats

from .grids import ratio, survivors
from .ss_pooling import Sexes

Basis = Literal["biomass", "numbers", "full", "survival", "plain", "unknown"]
_HIGHEST_F = 10.0
_ROUNDING = 1e-4


@dataclass(frozen=True)
class ReportedF:
    basis: Basis
    ages: Range  # that it covers

    @classmethod
    def from_text(cls, text: str, summary_age: int, stock_ages: Range) -> "ReportedF":
        """`text` is the report's, as in "(F)/(Fmsy);_with_F=Z-M;_for_ages_3_8"."""
        if found := re.search(r"Z-M;_for_ages_(unweighted_)?(\d{1,3})_(\d{1,3})", text):
            ages = max(int(found[2]), stock_ages[0]), min(int(found[3]), stock_ages[1])
            if ages[0] <= ages[1]:
                return cls("plain" if found[1] else "survival", ages)
        if found := re.search(r"Exploit\((bio|num)\)", text):
            return cls("biomass" if found[1] == "bio" else "numbers", (summary_age, stock_ages[1]))
        return cls("full" if "sum(full_Fs)" in text else "unknown", stock_ages)

    def describe(self) -> str:
        ages = f"ages {self.ages[0]}-{self.ages[1]}"
        return {
            "biomass": f"the catch over the biomass of {ages}",
            "numbers": f"the numbers caught over the numbers of {ages}",
            "full": "the sum of the fleets' F at a selectivity of 1",
            "survival": f"Z - M of {ages} taken together",
            "plain": f"the mean F of {ages}",
            "unknown": "of a kind that optfish does not know",
        }[self.basis]

    def nearest_mean_f(self, stock_ages: Range) -> MeanF:
        if self.basis in ("plain", "survival"):
            return MeanF(self.ages, "plain" if self.basis == "plain" else "weighted")
        return MeanF(stock_ages, "apical")

    def of(self, stock: Sexes) -> Floats:
        """By year, for both sexes together."""
        counted = np.s_[:, :, self.ages[0] : self.ages[1] + 1]
        unfished = (stock.numbers * np.exp(-stock.natural_mortality))[counted]
        fished = unfished * np.exp(-stock.fishing_mortality[counted])
        if self.basis == "plain":
            return np.asarray(np.log(unfished.sum(axis=0) / fished.sum(axis=0)).mean(axis=1))
        if self.basis == "survival":
            return np.asarray(np.log(_by_year(unfished) / _by_year(fished)))
        if self.basis == "numbers":
            return ratio(_by_year(stock.caught), _by_year(stock.numbers[counted]))
        if self.basis == "biomass":
            return ratio(_by_year(stock.caught * stock.catch_weight), _by_year((stock.numbers * stock.weight)[counted]))
        return stock.full_f.sum(axis=0) if self.basis == "full" else np.full(stock.numbers.shape[1], np.nan)


def _by_year(values: Floats) -> Floats:
    return np.asarray(values.sum(axis=(0, 2)))


@dataclass(frozen=True)
class Converter:
    """From the model's F to the mean F of the imported stock, which is that of the females."""

    reported: ReportedF
    mean_f: MeanF
    benchmark: Sexes  # one year, in which the fleets' F sums to 1
    first_age: int
    recruits: Floats  # by sex

    def scaled_to(self, effort: float) -> "Converter":
        """With a mean F that equals the model's F in the equilibrium of this effort.

        A share of the stock that is caught is far from proportional to F, and gets no scale.
        """
        stock = self.equilibrium(effort)
        scale = float(f"{self.reported.of(stock)[0] / self._mean_f(stock)[0]:.6g}")
        if self.reported.basis in ("biomass", "numbers") or not _ROUNDING < abs(scale - 1) < np.inf:
            return self
        return replace(self, mean_f=self.mean_f._replace(scale=scale))

    def by_year(self, reported: Floats, stock: Sexes) -> Floats:
        """Each year's published F, times the ratio of the two definitions in that year."""
        return reported * ratio(self._mean_f(stock), self.reported.of(stock))

    def in_equilibrium(self, reported: float) -> float | None:
        """The mean F of the equilibrium in which the model's F has this value. None if there is none."""
        effort = self.effort_for(reported)
        return None if effort is None else float(self._mean_f(self.equilibrium(effort))[0])

    def effort_for(self, reported: float) -> float | None:
        """The sum of the fleets' F at which the model's F has this value in equilibrium."""
        from scipy.optimize import brentq

        def excess(effort: float) -> float:
            return float(self.reported.of(self.equilibrium(effort))[0]) - reported

        most = _HIGHEST_F / self.benchmark.fishing_mortality.max()
        return float(brentq(excess, 0.0, most, disp=False)) if excess(0.0) < 0 < excess(most) else None

    def equilibrium(self, effort: float) -> Sexes:
        stock, ages = self.benchmark, np.s_[..., self.first_age :]
        fishing, numbers = effort * stock.fishing_mortality, np.zeros_like(stock.numbers)
        numbers[ages] = self.recruits[:, None, None] * survivors((stock.natural_mortality + fishing)[ages])
        return replace(stock, numbers=numbers, fishing_mortality=fishing, full_f=effort * stock.full_f)

    def _mean_f(self, stock: Sexes) -> Floats:
        return self.mean_f.of(stock.fishing_mortality[0], 0, stock.numbers[0])
