"""FLR's FLStock as an R object: an S4 object whose slots are arrays by age, year, unit, season, area and iteration."""

import math

import numpy as np

from optfish.assessments.record import Assessment
from optfish.assessments.yearly import Yearly

from .flr_slots import BY_AGE, OTHER_DIMENSIONS, TOTALS, assessment_of, refuse_several
from .grids import consecutive
from .r_objects import Part, RObject


def is_stock(value: RObject) -> bool:
    """Classes that extend FLStock have other names, so the slots decide."""
    return {"stock.n", "harvest", "stock.wt", "mat", "range"} <= value.attributes.keys()


def is_fit_alone(value: RObject) -> bool:
    """The result of FLSAM, FLXSA or a4a. It has numbers and F, and the rest is in the stock that it was given."""
    return {"stock.n", "harvest"} <= value.attributes.keys() and not is_stock(value)


def with_fit(stock: RObject, fit: RObject) -> RObject:
    """As `stock + fit` in R."""
    return RObject(attributes=stock.attributes | {slot: fit.attributes[slot] for slot in ("stock.n", "harvest")})


def is_fitted(value: RObject) -> bool:
    fishing = value.attributes["harvest"].numbers
    return fishing is not None and bool((fishing > 0).any())


def read(stock: Part) -> Assessment:
    slots = {slot: _slot(stock[slot], stock.place, slot in TOTALS) for slot in (*BY_AGE, *TOTALS)}
    assessment = assessment_of(slots, stock.place)
    assessment.name = "".join(stock.value.attribute_texts("name")[:1]).strip() or None
    _add_range(assessment, stock["range"])
    return assessment


def _slot(slot: Part, stock_place: str, is_total: bool) -> Yearly:
    shape = slot.shape()
    if len(shape) not in (5, 6) or (is_total and shape[0] != 1):  # the oldest versions have no iterations
        raise slot.fault(f"has the dimensions {shape}, which are not those of this slot")
    for dimension, size in zip(OTHER_DIMENSIONS, shape[2:], strict=False):
        refuse_several(dimension, size, stock_place)
    years = consecutive(slot.labels(1), "years", slot.place)
    ages = np.zeros(1, dtype=np.int64) if is_total else consecutive(slot.labels(0), "ages", slot.place)
    values = slot.array(len(ages), len(years), *shape[2:]).reshape(len(ages), len(years)).T
    return Yearly(slot.place, years, ages, values, title="".join(slot.value.attribute_texts("units")[:1]))


def _add_range(assessment: Assessment, part: Part) -> None:
    stated = dict(zip(part.names, part.vector(len(part.names)).tolist(), strict=True))
    youngest, oldest = stated.get("minfbar", math.nan), stated.get("maxfbar", math.nan)
    if youngest.is_integer() and oldest.is_integer():
        assessment.fbar = int(youngest), int(oldest)
    if math.isnan(stated.get("plusgroup", math.nan)):
        assessment.plus_group = _shows_plus_group(assessment.tables)
        verdict = "one" if assessment.plus_group else "a true age"
        assessment.notes.append(f"The stock's range names no plus group. By its numbers, the oldest age is {verdict}")


def _shows_plus_group(tables: dict[str, Yearly]) -> bool:
    """Without a plus group, the oldest fish are exactly the survivors of the age before. If in doubt, there is one."""
    if not {"numbers", "fishing_mortality", "natural_mortality"} <= tables.keys():
        return True
    numbers = tables["numbers"]
    years, before = numbers.years, numbers.ages[-2:-1]
    mortality = tables["fishing_mortality"].at(years, before) + tables["natural_mortality"].at(years, before)
    gaps = numbers.at(years + 1, before + 1) / (numbers.at(years, before) * np.exp(-mortality)) - 1
    known = gaps[np.isfinite(gaps)]
    return len(known) < 3 or bool(np.median(np.abs(known)) > 1e-3)
