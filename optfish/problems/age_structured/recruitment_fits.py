"""Stock-recruitment curves through a stock's history, by least squares on the logarithm of recruits."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.table import Table
from optfish.curves import BevertonHolt, HockeyStick, Ricker

from .noise import spawners_and_recruits

CURVES: dict[str, type[BevertonHolt | Ricker | HockeyStick]] = {
    "beverton_holt": BevertonHolt,
    "ricker": Ricker,
    "hockey_stick": HockeyStick,
}
_REACH = 100.0  # how far beyond the observed stocks Beverton-Holt's b is sought


class Fit(NamedTuple):
    model: str
    parameters: dict[str, float]  # none if the curve cannot be fitted
    squares: float
    doubt: str  # why the data do not support it, if they do not

    def sigma(self, count: int) -> float:
        """The standard deviation of log recruits about the curve, which was fitted to `count` years."""
        return float(np.sqrt(self.squares / (count - 2)))

    def mean_parameters(self, count: int) -> dict[str, float]:
        """`parameters` give the median. These give the mean, if recruits are lognormal about it."""
        factor = mean_over_median(self.sigma(count))
        scaled = ("a", "b") if self.model == "hockey_stick" else ("a",)  # the hockey stick's b is in recruits too
        return {name: value * factor if name in scaled else value for name, value in self.parameters.items()}


def mean_over_median(sigma: float) -> float:
    """Of a lognormal variable."""
    with np.errstate(over="ignore"):
        return float(np.exp(sigma**2 / 2))


def pairs(table: Table, lag: int, years: tuple[int, int] | None) -> tuple[Floats, Floats, Floats]:
    """The years of the recruits that can be fitted, their spawning biomass, and their numbers."""
    when, ssb, recruits = spawners_and_recruits(table, lag)
    first, last = years or (-np.inf, np.inf)
    kept = (when >= first) & (when <= last) & (ssb > 0) & (recruits > 0)
    return when[kept], ssb[kept], recruits[kept]


def fit_curves(ssb: Floats, recruits: Floats) -> list[Fit]:
    """The best first. Given b, or the break of the hockey stick, the best a is a mean, so one number is searched."""
    logs, low, high = np.log(recruits), np.log(ssb.min()), np.log(ssb.max())

    def profile(shape: Callable[[Floats], Floats], trials: Floats) -> tuple[float, float, float]:
        """The best trial, the factor on its shape, and the sum of squares."""
        for _ in range(8):
            misfits = logs - np.log(shape(np.exp(trials)[:, None]))
            top = int(misfits.var(axis=1).argmin())
            best, trials = trials[top], np.linspace(trials[max(top - 1, 0)], trials[min(top + 1, len(trials) - 1)], 33)
        return float(np.exp(best)), float(np.exp(misfits[top].mean())), float(len(logs) * misfits[top].var())

    half, most, squares = profile(
        lambda b: ssb / (b + ssb), np.linspace(low - np.log(_REACH), high + np.log(_REACH), 200)
    )
    flat, straight = half < 1.01 * ssb.min() / _REACH, half > 0.99 * ssb.max() * _REACH
    doubt = ""
    if flat:
        doubt = "do not fall in a small stock"
    elif straight:
        doubt = "do not level off"
    fits = [
        Fit(
            "beverton_holt",
            {"a": most, "b": half},
            squares,
            doubt and f"Recruits {doubt}, so Beverton-Holt's b is not identified.",
        )
    ]
    corner, slope, squares = profile(lambda at: np.minimum(ssb, at), np.linspace(low, high, 400))
    fits.append(Fit("hockey_stick", {"a": slope, "b": slope * corner}, squares, ""))
    ratios, offsets = logs - np.log(ssb), ssb - ssb.mean()
    fall = -float(offsets @ ratios / (offsets @ offsets)) if np.ptp(ssb) > 1e-9 * ssb.max() else 0.0
    if 1e-9 < fall * ssb.max() < 500:
        ratios = ratios + fall * ssb
        fits.append(Fit("ricker", {"a": float(np.exp(ratios.mean())), "b": fall}, float(len(logs) * ratios.var()), ""))
    else:
        fits.append(
            Fit("ricker", {}, np.inf, "Recruits per spawner do not fall as the stock grows, so no Ricker curve fits.")
        )
    return sorted(fits, key=lambda fit: fit.squares)
