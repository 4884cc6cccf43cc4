"""The biology and the fishery on which a Stock Synthesis model bases its reference points."""

import re

import numpy as np

from optfish.assessments.yearly import Ints, Range
from optfish.common.arrays import Floats

from .grids import ratio, survivors
from .ss_pooling import Sexes, combine, share_caught
from .ss_population import Gear, Population
from .ss_report import Report

_PRINTED_DIGITS = 2e-5  # the relative rounding of the report's numbers
_LAST_YEARS = 12  # a range of years is taken to end among these


def benchmark_stock(report: Report, population: Population, stock: Sexes) -> tuple[Sexes, Range]:
    """One year, in which the fleets' F sums to 1; and the years that its biology averages."""
    years = population.years
    usual = _usual_years(report, years)
    biology_years = _stated_years(report, years, "bio") or _years_with_average(population, usual)
    biology, recent = _rows(biology_years, years), _rows(_stated_years(report, years, "relF") or usual, years)
    numbers, mortality, weight = (
        values[:, biology].mean(axis=1, keepdims=True)
        for values in (stock.numbers, stock.natural_mortality, stock.weight)
    )
    gear = population.benchmark_gear or Gear(
        *(values[:, :, recent].mean(axis=2, keepdims=True) for values in population.gear)
    )
    shares = _shares_in_yield_curve(report, population, gear, mortality)
    if shares is None:
        full_f = (stock.full_f[:, recent] if stock.full_f[:, recent].any() else stock.full_f).sum(axis=1)
        shares = full_f / full_f.sum()
    return combine(numbers, mortality, weight, shares[:, None, None, None] * gear.selectivity, gear), biology_years


def _rows(chosen: Range, years: Ints) -> slice:
    return slice(chosen[0] - int(years[0]), chosen[1] - int(years[0]) + 1)


def _within(first: str, last: str, years: Ints) -> Range | None:
    if not re.fullmatch(r"\d{1,4} \d{1,4}", f"{first} {last}", re.ASCII):
        return None
    return (int(first), int(last)) if years[0] <= int(first) <= int(last) <= years[-1] else None


def _stated_years(report: Report, years: Ints, what: str) -> Range | None:
    """Only the newest versions state them."""
    stated = dict(zip(report.setting("Benchmark_label"), report.setting("Benchmark_years"), strict=False))
    return _within(stated.get(f"beg_{what}", ""), stated.get(f"end_{what}", ""), years)


def _usual_years(report: Report, years: Ints) -> Range:
    """Those of the forecast's selectivity, or else the last."""
    forecast = re.search(r"With_MeanSel_From: (\d+) - (\d+)", report.text_of("AGE_SELEX", 2000))
    return (forecast and _within(forecast[1], forecast[2], years)) or (int(years[-1]), int(years[-1]))


def _years_with_average(population: Population, usual: Range) -> Range:
    """The report stores the average spawning output, which shows the years of the average if it varies."""
    by_year, stored, years = population.spawning_output, population.benchmark_spawning_output, population.years
    if stored is None:
        return usual
    ranges = [usual]
    ranges += [(first, last) for last in years[::-1][:_LAST_YEARS].tolist() for first in range(last, years[0] - 1, -1)]
    firsts, lasts = (np.array(ranges) - years[0]).T
    sums = np.vstack([np.zeros_like(stored), by_year.cumsum(axis=0)])
    means = (sums[lasts + 1] - sums[firsts]) / (lasts + 1 - firsts)[:, None]
    matches = np.abs(means - stored).max(axis=1) <= _PRINTED_DIGITS * stored.max()
    return ranges[int(matches.argmax())]  # the first that matches, or else the usual


def _shares_in_yield_curve(report: Report, population: Population, gear: Gear, mortality: Floats) -> Floats | None:
    """Each fleet's share of F, from its catch at the lightest fishing of the report's yield curve."""
    profile = report.find_section("SPR/YPR_Profile", "Fmult") if len(population.fleets) > 1 else None
    if profile is None:
        return None
    columns = [
        column
        for fleet in population.fleets
        for column in profile.columns
        if column.endswith(f"({fleet})Dead") or column == f"catch:_{fleet}"
    ]
    if len(columns) != len(population.fleets):
        return None
    fished = [row for row in profile.rows() if row.number("Fmult") > 0]
    if not fished:
        return None
    row = min(fished, key=lambda row: row.number("Fmult"))
    profile.check_lengths([row])
    catches, shares = np.array([row.number(column) for column in columns]), np.full(len(columns), 1 / len(columns))
    for _ in range(20):  # catches are nearly in proportion to F, so this settles quickly
        fishing = row.number("Fmult") * np.tensordot(shares, gear.selectivity, 1)
        numbers = population.virgin_recruits[:, None, None] * survivors(fishing + mortality)
        mean_numbers = numbers * ratio(share_caught(fishing, mortality), fishing, 0.0)
        shares = ratio(catches, (mean_numbers * gear.selectivity * gear.catch_weight).sum(axis=(1, 2, 3)), 0.0)
        shares = ratio(shares, shares.sum())
    return shares if (shares >= 0).all() else None
