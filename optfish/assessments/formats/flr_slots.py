"""The slots of FLR's FLStock, whether they come from an R file or from a long table."""

import re
from dataclasses import replace

import numpy as np

from optfish.assessments.record import Assessment, Series, SeriesKind
from optfish.assessments.yearly import COUNTS, WEIGHTS, Yearly
from optfish.common.errors import InputError

BY_AGE = {
    "stock.n": "numbers",
    "harvest": "fishing_mortality",
    "m": "natural_mortality",
    "mat": "maturity",
    "stock.wt": "weight",
    "harvest.spwn": "f_before_spawning",
    "m.spwn": "m_before_spawning",
    "catch.n": "catch_numbers",
    "catch.wt": "catch_weight",
    "landings.n": "landings_numbers",
    "landings.wt": "landings_weight",
    "discards.n": "discard_numbers",
    "discards.wt": "discard_weight",
}
TOTALS: dict[str, SeriesKind] = {"catch": "catch", "landings": "landings", "stock": "total_biomass"}
# The dimensions after age and year: what they are called in messages, and the function of FLR that removes each.
OTHER_DIMENSIONS = {
    "unit": ("units (such as sexes)", "simplify()"),
    "season": ("seasons", "simplify()"),
    "area": ("areas", "simplify()"),
    "iter": ("iterations", "qapply(stock, iterMedians)"),
}
_MILLIONS = re.compile(r"millions?|10 ?\^ ?6|1e\+?0?6|1000000")


def refuse_several(dimension: str, count: int, source: str) -> None:
    if count > 1:
        plural, remedy = OTHER_DIMENSIONS[dimension]
        raise InputError(
            f"{source} has {count} {plural}, and optfish models one. Combine them in FLR first, as with {remedy}."
        )


def assessment_of(slots: dict[str, Yearly], source: str) -> Assessment:
    """The title of each slot is its `units`. A total has one column."""
    filled = {slot: table for slot, table in slots.items() if not np.isnan(table.values).all()}
    if "harvest" in slots and "harvest" not in filled:
        raise InputError(
            f"{source} has no F: its slot 'harvest' is empty. Save the stock with its fit, as stock + fit."
        )
    if "harvest" in filled and filled["harvest"].title.strip().lower() == "hr":
        raise InputError(f"{source} holds harvest rates (units 'hr'), and optfish needs F. Convert them in FLR first.")
    assessment = Assessment()
    for slot, table in filled.items():
        if slot in TOTALS:
            assessment.published.append(Series(TOTALS[slot], table.source, table.years, table.values[:, 0]))
        elif (table.values > 0).any() or BY_AGE[slot] not in (*COUNTS, *WEIGHTS):  # unused slots are often all 0
            assessment.tables[BY_AGE[slot]] = replace(table, title=_trusted_unit(BY_AGE[slot], table.title))
    return assessment


def _trusted_unit(quantity: str, units: str) -> str:
    """Units are free text, and are often left at a default. So the size of the values decides, except for millions."""
    return "millions" if quantity in COUNTS and _MILLIONS.fullmatch(units.strip().lower()) else ""
