"""An assessment's results by year, worked out again from its tables by age."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optfish.common.arrays import Floats

from .yearly import Ints, Yearly


@dataclass(frozen=True)
class Recomputed:
    """Each result is by year, and NaN in the years for which the tables do not suffice."""

    tables: dict[str, Yearly]  # all of the same ages

    @cached_property
    def years(self) -> Ints:
        assessed = [self.tables[name].years for name in ("numbers", "fishing_mortality") if name in self.tables]
        return np.unique(np.concatenate(assessed))

    @property
    def ages(self) -> Ints:
        return self.tables["fishing_mortality"].ages

    def values(self, name: str, default: float = np.nan) -> Floats:
        """By year and age. A table of biology that never changes holds in all years."""
        table = self.tables.get(name)
        if table is None:
            return np.full((len(self.years), len(self.ages)), default)
        is_biology = name not in ("numbers", "fishing_mortality", "catch_numbers")
        is_constant = is_biology and np.array_equal(table.values[1:], table.values[:-1], equal_nan=True)
        return table.at(self.years, self.ages, nearest=is_constant)

    def ssb(self, shares: tuple[float, float] | None = None, weight: str = "weight") -> Floats:
        """`shares` of F and of M before spawning replace those of the tables."""
        f_share, m_share = shares or (self.values("f_before_spawning", 0.0), self.values("m_before_spawning", 0.0))
        deaths = _times(f_share, self.values("fishing_mortality")) + _times(m_share, self.values("natural_mortality"))
        spawners = _times(self.values("maturity"), self.values("numbers") * np.exp(-deaths))
        return self._total(spawners, self.values(weight))

    def total_biomass(self) -> Floats:
        return self._total(self.values("numbers"), self.values("weight"))

    def numbers_caught(self) -> Floats:
        """By year and age, from Baranov's equation."""
        fishing = self.values("fishing_mortality")
        total = fishing + self.values("natural_mortality")
        return _times(fishing, self.values("numbers") * -np.expm1(-total) / total)

    def numbers_caught_at_midyear(self) -> Floats:
        """By year and age, from Pope's approximation."""
        midyear = self.values("numbers") * np.exp(-self.values("natural_mortality") / 2)
        return _times(-np.expm1(-self.values("fishing_mortality")), midyear)

    def catch(self, caught: Floats) -> Floats:
        """The weight of these numbers caught, which are by year and age."""
        if "catch_weight" not in self.tables and "discard_weight" in self.tables and "landed_fraction" in self.tables:
            discarded = caught * (1 - self._landed_fraction())
            return self.landings(caught) + self._total(discarded, self.values("discard_weight"))
        return self._total(caught, self._first_of("catch_weight", "landings_weight", "weight"))

    def landings(self, caught: Floats) -> Floats:
        weight = self._first_of("landings_weight", "catch_weight", "weight")
        if "landings_weight" not in self.tables and {"catch_weight", "discard_weight"} <= self.tables.keys():
            return self.catch(caught) - self._total(
                caught * (1 - self._landed_fraction()), self.values("discard_weight")
            )
        return self._total(caught * self._landed_fraction(), weight)

    def _landed_fraction(self) -> Floats:
        fraction = self.values("landed_fraction", 1.0)
        return np.where(np.isfinite(fraction).any(axis=1, keepdims=True), np.nan_to_num(fraction, nan=1.0), np.nan)

    def _first_of(self, *names: str) -> Floats:
        return self.values(next(name for name in names if name in self.tables))

    def _total(self, fish: Floats, weight: Floats) -> Floats:
        """An age without a weight counts for nothing, as in the assessments themselves, unless the year has none."""
        totals = (fish * np.nan_to_num(weight)).sum(axis=1)
        return np.where(totals > 0, totals, np.nan)


def _times(factor: Floats | float, values: Floats) -> Floats:
    """Where the factor is 0, the values may be missing."""
    return np.where(factor == 0, 0.0, factor * values)


def survival_gap(tables: dict[str, Yearly]) -> float | None:
    """The median of the yearly mortality that the numbers show, less F + M. None if the tables do not tell."""
    if not {"numbers", "fishing_mortality", "natural_mortality"} <= tables.keys():
        return None
    numbers = tables["numbers"]
    years, ages = numbers.years, numbers.ages[:-2]  # the last age may be a plus group
    stated = tables["fishing_mortality"].at(years, ages) + tables["natural_mortality"].at(years, ages, nearest=True)
    gaps = np.log(numbers.at(years, ages) / numbers.at(years + 1, ages + 1)) - stated
    known = gaps[np.isfinite(gaps)]
    return float(np.median(known)) if len(known) >= 5 else None
