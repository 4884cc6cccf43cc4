"""The utility of a year's gain, with a constant relative aversion to ups and downs."""

from typing import NamedTuple

import numpy as np

from optfish.common.aliases import Numeric


class Utility(NamedTuple):
    """gain^(1 - curvature) / (1 - curvature), or log(gain) at a curvature of 1. At 0 it is the gain itself.

    A gain below zero has no utility. So that a search can rank the policies that lead to one, the curve goes on
    downwards from `least_gain` in a steep straight line. No answer may rest on that line: see `is_defined`.
    """

    curvature: float
    least_gain: float  # positive, and negligible beside any real gain

    def __call__(self, gain: Numeric) -> Numeric:
        if not self.curvature:
            return gain
        positive = np.maximum(gain, 0.0 if self.curvature < 1 else self.least_gain)
        exponent = 1 - self.curvature
        utility = positive**exponent / exponent if exponent else np.log(positive)
        return utility + self.slope(self.least_gain) * np.minimum(gain, 0.0)

    def is_defined(self, gain: Numeric) -> Numeric:
        return gain >= 0 if self.curvature < 1 else gain > self.least_gain

    def is_of_a_gain(self, utility: Numeric) -> Numeric:
        """As `is_defined`, from the utility."""
        return utility >= 0 if self.curvature < 1 else utility > self(self.least_gain)

    def slope(self, gain: Numeric) -> Numeric:
        return np.maximum(gain, self.least_gain) ** -self.curvature

    def gain_for(self, utility: float) -> float:
        """The gain that has this utility."""
        exponent = 1 - self.curvature
        return float(np.power(exponent * utility, 1 / exponent) if exponent else np.exp(utility))
