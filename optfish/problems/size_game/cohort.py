"""A cohort's numbers, weight and value at every size."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from optfish.common.arrays import Floats
from optfish.curves.base import Curve, Custom
from optfish.problems.size_tables import Sizes, TabulatedCurve

from .sections import Unit

VALUE, QUOTA, TAX_BASE, WEIGHT = range(4)  # the rows of `Cohort.measures`, and of any sum of them over a catch


@dataclass(frozen=True, eq=False)
class FishCurves:
    """Length follows from size, weight from length, and price from weight. A table gives any of them against size."""

    growth: Curve | TabulatedCurve | None  # without it, size is length
    weight: Curve | TabulatedCurve
    price: Curve | TabulatedCurve

    def length_at(self, sizes: Sizes) -> Floats:
        sizes = np.asarray(sizes, float)
        return sizes if self.growth is None else np.asarray(self.growth(sizes), float)

    def weight_at(self, sizes: Sizes) -> Floats:
        argument = np.asarray(sizes, float) if _takes_size(self.weight) else self.length_at(sizes)
        return np.asarray(self.weight(argument), float)

    def weight_and_value_at(self, sizes: Sizes) -> tuple[Floats, Floats]:
        weight = self.weight_at(sizes)
        if _takes_size(self.price):
            argument = np.asarray(sizes, float)
        elif isinstance(self.price, Custom) and self.price.of == "length":
            argument = self.length_at(sizes)
        else:
            argument = weight
        return weight, weight * np.asarray(self.price(argument), float)


def _takes_size(curve: Curve | TabulatedCurve) -> bool:
    """Size plays the part of age, so a curve of age takes it too."""
    return isinstance(curve, TabulatedCurve) or getattr(curve, "of", None) == "age"


@dataclass(frozen=True, eq=False)
class Cohort:
    """The unfished cohort. Its biovalue is numbers x weight x price."""

    recruits: float
    natural_mortality: float
    curves: FishCurves
    quota_unit: Unit
    tax_unit: Unit
    recruit_size: float
    peak_size: float  # where biovalue is greatest
    peak_biovalue: float
    tail_size: float  # beyond which biovalue is slight
    final_size: float  # where the last fish die, or biovalue has become negligible
    breaks: Floats  # the sizes at which value may have a kink or a jump
    jumps: Floats  # the first size of each new price class

    def unfished_numbers(self, sizes: Sizes) -> Floats:
        return np.asarray(self.recruits * np.exp(-self.natural_mortality * (sizes - self.recruit_size)))

    def value(self, sizes: Sizes) -> Floats:
        """Of one fish."""
        return self.curves.weight_and_value_at(sizes)[1]

    def measures(self, sizes: Sizes) -> Floats:
        """The value of one fish, the quota that it uses, its tax base and its weight, stacked."""
        weight, value = self.curves.weight_and_value_at(sizes)
        in_unit = {"none": np.zeros_like(value), "numbers": np.ones_like(value), "weight": weight, "value": value}
        return np.array([value, in_unit[self.quota_unit], in_unit[self.tax_unit], weight])

    def sample_sizes(self, count: int, lowest: float) -> Floats:
        """Sizes from `lowest` to the end that resolve the curves: about `count`, and both sides of every jump."""
        to_peak, to_tail = self.peak_size - self.recruit_size, self.tail_size - self.recruit_size
        reach = min(to_tail, self.final_size - lowest)
        early = self.recruit_size + np.geomspace(1e-6 * to_peak, to_tail, count // 2)
        even = lowest + np.linspace(0, reach, count // 2)
        late = lowest + np.geomspace(reach, self.final_size - lowest, count // 16)
        breaks = self.breaks if len(self.breaks) <= count else self.jumps
        sizes = np.concatenate([early, even, late, breaks, np.nextafter(self.jumps, 0), [self.peak_size]])
        return np.unique(np.clip(sizes, lowest, self.final_size))


def size_of_maximum(curve: Callable[[Floats], Floats], low: float, high: float) -> float:
    """Where a curve is greatest between two sizes, by ever finer grids, which jumps do not mislead."""
    for _ in range(5):
        sizes = np.linspace(low, high, 65)
        top = int(curve(sizes).argmax())
        low, high = sizes[max(top - 1, 0)], sizes[min(top + 1, 64)]
    return float(sizes[top])
