"""Compares each published series of an assessment with what its tables give."""

from dataclasses import dataclass, replace

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.text import readable

from .catches import PLACEHOLDER, are_proportions
from .causes import Cause, Causes
from .gaps import TOLERANCE, Gaps, gaps_between, percent
from .mean_f import MeanF
from .recomputed import Recomputed
from .record import Series
from .verification import LABELS, Comparison, capital
from .yearly import Ints, Yearly, span

_CATCHES = ("catch", "landings", "discards", "catch_numbers")
_CATCH_SCATTER = 0.15  # the typical gap of single years that a fit to the catches may leave


@dataclass(frozen=True)
class Comparer:
    stock: Recomputed
    mean_f: MeanF
    all_numbers: Yearly | None  # with the ages that the stock leaves out
    causes: Causes
    last_year: int | None  # later years are a projection, and are not compared

    def compare(self, published: list[Series]) -> list[Comparison]:
        """A series that is repeated in several files is compared once."""
        distinct: dict[tuple[str, bytes, bytes], Series] = {}
        for series in published:
            if (series.values > 0).any():
                distinct.setdefault((series.kind, series.years.tobytes(), series.values.tobytes()), series)
        estimated = [self._without_projection(series) for series in distinct.values()]
        results = [self._compare(series) for series in estimated]
        compared = [one for one in results if one is not None]
        comparisons = [_beside_others(one, compared) for one in compared] + self._compare_numbers_caught(estimated)
        out_of_reach: dict[str, list[str]] = {}
        for series in (series for series, result in zip(estimated, results, strict=True) if result is None):
            out_of_reach.setdefault(series.source, []).append(LABELS[series.kind])
        for source, labels in out_of_reach.items():
            detail = f"The tables cannot give the {', '.join(labels)} of {source} in any of its years."
            comparisons.append(Comparison("other_years", "not_run", detail, source=source))
        return comparisons

    def _without_projection(self, series: Series) -> Series:
        if self.last_year is None:
            return series
        return replace(series, values=np.where(series.years <= self.last_year, series.values, np.nan))

    def _compare(self, series: Series) -> Comparison | None:
        """A series may have several meanings, such as landings that are the whole catch. The first that fits serves."""
        source = f"{series.source} ({series.label})" if series.label else series.source
        left_out = ""
        if series.kind in _CATCHES:
            values, left_out = _without_placeholders(series.years, series.values)
            series = replace(series, values=values)
        options = [(remark, *self._in_tables_unit(series, gaps)) for remark, gaps in self._meanings(series) if gaps]
        if not options:
            return None
        fitting = [option for option in options if _agree(series.kind, option[1]) or option[1].nearly_agree]
        remark, gaps, unit = (fitting or options)[0]
        cause = None if _agree(series.kind, gaps) else self.causes.of(series, gaps)
        return _comparison(series.kind, source, gaps, remark + unit + left_out, cause)

    def _meanings(self, series: Series) -> list[tuple[str, Gaps | None]]:
        stock = self.stock
        if series.kind == "mean_f":
            return [("", self.mean_f.gaps(stock.tables, series))]
        if series.kind in _CATCHES:
            computed = self._catches(series.kind)
        elif series.kind == "recruits":
            computed = self._recruits()
        else:
            computed = {"": stock.ssb() if series.kind == "ssb" else stock.total_biomass()}
        return [
            (remark, gaps_between(stock.years, values, series.at(stock.years))) for remark, values in computed.items()
        ]

    def _recruits(self) -> dict[str, Floats]:
        stock, numbers = self.stock, self.all_numbers
        by_age = {"": stock.values("numbers")[:, 0]}
        if numbers is not None:
            others = np.setdiff1d(numbers.ages[:5], stock.ages[:1])
            by_age |= {f", which are of age {age}": numbers.at(stock.years, np.array([age]))[:, 0] for age in others}
        return by_age

    def _catches(self, kind: str) -> dict[str, Floats]:
        """From F and N by Baranov's equation; and from the numbers caught, since a reported catch is their weight."""
        stock, meanings = self.stock, dict[str, Floats]()
        bases = {"": self._expected_catch()}
        if self._has_numbers_caught():
            bases[", by the reported numbers caught"] = np.nan_to_num(stock.values("catch_numbers"))
        for basis, caught in bases.items():
            catch, landings = stock.catch(caught), stock.landings(caught)
            if kind == "discards":
                meanings[basis] = catch - landings if "landed_fraction" in stock.tables else catch * np.nan
            elif kind == "catch":
                meanings |= {basis: catch, f"{basis}, if that is the landings": landings}
            else:
                meanings |= {basis: landings, f"{basis}, if that is the whole catch": catch}
        return meanings

    def _expected_catch(self) -> Floats:
        """Numbers by year and age. F may include discards in years before any were sampled, so those are left out."""
        caught = self.stock.numbers_caught()
        sampled = (self.stock.values("discard_numbers") > 0).any(axis=1, keepdims=True)
        return np.where(np.logical_or.accumulate(sampled), caught, np.nan) if sampled.any() else caught

    def _has_numbers_caught(self) -> bool:
        caught = self.stock.tables.get("catch_numbers")
        return caught is not None and not are_proportions(caught)

    def _in_tables_unit(self, series: Series, gaps: Gaps) -> tuple[Gaps, str]:
        factor = 1.0 if series.has_unit or series.kind in ("mean_f", "discards") else gaps.thousands
        return gaps.rescaled(factor), "" if factor == 1 else f", multiplied by {factor:,g}"

    def _compare_numbers_caught(self, published: list[Series]) -> list[Comparison]:
        if not self._has_numbers_caught():
            return []
        stock, table = self.stock, self.stock.tables["catch_numbers"]
        reported = stock.values("catch_numbers")
        expected = np.where(np.isfinite(reported), self._expected_catch(), 0.0).sum(axis=1)
        totals, left_out = _without_placeholders(stock.years, np.nansum(reported, axis=1))
        gaps = gaps_between(stock.years, expected, totals)
        if gaps is None:
            return []
        cause = None if _agree("catch_numbers", gaps) else self.causes.of_catch("catch_numbers", gaps)
        comparison = _comparison("catch_numbers", table.source, gaps, left_out, cause)
        if cause is not None and (fitted := self._fitted_catch(published)):
            reason = f"the assessment's own catch in {fitted.source} departs from the reported one, as the tables do"
            return [replace(comparison, status="explained", cause=reason)]
        by_pope = np.where(np.isfinite(reported), stock.numbers_caught_at_midyear(), 0.0).sum(axis=1)
        pope_gaps = gaps_between(stock.years, by_pope, totals)
        if cause is not None and pope_gaps and pope_gaps.typical <= TOLERANCE / 3:
            reason = (
                "the tables do give these catches if all are taken at midyear (Pope's approximation, as in XSA). The "
                "model fishes all year, and so catches more at the same F"
            )
            return [replace(comparison, status="explained", cause=reason)]
        return [comparison]

    def _fitted_catch(self, published: list[Series]) -> Series | None:
        """A published catch that N and F reproduce in every year, and that is therefore the assessment's estimate."""
        catch = self.stock.catch(self.stock.numbers_caught())
        for series in published:
            gaps = gaps_between(self.stock.years, catch, series.at(self.stock.years))
            if series.kind in ("catch", "landings") and gaps and gaps.agree:
                return series
        return None


