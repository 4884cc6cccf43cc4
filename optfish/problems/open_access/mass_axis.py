"""Growth, mortality, price, catchability and cost at every body mass."""

from dataclasses import dataclass

import numpy as np

from optfish.common.arrays import Floats
from optfish.curves.base import Curve
from optfish.problems.size_tables import Sizes, TabulatedCurve


@dataclass(frozen=True)
class AllometricMortality:
    """level (weight / reference_weight)^-exponent"""

    level: float
    reference_weight: float
    exponent: float

    def __call__(self, weights: Floats) -> Floats:
        return self.level * (weights / self.reference_weight) ** -self.exponent


MassCurve = Curve | TabulatedCurve | AllometricMortality


def evaluate(curve: MassCurve | None, weights: Sizes) -> Floats:
    """A curve that is not given is a factor of one."""
    if curve is None:
        return np.ones(np.shape(weights))
    return np.asarray(curve(np.asarray(weights, float)), float)


@dataclass(frozen=True, eq=False)
class MassAxis:
    """Fish enter at `egg_weight`, and grow to `final_weight`.

    If `growth_stops` there, they live on until natural mortality takes them; otherwise they die there.
    """

    egg_weight: float
    maturation_weight: float
    largest_weight: float
    final_weight: float  # the largest, or just short of it if growth stops
    growth_stops: bool
    breaks: Floats  # the weights at which spawning or price has a kink or a jump
    growth_curve: MassCurve
    mortality_curve: MassCurve
    price_curve: MassCurve
    base_catchability: float
    catchability_factor: MassCurve | None
    base_cost: float
    cost_factor: MassCurve | None

    def growth(self, weights: Sizes) -> Floats:
        return evaluate(self.growth_curve, weights)

    def mortality(self, weights: Sizes) -> Floats:
        return evaluate(self.mortality_curve, weights)

    def price(self, weights: Sizes) -> Floats:
        return evaluate(self.price_curve, weights)

    def catchability(self, weights: Sizes) -> Floats:
        return np.maximum(self.base_catchability * evaluate(self.catchability_factor, weights), 1e-100)

    def cost(self, weights: Sizes) -> Floats:
        return self.base_cost * evaluate(self.cost_factor, weights)

    def to_coordinate(self, weights: Sizes) -> Floats:
        """A coordinate in which the rates are smooth, both among eggs and where growth stops: a log, or a logit."""
        if self.growth_stops:
            return np.asarray(np.log(weights) - np.log1p(-weights / self.largest_weight))
        return np.asarray(np.log(weights))

    def from_coordinate(self, coordinates: float | Floats) -> tuple[Floats, Floats]:
        """The weights at these coordinates, and their slopes in the coordinate."""
        offset = 1 / self.largest_weight if self.growth_stops else 0.0
        weights = 1 / (np.exp(-coordinates) + offset)
        return weights, weights**2 * np.exp(-coordinates)

    def even_coordinates(self, count: int) -> Floats:
        """From one end of the axis to the other."""
        return np.linspace(self.to_coordinate(self.egg_weight), self.to_coordinate(self.final_weight), count)
