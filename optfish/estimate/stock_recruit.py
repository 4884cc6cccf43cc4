"""The estimate of a stock-recruitment curve: the fits, the choice among them, and their residuals."""

import numpy as np

from optfish.common.declaration import suggestion
from optfish.common.errors import InputError
from optfish.problems.age_structured.recruitment_fits import CURVES, fit_curves, mean_over_median, pairs

from .result import Estimate
from .sources import TableSource, as_table, span_of

_MAX_SIGMA = 10.0


@np.errstate(all="ignore")  # trial curves may overflow, and are then not chosen
def recruitment(
    history: TableSource, lag: int, *, model: str = "best", years: tuple[int, int] | str | None = None
) -> Estimate:
    """Fits Beverton-Holt, Ricker and hockey-stick curves to past spawners and recruits.

    Parameters
    ----------
    history
        A file, a DataFrame or a dict with the columns year, ssb and recruits.
    lag
        The recruits of a year come from the spawning biomass of this many years before.
    model
        The curve to choose: "beverton_holt", "ricker", "hockey_stick", or the "best" fit.
    years
        The first and last year of the recruits to use. By default all.

    Returns
    -------
    Estimate
        A fit to logarithms is a median: `median_a`, `median_b`, and the tables `curves` and `residuals` describe it.
        `a`, `b` and `changes` give the mean, which is exp(sigma^2 / 2) times the median.

    Examples
    --------
    >>> ssb, recruits = [10, 20, 40, 80, 60, 30, 50, 70], [30, 32, 52, 63, 85, 70, 61, 66]
    >>> fit = optfish.estimate.recruitment({"year": range(2000, 2008), "ssb": ssb, "recruits": recruits}, lag=1)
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