def _without_placeholders(years: Ints, catches: Floats) -> tuple[Floats, str]:
    """Some files write a value such as 0.001 for a catch that is missing. Also returns a remark that says so."""
    positive = catches > 0
    if not positive.any():
        return catches, ""
    is_placeholder = positive & (catches < PLACEHOLDER * np.median(catches[positive]))
    if not is_placeholder.any():
        return catches, ""
    remark = f", without {is_placeholder.sum()} of the years {span(years[is_placeholder])}, whose values are all but 0"
    return np.where(is_placeholder, np.nan, catches), remark


def _beside_others(comparison: Comparison, comparisons: list[Comparison]) -> Comparison:
    """Where another file's series of the same kind agrees, it is this series that is in doubt."""
    agreeing = [one.source for one in comparisons if one.name == comparison.name and one.status == "passed"]
    if comparison.status != "failed" or not agreeing:
        return comparison
    cause = f"the series is of another run or definition, since the tables do agree with {agreeing[0]}"
    return replace(comparison, cause=cause, flags="")


def _agree(kind: str, gaps: Gaps) -> bool:
    """Most assessments fit the catches with an error, so there the median gap counts, and not each year's."""
    if kind in _CATCHES:
        return abs(gaps.bias) <= TOLERANCE and gaps.typical <= _CATCH_SCATTER
    return gaps.agree


def _comparison(kind: str, source: str, gaps: Gaps, remark: str, cause: Cause | None) -> Comparison:
    """`cause` is None if the two agree."""
    subject = f"{capital(LABELS[kind])}, {span(gaps.years)}, against {source}{remark}"
    error = abs(gaps.bias) if kind in _CATCHES and gaps.typical <= _CATCH_SCATTER else gaps.largest
    if gaps.agree:
        return Comparison(kind, "passed", f"{subject}: within {percent(gaps.largest)} in every year.", error, source)
    at = int(np.abs(gaps.relative).argmax())
    values = f"{readable(float(gaps.computed[at]), 4)} against {readable(float(gaps.published[at]), 4)}"
    worst = f"the largest gap is {percent(gaps.largest)}, in {gaps.years[at]} ({values})"
    if cause is None:
        detail = f"{subject}: within {percent(gaps.bias)} in the median; {worst}, as catches are fitted with an error."
        return Comparison(kind, "passed", detail, error, source)
    if abs(gaps.bias) > TOLERANCE:
        size = f"the tables give typically {percent(gaps.bias)} {'more' if gaps.bias > 0 else 'less'}"
    else:
        size = f"over 3% apart in {len(gaps.years_apart)} of {len(gaps.years)} years"
    return Comparison(kind, "failed", f"{subject}: {size}; {worst}.", error, source, cause.text, cause.flags)
