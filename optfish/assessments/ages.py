"""Brings an assessment's tables to one range of ages, gathering older fish in the plus group."""

from collections.abc import Collection

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError

from .notes import Notes
from .yearly import COUNTS, NEEDED, WEIGHTS, Ints, Yearly, span

_OF_THE_CATCH = (*WEIGHTS[1:], "landed_fraction", *COUNTS[1:])


def stock_ages(
    tables: dict[str, Yearly],
    min_age: int | None = None,
    plus_group: int | None = None,
    given: Collection[str] = (),
    notes: Notes | None = None,
) -> Ints:
    """Those of N and F; without them, those that have a catch, or else a weight.

    The stock begins later if weight, maturity or M does, unless that quantity is among those `given` by a flag.
    """
    assessed = [tables[name] for name in ("fishing_mortality", "numbers") if name in tables]
    deciding = assessed or [tables[name] for name in ("catch_numbers", *WEIGHTS) if name in tables][:1]
    filled = [table.ages[(table.values > 0).any(axis=0)] for table in deciding]
    for table, ages_filled in zip(deciding, filled, strict=True):
        if not len(ages_filled):
            raise InputError(f"{table.source} holds only zeros. Name another file, with --file.")
    youngest, oldest = max(table.ages[0] for table in deciding), min(ages[-1] for ages in filled)
    if "numbers" in tables:  # the oldest fish may go unfished, and the youngest have no F
        youngest, oldest = tables["numbers"].ages[0], min(filled[-1][-1], deciding[0].ages[-1])
    first, last = youngest if min_age is None else min_age, oldest if plus_group is None else plus_group
    biology = [tables[name] for name in NEEDED[1:] if name in tables and name not in given]
    latest = max(biology, key=lambda table: table.ages[0], default=None)
    if latest is not None and first < latest.ages[0] < last:
        if min_age is not None:
            raise InputError(
                f"{latest.source} begins at age {latest.ages[0]}, and the stock at {first}. Set --min-age "
                f"{latest.ages[0]}."
            )
        first = latest.ages[0]
        if notes:
            notes.say(f"{latest.source} begins at age {first}, so the stock starts there, without the younger fish")
    if not youngest <= first < last <= (oldest if assessed else deciding[0].ages[-1]):
        example = f", as in --min-age {youngest} --plus-group {oldest}" if youngest < oldest else ""
        raise InputError(
            f"the ages would run from {first} to {last}, and {deciding[-1].source} has {youngest} to {oldest}. The "
            "stock "
            f"needs at least two of those{example}."
        )
    return np.arange(first, last + 1)


def at_ages(
    tables: dict[str, Yearly], ages: Ints, plus_group: bool, given: Collection[str], notes: Notes
) -> dict[str, Yearly]:
    """Numbers are summed. All else is averaged, by the numbers of the fish that it describes."""
    fitted, gathered = {}, dict[str, list[str]]()
    for name, table in tables.items():
        values = table.at(table.years, ages)
        if table.ages[0] >= ages[-1] and name in NEEDED and name not in given:
            raise InputError(
                f"{table.source} begins at age {table.ages[0]}, and the stock at {ages[0]}. Check its ages."
            )
        if table.ages[0] > ages[0] and name == "fishing_mortality":
            values[:, ages < table.ages[0]] = 0.0
            notes.say(f"{name}: 0 under age {table.ages[0]}, where {table.source} begins")
        if name == "fishing_mortality" and len(table.years) > 1:  # the youngest ages may have NA for want of any catch
            never_fished = np.logical_and.accumulate(np.isnan(values).all(axis=0))
            values[np.ix_(np.isfinite(values).any(axis=1), never_fished)] = 0.0
        if table.ages[-1] < ages[-1] and name not in COUNTS:
            values[:, ages > table.ages[-1]] = table.values[:, -1:]
            notes.say(f"{name}: age {table.ages[-1]} of {table.source} stands for ages up to {ages[-1]}")
        older = table.ages[table.ages >= ages[-1]]
        if plus_group and len(older) > 1 and table.ages[0] <= ages[-1]:
            values[:, -1], how = _gathered(name, tables, older)
            gathered.setdefault(f"Ages {span(older)} {how}", []).append(name)
        fitted[name] = table.holding(values, ages)
    for how, names in gathered.items():
        notes.say(f"{how}: {', '.join(names)}")
    return fitted


def _gathered(name: str, tables: dict[str, Yearly], older: Ints) -> tuple[Floats, str]:
    table = tables[name]
    values = table.at(table.years, older)
    known = values > 0 if name in WEIGHTS else np.isfinite(values)  # a weight of 0 means that none was measured
    if name in COUNTS:
        return np.where(known.any(axis=1), np.nansum(values, axis=1), np.nan), "summed"
    order = ("catch_numbers", "numbers") if name in _OF_THE_CATCH else ("numbers", "catch_numbers")
    counted = next((by for by in order if by in tables and tables[by].ages[-1] > older[0]), None)
    first = np.take_along_axis(values, known.argmax(axis=1)[:, None], 1)[:, 0]
    if counted is None:
        return first, f"taken as age {older[0]}, for want of numbers to average by"
    fish = np.nan_to_num(tables[counted].at(table.years, older, nearest=True)) * known
    if name in WEIGHTS[2:] and "landed_fraction" in tables:
        landed = np.nan_to_num(tables["landed_fraction"].at(table.years, older, nearest=True), nan=1.0)
        fish *= landed if name == "landings_weight" else 1 - landed
    totals = fish.sum(axis=1)
    means = np.divide((fish * np.nan_to_num(values)).sum(axis=1), totals, first, where=totals > 0)
    return means, f"averaged by {counted}"
