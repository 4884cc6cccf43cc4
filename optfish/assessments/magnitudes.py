"""Finds the units that the tables do not state, from the size of the assessment's published results.

A gap of 1000 times can lie in the numbers, in the weights, or in the published series. Each way of reading the tables
gets points for all that would be unusual about it, and the reading with the fewest is taken. The points are a judgement
of how often each unit is met with; only their order matters.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .catches import are_proportions
from .gaps import gaps_between
from .notes import Notes
from .recomputed import Recomputed
from .record import Series
from .units import THOUSANDS, Units
from .yearly import WEIGHTS, Yearly

SMALLEST_STOCK, SMALL_STOCK, LARGEST_STOCK = 20.0, 500.0, 5e7  # tonnes
_OTHER_UNIT_IN_TABLES = 10
_AGAINST_A_STATED_UNIT = 50
_IMPLAUSIBLE_STOCK, _UNUSUALLY_SMALL_STOCK = 30, 8
_BIOMASS_IN_THOUSAND_TONNES, _BIOMASS_IN_KG = 4, 25
_RECRUITS_IN_ANOTHER_UNIT = 2
_CATCH_IN_ANOTHER_UNIT = 12
_HEAVY_AND_SHORT_LIVED = 5  # a fish of several kg whose adults have a natural mortality over 0.5


class _Reading(NamedTuple):
    numbers: float  # factors on the tables as they were read
    weights: float


class _Evidence(NamedTuple):
    thousands: float  # the power of 1000 by which the tables exceed a published series
    series: Series


@dataclass
class _Sizes:
    biomass: list[_Evidence]
    recruits: list[_Evidence]
    catch: float | None  # the power of 1000 by which the catch that N and F imply exceeds the table of catches
    stock: float  # in tonnes
    heaviest: float
    adult_mortality: float


def settle_units(tables: dict[str, Yearly], published: list[Series], units: Units, notes: Notes) -> float:
    """Rescales the tables if the evidence is against their usual units. Returns the factor on numbers."""
    if "numbers" not in tables:
        return 1.0
    sizes = _sizes(tables, published)
    conflicts = [one for one in (*sizes.biomass, *sizes.recruits) if one.thousands != 1]
    if not conflicts and sizes.catch in (None, 1):
        return 1.0
    numbers = [1.0] if units.numbers_are_stated else [1.0, 1e3, 1e-3]
    weights = [1.0] if units.weights_are_stated or sizes.heaviest < 1 else [1.0, 1e-3]
    best = min((_Reading(n, w) for w in weights for n in numbers), key=lambda reading: _points(reading, sizes))
    if sizes.catch is not None and not np.isclose(factor := sizes.catch * best.numbers, 1):
        caught = tables["catch_numbers"]
        if best.numbers == 1:
            _warn_of_catch_unit(caught.source, factor, units, notes)
        tables["catch_numbers"] = caught.holding(caught.values * factor)
    if best == (1, 1):
        return 1.0
    tables["numbers"] = tables["numbers"].holding(tables["numbers"].values * best.numbers)
    units.numbers *= best.numbers
    if best.weights != 1:
        units.in_grams = [name for name in WEIGHTS if name in tables]
        tables |= {name: tables[name].holding(tables[name].values / 1000) for name in units.in_grams}
    _say_why(best, sizes, conflicts, tables, notes)
    return best.numbers


def _warn_of_catch_unit(source: str, factor: float, units: Units, notes: Notes) -> None:
    other = next((name for name, size in THOUSANDS.items() if np.isclose(size, units.numbers / factor)), None)
    otherwise = f" If it is the stock's numbers that are in another unit, give --numbers-unit {other}." if other else ""
    notes.warn(
        f"{source} is {max(factor, 1 / factor):,g} times off the catch that N and F imply, and is taken to be in a "
        "unit "
        f"of its own.{otherwise if not units.numbers_are_stated else ''}"
    )


def _sizes(tables: dict[str, Yearly], published: list[Series]) -> _Sizes:
    stock = Recomputed(tables)
    caught, biomass = stock.numbers_caught(), stock.total_biomass()
    computed = {"ssb": stock.ssb(), "total_biomass": biomass, "recruits": stock.values("numbers")[:, 0]}
    computed |= {"catch": stock.catch(caught), "landings": stock.landings(caught)}
    evidence = [
        _Evidence(gaps.thousands, series)
        for series in published
        if series.kind in computed
        and (gaps := gaps_between(stock.years, computed[series.kind], series.at(stock.years)))
    ]
    catch = None
    if "catch_numbers" in tables and not are_proportions(tables["catch_numbers"]):
        reported = np.nansum(stock.values("catch_numbers"), axis=1)
        catch = gaps.thousands if (gaps := gaps_between(stock.years, caught.sum(axis=1), reported)) else None
    return _Sizes(
        biomass=[one for one in evidence if one.series.kind != "recruits"],
        recruits=[one for one in evidence if one.series.kind == "recruits"],
        catch=catch,
        stock=float(np.median(biomass[biomass > 0])) if (biomass > 0).any() else np.nan,
        heaviest=float(np.nan_to_num(tables["weight"].values).max()),
        adult_mortality=float(np.median(np.nan_to_num(tables["natural_mortality"].values[:, -1]))),
    )


def _points(reading: _Reading, sizes: _Sizes) -> float:
    points = _OTHER_UNIT_IN_TABLES * sum(factor != 1 for factor in reading)
    on_biomass = reading.numbers * reading.weights
    if sizes.stock * on_biomass < SMALLEST_STOCK or sizes.stock * on_biomass > LARGEST_STOCK:
        points += _IMPLAUSIBLE_STOCK
    elif sizes.stock * on_biomass < SMALL_STOCK:
        points += _UNUSUALLY_SMALL_STOCK
    if sizes.heaviest * reading.weights > 3 and sizes.adult_mortality > 0.5:
        points += _HEAVY_AND_SHORT_LIVED
    if sizes.catch is not None and not np.isclose(sizes.catch, [1, 1 / reading.numbers]).any():
        points += _CATCH_IN_ANOTHER_UNIT
    of_biomass = [_points_of_series(one, on_biomass) for one in sizes.biomass]
    of_recruits = [_points_of_series(one, reading.numbers) for one in sizes.recruits]
    return points + sum(float(np.mean(group)) for group in (of_biomass, of_recruits) if group)


def _points_of_series(evidence: _Evidence, factor: float) -> float:
    left = evidence.thousands * factor
    if np.isclose(left, 1):
        return 0
    if evidence.series.has_unit:
        return _AGAINST_A_STATED_UNIT
    if evidence.series.kind == "recruits":
        return _RECRUITS_IN_ANOTHER_UNIT
    return _BIOMASS_IN_THOUSAND_TONNES if np.isclose(left, 1000) else _BIOMASS_IN_KG


def _say_why(
    best: _Reading, sizes: _Sizes, conflicts: list[_Evidence], tables: dict[str, Yearly], notes: Notes
) -> None:
    changes = {1e3: ["numbers as millions"], 1e-3: ["numbers as single fish"]}.get(best.numbers, [])
    changes += ["weights as grams"] if best.weights != 1 else []
    source = conflicts[0].series.source if conflicts else tables["catch_numbers"].source
    reason = f"In thousands of fish and kg, the tables would be 1000 times off {source}, so {' and '.join(changes)}"
    reason = reason.replace(" as ", " are read as ", 1)
    if sizes.biomass:
        notes.say(f"{reason} (--numbers-unit, --weight-unit)")
    else:
        notes.warn(f"{reason}. No published biomass confirms that. If it is wrong, give --numbers-unit thousands.")
