"""Turns the records of many years into one, whose numbers that change are arrays by year."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from optfish.common.aliases import Data
from optfish.common.arrays import Floats
from optfish.common.declaration import Section

from .stock import Condition

R = TypeVar("R")
Changes = Mapping[str, "Floats | Changes"]  # by field: its values by year, or the changes within it
_OF_YEAR_0 = ("initial", "unfished", "earlier_ssb", "unit_pressure")


def changes_among(records: Sequence[Data]) -> Changes:
    """The fields in which these records differ."""
    found: dict[str, Floats | Changes] = {}
    for name in _field_names(records[0]):
        values = [getattr(record, name) for record in records]
        if isinstance(values[0], float | np.ndarray):
            by_year = np.array(values)
            if (by_year != by_year[0]).any():
                found[name] = by_year
        elif within := changes_among(values):
            found[name] = within
    return found


def _field_names(record: object) -> list[str]:
    if isinstance(record, Section):
        return list(type(record).model_fields)
    if isinstance(record, Condition):
        return list(record._fields)
    return [field.name for field in fields(record) if field.name not in _OF_YEAR_0] if is_dataclass(record) else []


def with_rows(record: R, changes: Changes, rows: NDArray[np.intp]) -> R:
    """The record with the values of these years in each field that changes. The axes of `rows` come first."""
    if not changes:
        return record
    new: dict[str, Data] = {
        name: with_rows(getattr(record, name), change, rows) if isinstance(change, Mapping) else change[rows]
        for name, change in changes.items()
    }
    old: Data = record
    if isinstance(record, Section):
        return record.model_copy(update=new)
    changed: R = old._replace(**new) if isinstance(record, Condition) else replace(old, **new)
    return changed
