"""Stock-recruitment curves, by least squares on the logarithm of recruits."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.declaration import suggestion
from optfish.common.errors import InputError
from optfish.common.table import Table
from optfish.curves import BevertonHolt, HockeyStick, Ricker
from optfish.problems.age_structured.noise import spawners_and_recruits

from .result import Estimate
from .sources import as_table, span_of

CURVES: dict[str, Any] = {"beverton_holt": BevertonHolt, "ricker": Ricker, "hockey_stick": HockeyStick}
_MAX_SIGMA = 10.0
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


@np.errstate(all="ignore")  # trial curves may overflow, and are then not chosen
def recruitment(history: Any, lag: int, *, model: str = "best", years: tuple[int, int] | str | None = None) -> Estimate:
    """Fits Beverton-Holt, Ricker and hockey-stick curves to a table with the columns year, ssb and recruits.

    The recruits of a year come from the spawning biomass of `lag` years before. `years` are those of the recruits to
    use. A fit to logarithms is a median: `median_a`, `median_b`, and the tables `curves` and `residuals` describe it.
    `a`, `b` and `changes` give the mean, which is exp(sigma^2 / 2) times the median.
    """
    if model not in ("best", *CURVES):
        raise InputError(f"there is no curve '{model}'. {suggestion(model, ('best', *CURVES), 'curves')}")
    if not isinstance(lag, int | np.integer) or not 0 <= lag <= 50:
        raise InputError(f"lag = {lag!r}: give the years from spawning to recruits, a whole number from 0 to 50.")
    table = as_table(history, None, "the history")
    when, ssb, recruits = pairs(table, lag, span_of(years))
    if len(when) < 3:
        raise InputError(
            f"{table.source} has {len(when)} usable years at a lag of {lag}, and a curve needs 3. Add more."
        )
    fits, count = fit_curves(ssb, recruits), len(when)
    if not all(0 < value < np.inf for fit in fits for value in fit.parameters.values()):
        raise InputError(f"{table.source} has an ssb or recruits too large or too small to fit. Check those columns.")
    chosen = next(fit for fit in fits if fit.model == model or (model == "best" and not fit.doubt))
    if not chosen.parameters:
        raise InputError(f"{chosen.doubt} Choose another curve.")
    curves = {fit.model: CURVES[fit.model](**fit.parameters) for fit in fits if fit.parameters}
    residuals = {name: np.log(recruits / curve(ssb)) for name, curve in curves.items()}
    own, sigma = residuals[chosen.model], chosen.sigma(count)
    if sigma > _MAX_SIGMA:
        raise InputError(
            f"{table.source}: log recruits scatter about the curve by {sigma:.3g}, too widely to have a mean. Check "
            "that all years are in the same units."
        )
    mean, factor = chosen.mean_parameters(count), mean_over_median(sigma)
    cv = float(np.sqrt(np.expm1(sigma**2)))
    following, grid = np.diff(when) == 1, np.linspace(0, 1.2 * ssb.max(), 200)
    summary = {
        "model": chosen.model,
        "gives": "mean",
        **mean,
        **{f"median_{name}": value for name, value in chosen.parameters.items()},
        "lag": lag,
        "pairs": count,
        "sigma": sigma,
        "cv": cv,
    }
    summary["autocorrelation"] = (own[1:] * own[:-1])[following].sum() / (own @ own) if own.any() else 0.0
    tables = {
        "fits": {
            "model": [fit.model for fit in fits],
            **{name: np.array([fit.mean_parameters(count).get(name, np.nan) for fit in fits]) for name in "ab"},
            **{f"median_{name}": np.array([fit.parameters.get(name, np.nan) for fit in fits]) for name in "ab"},
            "sigma": np.array([fit.sigma(count) for fit in fits]),
            "delta_aic": count * np.log([max(fit.squares, 1e-20) / max(fits[0].squares, 1e-20) for fit in fits]),
        },
        "residuals": {"year": when.astype(int), "ssb": ssb, "recruits": recruits, **residuals},
        "curves": {"ssb": grid, **{name: curve(grid) for name, curve in curves.items()}},
    }
    notes = [fit.doubt for fit in fits if fit.doubt]
    notes.append(
        f"a and b, and the lines for a problem file, give the mean recruits, {factor:.4g} times the median. median_a "
        "and median_b give the median, which is what was fitted and is plotted. For noise like the past's, set "
        f'model = "lognormal" and cv = {cv:.3g} under [noise].'
    )
    if (unusable := len(next(iter(table.values()))) - lag - len(pairs(table, lag, None)[0])) > 0:
        notes.append(f"{unusable} years are left out: their recruits or their spawners are missing, or 0.")
    changes = {"recruitment": {"model": chosen.model, **mean, "gives": "mean", "lag": max(int(lag), 1)}}
    title = f"Recruits of {when[0]:g}-{when[-1]:g} against the spawning biomass at a lag of {lag}"
    return Estimate("recruitment", title, summary, changes, notes, tables, ("fits",))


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
    doubt = "do not fall in a small stock" if flat else "do not level off" if straight else ""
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
