"""How far advice can be trusted, given the data that its recruitment curve was fitted to."""

from collections.abc import Mapping

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import OptfishError
from optfish.common.text import readable
from optfish.kinds.workspace import Workspace
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import parameters_of
from optfish.problems.age_structured.recruitment_fits import Fit, fit_curves, pairs
from optfish.results.solution import Solution

from .advice_settings import maximum_yield

_FAR = 1.5  # times the largest spawning biomass in the data, or as many times under the smallest
_EQUALLY_GOOD, _REJECTED = 2.0, 10.0  # differences in Akaike's information criterion
_DISAGREE = 1.2  # the ratio of the highest Fmsy or MSY to the lowest
_FEWEST_PAIRS = 5


def recruitment_warnings(
    base: AgeStructured, options: Mapping[str, Solution], msy: Solution | None, workspace: Workspace
) -> list[str]:
    assessment = base.assessment
    if assessment is None or assessment.history is None:
        return [
            "The recruitment curve was not checked against data. Give a table of past year, ssb and recruits with "
            "--history."
        ]
    lag = parameters_of(base).stock.lag if assessment.lag is None else assessment.lag
    _, ssb, recruits = pairs(assessment.history, lag, assessment.recruitment_years)
    if len(ssb) < _FEWEST_PAIRS:
        return [f"The recruitment curve was not checked against data: the history has only {len(ssb)} usable years."]
    with np.errstate(all="ignore"):
        fits = fit_curves(ssb, recruits)
    good = [fit for fit in fits if fit.parameters and _worse_by(fit.squares, fits[0], len(ssb)) <= _EQUALLY_GOOD]
    return [
        *_outside_the_data(base, options, ssb),
        *_poor_fit(base, fits[0], ssb, recruits),
        *_disagreeing_curves(base, msy, good, workspace),
    ]


def _worse_by(squares: float, best: Fit, count: int) -> float:
    """In units of Akaike's information criterion, between curves with as many parameters."""
    return float(count * np.log(max(squares, 1e-20) / max(best.squares, 1e-20)))


def _poor_fit(base: AgeStructured, best: Fit, ssb: Floats, recruits: Floats) -> list[str]:
    """Only the curve's shape is judged, since it may give the mean, where a fit gives the median."""
    with np.errstate(all="ignore"):
        worse_by = _worse_by(
            len(ssb) * np.log(recruits / parameters_of(base).stock.recruitment(ssb)).var(), best, len(ssb)
        )
    if not worse_by > _REJECTED:
        return []
    return [
        f"The history does not support the problem's recruitment curve: the {best.model} curve fits it better by "
        f"{worse_by:.0f} AIC units. To use that, import with --recruitment {best.model}."
    ]


def _outside_the_data(base: AgeStructured, options: Mapping[str, Solution], observed: Floats) -> list[str]:
    paths = {name: solution.tables["years"]["ssb"] for name, solution in options.items()}
    above = {name: ssb.max() / observed.max() for name, ssb in paths.items() if ssb.max() > _FAR * observed.max()}
    below = {name: ssb.min() / observed.min() for name, ssb in paths.items() if _FAR * ssb.min() < observed.min()}
    departures = []
    if above:
        departures.append(f"rises to {max(above.values()):.1f} times the largest, under {', '.join(above)}")
    if below:
        departures.append(f"falls to {min(below.values()):.0%} of the smallest, under {', '.join(below)}")
    if not departures:
        return []
    return [
        "The recruitment curve is used far outside its data. Observed spawning biomass ran from "
        f"{readable(float(observed.min()), 4)} to {readable(float(observed.max()), 4)} {base.units.biomass}; here it "
        f"{'; and '.join(departures)}. The later years of those options are an extrapolation."
    ]


def _disagreeing_curves(base: AgeStructured, msy: Solution | None, good: list[Fit], workspace: Workspace) -> list[str]:
    """Compares the problem's curve with the fits that are about as good as the best."""
    own_model = getattr(parameters_of(base).stock.recruitment, "model", "")
    points = {f"{own_model} (used here)": msy}
    for fit in good:
        if fit.model == own_model and _is_the_problems_curve(base, fit.parameters):
            continue
        name = f"{fit.model} (as fitted)" if fit.model == own_model else fit.model
        try:
            rival = base.replace(
                {"recruitment": {"model": fit.model, **fit.parameters, "lag": parameters_of(base).stock.lag}}
            )
            points[name] = maximum_yield(rival, workspace)
        except OptfishError:  # the stock cannot replace itself under this curve, which is a disagreement too
            points[name] = None
    figures = np.array([(one.summary["mean_f"], one.summary["objective"]) for one in points.values() if one])
    all_exist = len(figures) == len(points)
    if not len(figures) or (all_exist and (figures.max(axis=0) <= _DISAGREE * figures.min(axis=0)).all()):
        return []
    described = [_describe_msy(name, point, base.units.biomass) for name, point in points.items()]
    return [
        f"The recruitment curve used here and those that fit the data about equally well disagree: "
        f"{'; '.join(described)}. Try the advice under each; optfish import takes --recruitment."
    ]


def _describe_msy(curve: str, msy: Solution | None, unit: str) -> str:
    if msy is None:
        return f"{curve} gives no MSY"
    return f"{curve} gives Fmsy {msy.summary['mean_f']:.3g} and MSY {readable(msy.summary['objective'], 4)} {unit}"


def _is_the_problems_curve(base: AgeStructured, fitted: Mapping[str, float]) -> bool:
    return all(
        np.isclose(getattr(parameters_of(base).stock.recruitment, name), value, rtol=0.01, atol=0)
        for name, value in fitted.items()
    )
