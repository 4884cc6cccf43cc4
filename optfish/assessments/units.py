"""Brings an assessment's tables to kilograms, thousands of fish, and shares from 0 to 1."""

import re

import numpy as np

from ..errors import InputError
from .yearly import COUNTS, SHARES, WEIGHTS, Yearly

THOUSANDS = {"fish": 1e-3, "thousands": 1.0, "millions": 1e3}
_GRAMS, _KILOGRAMS = re.compile(r"\bgram|\bg\b|\bgr\b"), re.compile(r"kilo|\bkg")
_HEAVY, _TOO_HEAVY = 100.0, 1000.0  # kg


def in_standard_units(
    tables: dict[str, Yearly], weight_unit: str | None, numbers_unit: str | None, say: list[str]
) -> None:
    _in_thousands(tables, numbers_unit, say)
    _without_padding(tables, say)
    _landings_apart(tables, say)
    grams = _in_grams(tables, weight_unit)
    for name in grams:
        tables[name] = tables[name].holding(tables[name].values / 1000)
    say.append(
        f"Weights: {', '.join(grams)} read as grams, and turned into kg (--weight-unit)"
        if grams
        else "Weights: read as kg (--weight-unit)"
    )
    for name in filter(tables.__contains__, SHARES):
        table, most = tables[name], _largest(tables[name])
        if name == "maturity" and 50 <= most <= 100:
            say.append(f"maturity: read as percentages, since it reaches {most:g}")
            table, most = table.holding(table.values / 100), most / 100
        if most > 1.02:
            year, age = np.unravel_index(np.nanargmax(table.values), table.values.shape)
            raise InputError(
                f"{table.source} gives {name} {most:g} for age {table.ages[age]} in {table.years[year]}. It is a "
                f"share, from 0 to 1. Mend it, or name another file with --file {name}=FILE."
            )
        tables[name] = table.holding(np.minimum(table.values, 1.0))


def _in_thousands(tables: dict[str, Yearly], unit: str | None, say: list[str]) -> None:
    """As told, or as each table's title says. VPA programs write 10**-4 for numbers in tens of thousands."""
    if "landed_fraction" in tables and _largest(tables["landed_fraction"]) > 100:
        tables["landings_numbers"] = table = tables.pop("landed_fraction")
        say.append(f"{table.source} holds numbers landed, not fractions, so it is divided by the catch")
    say.append(f"Numbers: read as {unit or 'thousands'}, and biomass is in tonnes (--numbers-unit)")
    for name in filter(tables.__contains__, COUNTS):
        title = tables[name].title[:500].lower()
        power = re.search(r"\b10 ?(?:\*\*|\^) ?-?(\d)\b", title)
        titled = 10.0 ** (int(power[1]) - 3) if power else 1e3 if "million" in title else 1.0
        factor = THOUSANDS[unit] if unit else titled
        tables[name] = tables[name].holding(tables[name].values * factor)
        say += [f"{name}: read in units of {1000 * factor:,.0f} fish instead, as its title says"] * (
            not unit and factor != 1
        )


def _without_padding(tables: dict[str, Yearly], say: list[str]) -> None:
    """A year of nothing but zeros was not filled in. Nor was an oldest age that alone is never fished."""
    for name in filter(tables.__contains__, ("natural_mortality", "maturity", "landed_fraction", "landings_numbers")):
        table = tables[name]
        empty = ~(table.values > 0).any(axis=1) & (table.values == 0).any(axis=1)
        if empty.any() and (table.values > 0).any():
            tables[name] = table.holding(np.where(empty[:, None], np.nan, table.values))
            say.append(f"{name}: only zeros in {', '.join(map(str, table.years[empty]))}, taken as missing")
    fishing, numbers = tables.get("fishing_mortality"), tables.get("numbers")
    if fishing and numbers and len(fishing.ages) > 1 and (numbers.at(numbers.years, fishing.ages[-1:]) > 0).any():
        fished = (fishing.values[:, -2:] > 0).sum(axis=0)
        if fished[0] and not fished[1] and len(fishing.years) > 1:
            tables["fishing_mortality"] = fishing.holding(
                np.column_stack([fishing.values[:, :-1], fishing.values[:, -2]])
            )
            say.append(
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
    with np.errstate(all="ignore"):
        heaviest = float(np.median(np.nan_to_num(main.values).max(axis=1)))
    title = " ".join(table.title[:500].lower() for table in weights.values())
    if _KILOGRAMS.search(title) and not _GRAMS.search(title) and _HEAVY < heaviest < _TOO_HEAVY:
        raise InputError(
            f"{main.source} has fish of {heaviest:g}, which looks like grams, yet a title says kilograms. Say which, "
            "with --weight-unit g or --weight-unit kg."
        )
    said = _GRAMS.search(title) and not _KILOGRAMS.search(title) and heaviest > 3
    return list(weights) if said or heaviest > _HEAVY else []


def _ratio(table: Yearly, other: Yearly) -> float:
    theirs = other.at(table.years, table.ages, nearest=True)
    both = (table.values > 0) & (theirs > 1e-30)
    return float(np.median(table.values[both] / theirs[both])) if both.any() else 1.0


def _landings_apart(tables: dict[str, Yearly], say: list[str]) -> None:
    """Leaves the numbers caught and the fraction of them landed, from whichever of these and the discards there are."""
    caught, landed, dumped = (tables.get(name) for name in COUNTS[1:])
    if caught and dumped and not landed and _are_landings(caught, dumped):
        landed, caught = caught, None
        if "catch_weight" in tables:
            tables.setdefault("landings_weight", tables.pop("catch_weight"))
        say.append(f"{landed.source} is taken as the landings, beside the discards (--file landings_numbers=FILE)")
    if landed and dumped:
        caught = landed.holding(landed.values + np.nan_to_num(dumped.at(landed.years, landed.ages)))
    elif caught and dumped:
        landed = caught.holding(np.maximum(caught.values - np.nan_to_num(dumped.at(caught.years, caught.ages)), 0.0))
    if caught and landed and "landed_fraction" not in tables:
        total = caught.at(landed.years, landed.ages)
        tables["landed_fraction"] = landed.holding(
            np.divide(landed.values, total, np.full_like(total, np.nan), where=total > 1e-30)
        )
    if known := caught or landed:
        tables["catch_numbers"] = known


def _are_landings(caught: Yearly, dumped: Yearly) -> bool:
    """In the classic format the file of the catch holds the landings, once discards have a file of their own."""
    title = caught.title[:500].lower()
    return bool((dumped.at(caught.years, caught.ages) > 1.001 * caught.values).any()) or (
        "landing" in title and "total" not in title
    )
