"""The fishery just before year 0, from which advice starts: its mean F and its catch."""

import numpy as np

from .gaps import power_of_thousand
from .mean_f import MeanF
from .notes import Notes
from .options import Options
from .recomputed import Recomputed
from .record import Assessment

_SCALED_TO_ONE = 0.005  # the rounding of a pattern whose mean or largest value is meant to be 1


def has_real_f(assessment: Assessment, options: Options, mean_f: MeanF, notes: Notes) -> bool:
    """Whether the table of F holds rates of mortality, and not only their pattern over the ages."""
    fishing = assessment.tables["fishing_mortality"]
    is_real = assessment.f_meaning != "selectivity" and "fishing_mortality" not in options.values
    if is_real and assessment.f_meaning == "pattern":
        levels = [mean_f.by_year(assessment.tables)[0], np.nan_to_num(fishing.values[0]).max()]
        is_real = not np.isclose(levels, 1, rtol=0, atol=_SCALED_TO_ONE).any()
    if not is_real:
        notes.say(
            f"Current F: not known, since {fishing.source} is taken as a selectivity (optfish advise --current-f)"
        )
    return is_real


def current_f(assessment: Assessment, mean_f: MeanF, last_year: int | None) -> float | None:
    """The mean F of the last year with data."""
    years, by_year = assessment.tables["fishing_mortality"].years, mean_f.by_year(assessment.tables)
    known = by_year[np.isfinite(by_year) & (years <= (last_year or years.max()))]
    return float(known[-1]) if len(known) else None


def catch_in(year: int, assessment: Assessment, f_is_real: bool) -> float | None:
    """In tonnes, with the discards: from F, numbers and catch weights, or else as published."""
    stock = Recomputed(assessment.tables)
    computed = stock.catch(stock.numbers_caught())
    is_known = np.isfinite(computed)
    if f_is_real and (of_year := computed[is_known & (stock.years == year)]).size:
        return float(of_year[0])
    for series in assessment.series("catch"):
        published = float(series.at(np.array([year]))[0])
        if published > 0 and series.has_unit:
            return published
        if published > 0 and is_known.any():  # the tables' catch in the nearest year shows the unit
            nearest = computed[is_known][np.abs(stock.years[is_known] - year).argmin()]
            return published * power_of_thousand(nearest / published)
    return None
