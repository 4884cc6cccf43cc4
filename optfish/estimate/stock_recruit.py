"""Stock-recruitment curves, by least squares on the logarithm of recruits."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..curves import BevertonHolt, HockeyStick, Ricker
from ..declaration import suggestion
from ..errors import InputError
from ..problems.noise import spawners_and_recruits
from ..table import Table
from .result import Estimate
from .sources import as_table, span_of

CURVES: dict[str, Any] = {"beverton_holt": BevertonHolt, "ricker": Ricker, "hockey_stick": HockeyStick}
_REACH = 100.0  # how far beyond the observed stocks Beverton-Holt's b is sought


class Fit(NamedTuple):
    model: str
    parameters: dict[str, float]  # none if the curve cannot be fitted
    squares: float
    doubt: str  # why the data do not support it, if they do not


def recruitment(history: Any, lag: int, *, model: str = "best", years: tuple[int, int] | str | None = None) -> Estimate:
    """Fits Beverton-Holt, Ricker and hockey-stick curves to a table with the columns year, ssb and recruits.

    The recruits of a year come from the spawning biomass of `lag` years before. `years` are those of the recruits to
    use. The curves go through the median, with no correction to the mean.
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
    chosen = next(fit for fit in fits if fit.model == model or (model == "best" and not fit.doubt))
    if not chosen.parameters:
        raise InputError(f"{chosen.doubt} Choose another curve.")
    curves = {fit.model: CURVES[fit.model](**fit.parameters) for fit in fits if fit.parameters}
    residuals = {name: np.log(recruits / curve(ssb)) for name, curve in curves.items()}
    own, sigma = residuals[chosen.model], np.sqrt([fit.squares / (count - 2) for fit in fits])
    following, grid = np.diff(when) == 1, np.linspace(0, 1.2 * ssb.max(), 200)
    summary = {
        "model": chosen.model,
        **chosen.parameters,
        "lag": lag,
        "pairs": count,
        "sigma": sigma[fits.index(chosen)],
    }
    summary["autocorrelation"] = (own[1:] * own[:-1])[following].sum() / (own @ own) if own.any() else 0.0
    tables = {
        "fits": {
            "model": [fit.model for fit in fits],
            **{name: np.array([fit.parameters.get(name, np.nan) for fit in fits]) for name in "ab"},
            "sigma": sigma,
            "delta_aic": count * np.log([max(fit.squares, 1e-20) / max(fits[0].squares, 1e-20) for fit in fits]),
        },
        "residuals": {"year": when.astype(int), "ssb": ssb, "recruits": recruits, **residuals},
        "curves": {"ssb": grid, **{name: curve(grid) for name, curve in curves.items()}},
    }
    notes = [fit.doubt for fit in fits if fit.doubt]
    if (unusable := len(next(iter(table.values()))) - lag - len(pairs(table, lag, None)[0])) > 0:
        notes.append(f"{unusable} years are left out: their recruits or their spawners are missing, or 0.")
    changes = {"recruitment": {"model": chosen.model, **chosen.parameters, "lag": max(int(lag), 1)}}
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
