"""Brings an assessment's tables to kilograms, thousands of fish and shares, by what they themselves show."""

import re
from dataclasses import dataclass

import numpy as np

from optfish.common.errors import InputError

from .catches import separate_landings
from .notes import Notes, file_flag
from .record import NumbersUnit, WeightUnit
from .yearly import COUNTS, NEEDED, SHARES, WEIGHTS, Yearly

THOUSANDS: dict[NumbersUnit, float] = {"fish": 1e-3, "thousands": 1.0, "millions": 1e3}
_GRAMS, _KILOGRAMS = re.compile(r"\bgram|\bg\b|\bgr\b"), re.compile(r"kilo|\bkg")
_HEAVY, _TOO_HEAVY = 100.0, 1000.0  # kg


@dataclass
class Units:
    """How the tables were read. A unit that is not stated is a guess, which published results may overturn."""

    numbers: float  # thousands of fish in one unit of the stock's numbers
    numbers_are_stated: bool
    in_grams: list[str]  # the tables of weights that are
    weights_are_stated: bool

    def say(self, notes: Notes) -> None:
        names = {size: name for name, size in THOUSANDS.items()}
        unit = names.get(self.numbers, f"units of {1000 * self.numbers:,.0f} fish")
        notes.say(f"Numbers: read as {unit}, and biomass is in tonnes (--numbers-unit)")
        if self.in_grams:
            notes.say(f"Weights: {', '.join(self.in_grams)} read as grams, and turned into kg (--weight-unit)")
        else:
            notes.say("Weights: read as kg (--weight-unit)")


def in_standard_units(
    tables: dict[str, Yearly], weight_unit: WeightUnit | None, numbers_unit: NumbersUnit | None, notes: Notes
) -> Units:
    if "landed_fraction" in tables and _largest(tables["landed_fraction"]) > 100:
        tables["landings_numbers"] = table = tables.pop("landed_fraction")
        notes.say(f"{table.source} holds numbers landed, not fractions, so it is divided by the catch")
    stated = {
        name: THOUSANDS[numbers_unit] if numbers_unit else _titled_unit(tables[name])
        for name in COUNTS
        if name in tables
    }
    for name, size in stated.items():
        tables[name] = tables[name].holding(tables[name].values * (size or 1.0))
        if size not in (None, 1.0) and size and not numbers_unit:
            notes.say(f"{name}: read in units of {1000 * size:,.0f} fish, as its title says")
    _without_padding(tables, notes)
    separate_landings(tables, notes)
    in_grams = _in_grams(tables, weight_unit)
    for name in in_grams:
        tables[name] = tables[name].holding(tables[name].values / 1000)
    for name in filter(tables.__contains__, SHARES):
        tables[name] = _as_shares(name, tables[name], notes)
    titles = " ".join(tables[name].title[:500].lower() for name in WEIGHTS if name in tables)
    size = THOUSANDS[numbers_unit] if numbers_unit else stated.get("numbers")
    return Units(size or 1.0, size is not None, in_grams, bool(weight_unit or in_grams or _KILOGRAMS.search(titles)))


def _titled_unit(table: Yearly) -> float | None:
    """In thousands. VPA programs write 10**-4 for numbers in tens of thousands."""
    title = table.title[:500].lower()
    if power := re.search(r"\b10 ?(?:\*\*|\^) ?-?(\d)\b", title):
        return float(10.0 ** (int(power[1]) - 3))
    if "million" in title:
        return 1e3
    return 1.0 if "thousand" in title else None


def _as_shares(name: str, table: Yearly, notes: Notes) -> Yearly:
    most = _largest(table)
    if name == "maturity" and 50 <= most <= 100:
        notes.say(f"maturity: read as percentages, since it reaches {most:g}")
        table, most = table.holding(table.values / 100), most / 100
    if most > 1.02:
        year, age = np.unravel_index(np.nanargmax(table.values), table.values.shape)
        when = f" in {table.years[year]}" if table.years[year] else ""
        otherwise = "" if name in NEEDED else f", or leave it out with {file_flag(name, 'none')}"
        raise InputError(
            f"{table.source} gives {name} {most:g} for age {table.ages[age]}{when}. It is a share, from 0 to 1. Mend "
            f"it{otherwise}."
        )
    return table.holding(np.minimum(table.values, 1.0))


def _without_padding(tables: dict[str, Yearly], notes: Notes) -> None:
    """A year of nothing but zeros was not filled in. Nor was an oldest age that alone is never fished."""
    for name in filter(tables.__contains__, ("natural_mortality", "maturity", "landed_fraction", "landings_numbers")):
        table = tables[name]
        empty = ~(table.values > 0).any(axis=1) & (table.values == 0).any(axis=1)
        if empty.any() and (table.values > 0).any():
            tables[name] = table.holding(np.where(empty[:, None], np.nan, table.values))
            notes.say(f"{name}: only zeros in {', '.join(map(str, table.years[empty]))}, taken as missing")
    fishing, numbers = tables.get("fishing_mortality"), tables.get("numbers")
    if fishing and numbers and len(fishing.ages) > 1 and (numbers.at(numbers.years, fishing.ages[-1:]) > 0).any():
        years_fished = (fishing.values[:, -2:] > 0).sum(axis=0)
        if years_fished[0] and not years_fished[1] and len(fishing.years) > 1:
            tables["fishing_mortality"] = fishing.holding(
                np.column_stack([fishing.values[:, :-1], fishing.values[:, -2]])
            )
            notes.say(
                f"fishing_mortality: age {fishing.ages[-1]} has none in any year, so that of the age before serves"
            )


def _largest(table: Yearly) -> float:
    return float(np.nan_to_num(table.values).max())


def _in_grams(tables: dict[str, Yearly], unit: str | None) -> list[str]:
    """Each table for itself: by its title, by its size, or by being some thousand times another."""
    weights = {name: tables[name] for name in WEIGHTS if name in tables and _largest(tables[name]) > 0}
    heavier = {name for name, table in weights.items() for other in weights.values() if _ratio(table, other) > 100}
    if heavier:
        return [name for name in weights if name in heavier]
    if unit is not None or not weights:
        return list(weights) if unit == "g" else []
    main = next(iter(weights.values()))
    heaviest = float(np.median(np.nan_to_num(main.values).max(axis=1)))
    title = " ".join(table.title[:500].lower() for table in weights.values())
    if _KILOGRAMS.search(title) and not _GRAMS.search(title) and _HEAVY < heaviest < _TOO_HEAVY:
        raise InputError(
            f"{main.source} has fish of {heaviest:g}, which looks like grams, yet a title says kilograms. Say which, "
            "with --weight-unit g or --weight-unit kg."
        )
    titled_grams = _GRAMS.search(title) and not _KILOGRAMS.search(title) and heaviest > 3
    return list(weights) if titled_grams or heaviest > _HEAVY else []


def _ratio(table: Yearly, other: Yearly) -> float:
    theirs = other.at(table.years, table.ages, nearest=True)
    both = (table.values > 0) & (theirs > 1e-30)
    return float(np.median(table.values[both] / theirs[both])) if both.any() else 1.0
