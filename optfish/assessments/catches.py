"""Sorts out an assessment's numbers caught, landed and discarded."""

import numpy as np

from ..errors import InputError
from .notes import Notes, file_flag
from .yearly import COUNTS, Yearly

_LONGEST_FISH = 3000  # in mm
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
        caught = landed.holding(landed.values + np.nan_to_num(discarded.at(landed.years, landed.ages)))
    elif caught and discarded:
        kept = caught.values - np.nan_to_num(discarded.at(caught.years, caught.ages))
        landed = caught.holding(np.maximum(kept, 0.0))
    if caught and landed and "landed_fraction" not in tables:
        tables["landed_fraction"] = _fraction_landed(landed, caught)
    if known := caught or landed:
        tables["catch_numbers"] = known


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
