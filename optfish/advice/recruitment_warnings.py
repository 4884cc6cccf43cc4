"""How far advice can be trusted, given the data that its recruitment curve was fitted to."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats
from ..errors import OptfishError
from ..estimate.stock_recruit import fit_curves, pairs
from ..problems.age_structured import AgeStructured
from ..solution import Solution
from ..solving.workspace import Workspace
from ..text import readable
from .settings import maximum_yield

_FAR = 1.5  # times the largest spawning biomass in the data, or as many times under the smallest
_EQUALLY_GOOD = 2.0  # a difference in Akaike's information criterion
_DISAGREE = 1.2  # the ratio of the highest Fmsy or MSY to the lowest
_FEWEST_PAIRS = 5


def recruitment_warnings(
    stock: AgeStructured, options: Mapping[str, Solution], msy: Solution | None, workspace: Workspace
) -> list[str]:
    assessment = stock.assessment
    if assessment is None or assessment.history is None:
        return [
            "The recruitment curve was not checked against data. Give a table of past year, ssb and recruits with "
            "--history."
        ]
    lag = stock._lag if assessment.lag is None else assessment.lag
    _, ssb, recruits = pairs(assessment.history, lag, assessment.recruitment_years)
    if len(ssb) < _FEWEST_PAIRS:
        return [f"The recruitment curve was not checked against data: the history has only {len(ssb)} usable years."]
    return _outside_the_data(stock, options, ssb) + _disagreeing_curves(stock, msy, ssb, recruits, workspace)


def _outside_the_data(stock: AgeStructured, options: Mapping[str, Solution], observed: Floats) -> list[str]:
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
        f"{readable(float(observed.min()), 4)} to {readable(float(observed.max()), 4)} {stock.units.biomass}; here it "
        f"{'; and '.join(departures)}. The later years of those options are an extrapolation."
    ]


def _disagreeing_curves(
    stock: AgeStructured, msy: Solution | None, ssb: Floats, recruits: Floats, workspace: Workspace
) -> list[str]:
    """Compares the problem's curve with every fit that is about as good as the best. All have two parameters."""
    with np.errstate(all="ignore"):
        fits = fit_curves(ssb, recruits)
    least, own_model = max(fits[0].squares, 1e-20), getattr(stock._recruitment, "model", "")
    good = [
        fit for fit in fits if fit.parameters and len(ssb) * np.log(max(fit.squares, 1e-20) / least) <= _EQUALLY_GOOD
    ]
    points = {f"{own_model} (used here)": msy}
    for fit in good:
        if fit.model == own_model and _is_the_problems_curve(stock, fit.parameters):
            continue
        name = f"{fit.model} (as fitted)" if fit.model == own_model else fit.model
        try:
            rival = stock.replace({"recruitment": {"model": fit.model, **fit.parameters, "lag": stock._lag}})
            points[name] = maximum_yield(rival, workspace)
        except OptfishError:  # the stock cannot replace itself under this curve, which is a disagreement too
            points[name] = None
    figures = np.array([(one.summary["mean_f"], one.summary["objective"]) for one in points.values() if one])
    all_exist = len(figures) == len(points)
    if not len(figures) or (all_exist and (figures.max(axis=0) <= _DISAGREE * figures.min(axis=0)).all()):
        return []
    described = [
        f"{name} gives no MSY"
        if point is None
        else f"{name} gives Fmsy {point.summary['mean_f']:.3g} and MSY {readable(point.summary['objective'], 4)} "
        f"{stock.units.biomass}"
        for name, point in points.items()
    ]
    return [
        f"Recruitment curves that fit the data about equally well disagree: {'; '.join(described)}. Try the "
        "advice under each; optfish import takes --recruitment."
    ]


def _is_the_problems_curve(stock: AgeStructured, fitted: Mapping[str, float]) -> bool:
    return all(
        np.isclose(getattr(stock._recruitment, name), value, rtol=0.01, atol=0) for name, value in fitted.items()
    )
