"""One quantity of an assessment, by year and age."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.problems.age_structured.by_age import MAX_AGE

Ints = NDArray[np.int64]
Range = tuple[int, int]  # the first and the last, of years or ages

MAX_YEARS = 1_000
WEIGHTS = ("weight", "catch_weight", "landings_weight", "discard_weight")
COUNTS = ("numbers", "catch_numbers", "landings_numbers", "discard_numbers")
SHARES = ("maturity", "f_before_spawning", "m_before_spawning", "landed_fraction")
QUANTITIES = (*COUNTS, "fishing_mortality", "natural_mortality", *WEIGHTS, *SHARES)
NEEDED = ("fishing_mortality", "weight", "natural_mortality", "maturity")
_MISSING_CODES = (-1.0, -9.0, -99.0, -999.0, -9999.0)


@dataclass(frozen=True, eq=False)
class Yearly:
    source: str  # the file, and the part of it, as messages name it
    years: Ints  # rising
    ages: Ints  # rising by one
    values: Floats  # a row for each year and a column for each age; NaN where missing
    title: str = ""  # free text, which may name a unit

    def __post_init__(self) -> None:
        self.values[np.isin(self.values, _MISSING_CODES)] = np.nan
        if len(out_of_range := np.argwhere((self.values < 0) | (self.values > 1e30))):
            year, age = out_of_range[0]
            when = f" in {self.years[year]}" if self.years[year] else ""
            raise InputError(
                f"{self.source} has {self.values[year, age]:g} for age {self.ages[age]}{when}. Give a value from 0 to "
                "1e30, or NA."
            )

    def holding(self, values: Floats, ages: Ints | None = None) -> "Yearly":
        return replace(self, values=values, ages=self.ages if ages is None else ages)

    def at(self, years: Ints, ages: Ints, nearest: bool = False) -> Floats:
        """NaN outside the table; or with `nearest`, the nearest year's values."""
        rows = np.abs(np.subtract.outer(years, self.years)).argmin(axis=1)
        columns = np.clip(ages - self.ages[0], 0, len(self.ages) - 1)
        inside = np.outer(nearest | (self.years[rows] == years), self.ages[columns] == ages)
        return np.where(inside, self.values[np.ix_(rows, columns)], np.nan)


def span(numbers: Iterable[float]) -> str:
    """Years or ages, as in 2006-2008."""
    first, last = int(min(numbers)), int(max(numbers))
    return str(first) if first == last else f"{first}-{last}"


def whole_range(first: float, last: float, what: str, place: str) -> Ints:
    """The years or ages from one to the other."""
    highest, most = (MAX_AGE, MAX_AGE) if what == "ages" else (9999, MAX_YEARS)
    if not (0 <= first <= last <= highest and last - first <= most and first == int(first) and last == int(last)):
        raise InputError(
            f"{place}: the {what} run from {first:g} to {last:g}. Give whole numbers, the first no higher than the "
            f"last, and no more than {most} apart."
        )
    return np.arange(int(first), int(last) + 1)
