"""From the quantity and value of each size class to a curve of price against weight."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optfish.common.arrays import Floats

from .landings import LIGHTEST

WEIGHTS = np.geomspace(LIGHTEST, 13.0, 1000)  # kg
FEWEST_LIMITS, LARGEST_SCALE = 4, 1000.0


def weibull(weights: Floats, threshold: float, scale: float, shape: float) -> Floats:
    return np.asarray(-np.expm1(-((np.maximum(weights - threshold, 0.0) / scale) ** shape)))


def _least_squares(misfits: Callable[[Floats], Floats], starts: Sequence[ArrayLike]) -> Floats:
    from scipy.optimize import leastsq

    def finite(parameters: Floats) -> Floats:
        return np.nan_to_num(misfits(parameters), nan=1e6)

    with np.errstate(all="ignore"):
        ends = [leastsq(finite, np.array(start, float), full_output=True, maxfev=2000) for start in starts]
    return np.asarray(min(ends, key=lambda end: end[2]["fvec"] @ end[2]["fvec"])[0])


class Sizes:
    """The size classes of one species, which may overlap."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self.lower, self.upper, self.limits = lower, upper, np.unique([lower, upper])
        self._below = ((self.limits[:, None] - lower) / (upper - lower)).clip(0, 1)
        self._within = ((lower[:, None] <= WEIGHTS) & (upper[:, None] > WEIGHTS)).astype(float)

    def shares(self, quantity: Floats) -> Floats:
        """Of the quantity, under each limit."""
        return np.asarray(self._below @ quantity / quantity.sum())

    def can_fit(self, quantity: Floats) -> bool:
        return len(np.unique([self.lower[quantity > 0], self.upper[quantity > 0]])) >= FEWEST_LIMITS

    def parameters(self, fit: Floats) -> tuple[float, float, float]:
        """The threshold, which stays under the second limit, the scale and the shape."""
        return (
            float(0.999 * self.limits[1] * np.sin(fit[0]) ** 2),
            float(np.exp(fit[1])),
            float(np.exp(np.clip(fit[2], -3, 2.99))),
        )

    def fit(self, quantity: Floats, near: Floats | None = None) -> Floats:
        shares = self.shares(quantity)
        middle = np.log(np.interp(0.63, shares, self.limits))
        starts = [[angle, middle, shape] for angle in (0.3, 1.0) for shape in (0.0, 0.8)] if near is None else [near]
        return _least_squares(lambda fit: weibull(self.limits, *self.parameters(fit)) - shares, starts)

    def spread(self, fit: Floats, amounts: Floats) -> Floats:
        """Rows of amounts by class, as densities at WEIGHTS."""
        threshold, scale, shape = self.parameters(fit)
        reach, low, high = (
            np.maximum(weights - threshold, 0.0) / scale for weights in (WEIGHTS, self.lower, self.upper)
        )
        with np.errstate(all="ignore"):  # taken from the class's lower limit, so that a far tail does not underflow
            density = shape / scale * reach ** (shape - 1) * np.exp(low[:, None] ** shape - reach**shape)
            density /= -np.expm1(low**shape - high**shape)[:, None]
        return np.asarray(amounts @ np.where((self._within > 0) & (reach > 0) & np.isfinite(density), density, 0.0))


class PriceFit(NamedTuple):
    searched: Floats  # the parameters as the search has them
    prices: Floats  # at WEIGHTS; NaN where there are no fish

    def parameters(self) -> tuple[float, float, float, float]:
        """The level, threshold, scale and shape."""
        level, threshold, scale, shape = self.searched.tolist()
        return (
            float(np.exp(level)),
            threshold**2,
            float(LARGEST_SCALE * np.exp(-(scale**2))),
            float(np.exp(np.clip(shape, -3, 2.99))),
        )

    def at(self, weights: Floats) -> Floats:
        level, *rest = self.parameters()
        return level * weibull(weights, *rest)


def fit_price(quantity: Floats, value: Floats, near: PriceFit | None = None) -> PriceFit:
    """Of densities at WEIGHTS."""
    known = quantity > 1e-250
    prices = np.divide(value, quantity, np.full(len(WEIGHTS), np.nan), where=known)
    weights, observed = WEIGHTS[known], prices[known]
    top = np.log(max(observed.max(), 1e-300))
    starts = (
        [[top + 0.3, root, scale, -0.5] for root in (0.05, 0.16) for scale in (2.0, 2.7)]
        if near is None
        else [near.searched]
    )
    return PriceFit(_least_squares(lambda x: PriceFit(x, prices).at(weights) - observed, starts), prices)
