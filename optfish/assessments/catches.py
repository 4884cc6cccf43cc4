"""Sorts out an assessment's numbers caught, landed and discarded."""

from dataclasses import replace

import numpy as np

from optfish.common.errors import InputError

from .notes import Notes, file_flag
from .yearly import COUNTS, Yearly, span

PLACEHOLDER = 1e-4  # a year's catch below this share of the median stands for a missing one
_LONGEST_FISH = 3000  # in mm
_OTHER_UNIT = 100  # a catch this many times the landings and discards is counted in another unit
_ROUNDING = 0.02  # by this share of the whole catch, rounded landings may exceed it


def are_lengths(table: Yearly) -> bool:
    """The name latage serves both for landings and for lengths at age. Only lengths rise up to the oldest ages."""
    values = np.where(table.values > 0, table.values, np.nan)
    growth = np.diff(values, axis=1)
    known = np.isfinite(growth)
    if not known.any() or np.nanmax(values) > _LONGEST_FISH:
        return False
    older = known & (np.arange(growth.shape[1]) >= growth.shape[1] // 2)
    return bool((growth[known] > 0).mean() > 0.75 and (not older.any() or (growth[older] > 0).mean() > 0.6))


def are_proportions(table: Yearly) -> bool:
    """Whether each year's values sum to 1, as an age composition does."""
    totals = np.nansum(table.values, axis=1)
    return bool(np.isclose(totals[totals > 0], 1, atol=0.02).all())


def separate_landings(tables: dict[str, Yearly], notes: Notes) -> None:
    """Leaves the numbers caught and the fraction of them landed, from whichever of these and the discards there are."""
    caught, landed, discarded = (tables.get(name) for name in COUNTS[1:])
    if caught and discarded and not landed and _are_landings(caught, discarded):
        landed, caught = caught, None
        if "catch_weight" in tables:
            tables.setdefault("landings_weight", tables.pop("catch_weight"))
        notes.say(f"{landed.source} is taken as the landings, beside the discards (--file landings_numbers=FILE)")
    if landed and discarded:
        if caught and _are_same(caught, landed) and _are_same(caught, discarded):
            _fraction_from_weights(tables, notes)
        else:
            caught = _whole_catch(caught, landed, discarded, notes)
    elif caught and discarded:
        kept = caught.values - np.nan_to_num(discarded.at(caught.years, caught.ages))
        landed = caught.holding(np.maximum(kept, 0.0))
    if caught and landed and "landed_fraction" not in tables:
        tables["landed_fraction"] = _fraction_landed(landed, caught)
    if known := caught or landed:
        tables["catch_numbers"] = known


def _are_same(table: Yearly, other: Yearly) -> bool:
    """Apart from rounding, in the years and ages that both have."""
    theirs = other.at(table.years, table.ages)
    shared = table.values[np.isfinite(theirs)]
    return bool(np.nansum(np.abs(table.values - theirs)) < _ROUNDING * np.nansum(shared))


def _whole_catch(caught: Yearly | None, landed: Yearly, discarded: Yearly, notes: Notes) -> Yearly:
    """Landings plus discards; but the stated catch in the years in which they do not add up to it."""
    summed = landed.values + np.nan_to_num(discarded.at(landed.years, landed.ages))
    if caught is None or (_are_same(caught, landed) and _are_landings(caught, discarded)):
        return landed.holding(summed)
    stated = caught.at(landed.years, landed.ages)
    totals = np.nansum(stated, axis=1)
    has_catch = totals > PLACEHOLDER * np.median(totals)
    differs = has_catch & (np.nansum(np.abs(summed - stated), axis=1) > _ROUNDING * totals)
    if not differs.any():
        return landed.holding(summed)
    holds_landings = np.nansum((landed.values - stated).clip(min=0), axis=1) <= _ROUNDING * totals
    has_same_unit = np.nansum(totals) < _OTHER_UNIT * np.nansum(summed)
    replaced = differs & holds_landings & has_same_unit
    gap = f"{landed.source} and {discarded.source} do not add up to {caught.source}"
    if replaced.any():
        notes.warn(
            f"{gap} in {replaced.sum()} of the years {span(landed.years[replaced])}. There the landed fraction is the "
            "landings over the catch, and the numbers discarded are not used."
        )
    if (kept := differs & ~replaced).any():
        notes.warn(
            f"{gap} in {kept.sum()} of the years {span(landed.years[kept])}, where that catch is below the landings or "
            "in another unit. There their sum is taken as the catch."
        )
    whole = np.where(replaced[:, None] & np.isfinite(stated), stated, summed)
    return (replace(landed, source=caught.source) if replaced.any() else landed).holding(whole)


def _fraction_from_weights(tables: dict[str, Yearly], notes: Notes) -> None:
    """For landings and discards that are both copies of the catch, and so say nothing of the fraction landed, p.

    The mean weights still do: catch weight = p x landings weight + (1 - p) x discard weight.
    """
    if "landed_fraction" in tables:
        return
    copies = f"{tables['landings_numbers'].source} and {tables['discard_numbers'].source} both repeat the catch"
    remedy = "If that is wrong, give --value landed_fraction=X, with a value for each age."
    if not {"catch_weight", "landings_weight", "discard_weight"} <= tables.keys():
        notes.warn(f"{copies}, so all of it is taken as landed. {remedy}")
        return
    caught = tables["catch_weight"]
    landed, discarded = (tables[name].at(caught.years, caught.ages) for name in ("landings_weight", "discard_weight"))
    is_telling = (discarded > 0) & (landed > discarded)
    fraction = np.divide(caught.values - discarded, landed - discarded, np.ones_like(landed), where=is_telling)
    tables["landed_fraction"] = caught.holding(fraction.clip(0, 1))
    notes.warn(
        f"{copies}, so the landed fraction is worked out from the mean weights of the catch, the landings and the "
        f"discards. {remedy}"
    )


def _fraction_landed(landed: Yearly, caught: Yearly) -> Yearly:
    total = caught.at(landed.years, landed.ages)
    excess = np.nan_to_num(landed.values - total).clip(min=0)
    if excess.sum() > _ROUNDING * np.nansum(total):
        year, age = np.unravel_index(excess.argmax(), excess.shape)
        raise InputError(
            f"{landed.source} has more fish landed than {caught.source} has caught: {landed.values[year, age]:g} "
            f"against {total[year, age]:g} for age {landed.ages[age]} in {landed.years[year]}. Mend it; or if it holds "
            f"something else, leave it out with {file_flag('landings_numbers', 'none')}."
        )
    fraction = np.divide(landed.values, total, np.full_like(total, np.nan), where=total > 1e-30)
    return landed.holding(np.minimum(fraction, 1.0))


def _are_landings(caught: Yearly, discarded: Yearly) -> bool:
    """In the classic format the file of the catch holds the landings, once discards have a file of their own."""
    title = caught.title[:500].lower()
    more_discarded = (discarded.at(caught.years, caught.ages) > 1.001 * caught.values).any()
    return bool(more_discarded) or ("landing" in title and "total" not in title)
