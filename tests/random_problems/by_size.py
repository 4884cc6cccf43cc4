"""Seeded choices, and the curves of a problem evaluated from their documented formulas, for the kinds by size."""

import numpy as np


class Chooser:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def between(self, low, high):
        """Even in the logarithm."""
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def uniform(self, low, high):
        return float(self.random.uniform(low, high))

    def one_of(self, *options):
        return options[self.random.integers(len(options))]

    def sometimes(self, chance, value, otherwise=None):
        return value if self.random.random() < chance else otherwise

    def price_curve(self, level, heavy):
        """Any model of price, near `level` for fish that grow to about `heavy`."""
        return self.one_of(
            {"model": "constant", "level": level},
            {"model": "polynomial", "coefficients": [level, level / heavy * self.between(0.1, 3)]},
            {"model": "linear", "level": level, "slope": 0.8 * level, "pivot": heavy / 3, "cap": 2 * level},
            {
                "model": "weight_classes",
                "boundaries": [heavy * self.between(0.02, 0.1), heavy * self.between(0.15, 0.4)],
                "prices": [level * self.uniform(0.3, 0.9), level, level * self.uniform(1.1, 2)],
            },
            {
                "model": "weibull",
                "level": level,
                "scale": heavy * self.between(0.05, 0.5),
                "shape": self.uniform(0.5, 2),
            },
            {"model": "saturating", "level": level, "half": heavy * self.between(0.02, 0.3)},
        )


def evaluate(curve, x):
    """A curve's value, from its numbers alone. It does not call the curve."""
    x = np.asarray(x, float)
    match curve.model:
        case "constant":
            return np.full(x.shape, curve.level)
        case "polynomial":
            return np.polyval(curve.coefficients[::-1], x)
        case "linear":
            line = curve.level + curve.strength * curve.slope * (x / curve.pivot - 1)
            return np.clip(line, -np.inf if curve.floor is None else curve.floor, curve.cap or np.inf)
        case "weight_classes":
            return np.array(curve.prices)[sum(x >= boundary for boundary in curve.boundaries)]
        case "weibull":
            return curve.level * (1 - np.exp(-((np.maximum(x - curve.threshold, 0) / curve.scale) ** curve.shape)))
        case "saturating":
            return curve.level * x**curve.exponent / (x**curve.exponent + curve.half**curve.exponent)
        case "allometric":
            return curve.coefficient * x**curve.exponent
    raise ValueError(f"no formula for {curve.model}")
