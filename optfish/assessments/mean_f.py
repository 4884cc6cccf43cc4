"""Mean F: over which ages an assessment takes it, and the selectivity that makes effort 1 a mean F of 1."""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError

from .averages import mean_over
from .gaps import Gaps, gaps_between, rounding_of
from .notes import Notes
from .record import Assessment, MeanFMethod, Series
from .yearly import Range, Yearly, span

_MOST_AGES_SEARCHED = 60


class MeanF(NamedTuple):
    ages: Range
    method: MeanFMethod = "plain"
    scale: float = 1.0

    def by_year(self, tables: dict[str, Yearly]) -> Floats:
        """For the years of the table of F."""
        fishing = tables["fishing_mortality"]
        numbers = tables["numbers"].at(fishing.years, fishing.ages, nearest=True) if self.method == "weighted" else None
        return self.of(fishing.values, int(fishing.ages[0]), numbers)

    def of(self, fishing: Floats, first_age: int, numbers: Floats | None) -> Floats:
        fishing = self.scale * fishing
        counted = slice(self.ages[0] - first_age, self.ages[1] - first_age + 1)
        if self.method == "apical":
            return np.asarray(fishing[..., counted].max(axis=-1))
        if self.method == "weighted" and numbers is not None:
            return np.asarray((fishing * numbers)[..., counted].sum(axis=-1) / numbers[..., counted].sum(axis=-1))
        return np.asarray(fishing[..., counted].mean(axis=-1))

    def gaps(self, tables: dict[str, Yearly], series: Series) -> Gaps | None:
        fishing = tables["fishing_mortality"]
        return gaps_between(fishing.years, self.by_year(tables), series.at(fishing.years), rounding_of(fishing.values))

    def describe(self) -> str:
        how = {"plain": "ages", "weighted": "weighted by numbers, ages", "apical": "the largest F of ages"}
        scaled = "" if self.scale == 1 else f", times {self.scale:g} to be on the scale of the file's F"
        return f"{how[self.method]} {span(self.ages)}{scaled}"


def choose_mean_f(assessment: Assessment, given: Range | None, notes: Notes) -> MeanF:
    """As given; or as a file states, unless the published mean F shows otherwise; or as that series shows."""
    tables = assessment.tables
    ages, method = tables["fishing_mortality"].ages, assessment.mean_f_method
    if method == "weighted" and "numbers" not in tables:
        method = "plain"
    chosen, why = None, ""
    if given:
        chosen = MeanF(given, "plain" if method == "apical" else method)
    elif assessment.fbar:
        chosen = MeanF(assessment.fbar, method, assessment.mean_f_scale)
        why = f", as {assessment.fbar_source or 'the file'} states"
    elif method == "apical":
        chosen = MeanF((int(ages[0]), int(ages[-1])), method)
    fits = chosen is not None and ages[0] <= chosen.ages[0] <= chosen.ages[1] <= ages[-1]
    published = assessment.series("mean_f")
    if not given and not (chosen and fits and any(_reproduces(chosen, tables, series) for series in published)):
        for series in published:
            if found := matching_mean_f(tables, series):
                instead = f", unlike the {span(chosen.ages)} that are stated" if chosen else ""
                chosen, why, fits = found, f", which give the mean F of {series.source}{instead}", True
                break
    youngest = min(max(2, int(ages[0])), int(ages[-1]))
    example = f"--fbar {youngest}-{min(youngest + 4, int(ages[-1]))}"
    if chosen is None:
        raise InputError(
            f"the files do not say which of the ages {span(ages)} mean F is taken over. Give them, as in {example}."
        )
    if not fits:
        raise InputError(
            f"mean F over ages {span(chosen.ages)} needs ages that the stock lacks: it has {span(ages)}. Give others, "
            f"as in {example}."
        )
    when = " at the numbers of the years averaged" if chosen.method == "weighted" else ""
    notes.say(f"Mean F: {chosen.describe()}{why}; effort 1 is a mean F of 1{when} (--fbar)")
    return chosen


def matching_mean_f(tables: dict[str, Yearly], series: Series) -> MeanF | None:
    """The definition that reproduces a published mean F best. Of ranges that do so equally well, the widest."""
    ages = tables["fishing_mortality"].ages.tolist()
    if len(ages) > _MOST_AGES_SEARCHED:
        return None
    ranges = sorted(combinations_with_replacement(ages, 2), key=lambda ends: ends[0] - ends[1])
    groups = [[MeanF(ends) for ends in ranges], [MeanF(ranges[0], "apical")]]
    if "numbers" in tables:
        groups.append([MeanF(ends, "weighted") for ends in ranges])
    fishing = tables["fishing_mortality"]
    numbers = tables["numbers"].at(fishing.years, fishing.ages, nearest=True) if "numbers" in tables else None
    published = series.at(fishing.years)
    for candidates in groups:
        errors = np.array([np.abs(one.of(fishing.values, ages[0], numbers) - published) for one in candidates])
        compared = np.isfinite(errors).sum(axis=1)
        misfits = np.where(compared >= 3, np.nansum(errors, axis=1) / np.maximum(compared, 1), np.inf)
        best = candidates[int(misfits.round(10).argmin())]
        if np.isfinite(misfits.min()) and _reproduces(best, tables, series):
            return best
    return None


def _reproduces(mean_f: MeanF, tables: dict[str, Yearly], series: Series) -> bool:
    gaps = mean_f.gaps(tables, series)
    return gaps is not None and gaps.nearly_agree


def selectivity(tables: dict[str, Yearly], mean_f: MeanF, years: Range, notes: Notes) -> Floats:
    """Each year's F over its mean F, averaged, so that effort 1 is a mean F of 1."""
    fishing, means = tables["fishing_mortality"], mean_f.by_year(tables)[:, None]
    relative = np.divide(fishing.values, means, np.full_like(fishing.values, np.nan), where=means > 1e-20)
    pattern = mean_over("fishing_mortality", fishing.holding(relative), years, notes)
    if np.isnan(pattern).any():
        raise InputError(
            f"{fishing.source} has no year with an F for age {fishing.ages[np.isnan(pattern)][0]} and a mean F above 0 "
            f"over ages {span(mean_f.ages)}. Check the file, and the ages of mean F."
        )
    numbers = mean_over("numbers", tables["numbers"], years, Notes()) if mean_f.method == "weighted" else None
    return np.asarray(pattern / mean_f.of(pattern, int(fishing.ages[0]), numbers))
