"""Warns of what is allowed in a stock, but is more often a fault in the files."""

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.common.text import readable

from .magnitudes import LARGEST_STOCK, SMALL_STOCK
from .notes import Notes
from .recomputed import survival_gap
from .yearly import Ints, Yearly, span

_SURVIVAL_GAP = 0.1  # in yearly mortality. State-space models leave gaps in single years, but not in the median


def warn_of_odd_tables(tables: dict[str, Yearly], notes: Notes) -> None:
    for table in (tables[name] for name in ("numbers", "fishing_mortality") if name in tables):
        if len(absent := np.setdiff1d(np.arange(table.years[0], table.years[-1]), table.years)):
            notes.warn(f"{table.source} has no row for {_listed(absent)}.")
    numbers, fishing = tables.get("numbers"), tables["fishing_mortality"]
    has_years = numbers is not None and min(len(numbers.years), len(fishing.years)) > 1
    if numbers is not None and has_years and not 0 <= numbers.years[-1] - fishing.years[-1] <= 1:
        notes.warn(
            f"{numbers.source} ends in {numbers.years[-1]}, and {fishing.source} in {fishing.years[-1]}. Check that "
            "both are whole, and of the same run."
        )
    gap = survival_gap(tables)
    if numbers is not None and gap is not None and abs(gap) > _SURVIVAL_GAP:
        notes.warn(
            f"The year classes of {numbers.source} fall by a mortality that is typically {abs(gap):.2g} "
            f"{'above' if gap > 0 else 'below'} F + M. Either the assessment has further random deaths, which the "
            "model lacks, or the three tables are not of the same run, ages and years."
        )


def warn_of_odd_stock(ages: Ints, columns: dict[str, Floats], start: int | None, notes: Notes) -> None:
    if len(unfished := ages[_holes(columns["selectivity"])]):
        notes.warn(f"Age {_listed(unfished)} is never fished, though younger and older fish are. Check the table of F.")
    if len(immature := ages[_holes(np.append(columns["maturity"], 1.0))[:-1]]):
        notes.warn(f"Maturity is 0 at age {_listed(immature)}, though younger fish spawn. Check its table.")
    if columns["natural_mortality"].max() > 5:
        notes.warn(f"Natural mortality reaches {columns['natural_mortality'].max():g}. It must be a rate per year.")
    weight = columns["weight"]
    if len(leaps := ages[2:][(weight[2:] > 30 * weight[1:-1]) & (weight[1:-1] > 0) | (5 * weight[2:] < weight[1:-1])]):
        notes.warn(f"The weight of age {_listed(leaps)} is far from that of the age before. Check its table.")
    if (numbers := columns.get("numbers")) is None:
        return
    when = f" of {start}" if start else ""
    if numbers[-1] == 0:
        notes.warn(f"The oldest age, or plus group, is empty in the numbers{when}. Check that row.")
    if len(empty := ages[_holes(numbers)]):
        notes.warn(f"Age {_listed(empty)} is empty in the numbers{when}. Check that row.")
    biomass = float(numbers @ weight)
    if not SMALL_STOCK <= biomass <= LARGEST_STOCK:
        flags = "--numbers-unit millions" if biomass < SMALL_STOCK else "--numbers-unit fish or --weight-unit g"
        notes.warn(f"A stock of {readable(biomass, 3)} t is unusual. If a unit is wrong, give {flags}.")


def _holes(values: Floats) -> NDArray[np.bool_]:
    """Whether each value is a zero between values above zero."""
    positive = values > 0
    return np.asarray(~positive & np.logical_or.accumulate(positive) & np.logical_or.accumulate(positive[::-1])[::-1])


def _listed(numbers: Ints) -> str:
    return ", ".join(map(str, numbers)) if len(numbers) <= 6 else f"{len(numbers)} of {span(numbers)}"
