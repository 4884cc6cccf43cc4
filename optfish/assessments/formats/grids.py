"""Turns the arrays of a file into the tables and series of an assessment."""

from collections.abc import Sequence

import numpy as np

from optfish.assessments.spreadsheets import as_label
from optfish.assessments.yearly import Ints, whole_range
from optfish.common.arrays import Floats
from optfish.common.errors import InputError


def consecutive(labels: Sequence[str] | Sequence[int], what: str, place: str) -> Ints:
    """The "years" or "ages" that label an array. They must rise by one."""
    numbers = [as_label(str(label).strip()) for label in labels]
    if not numbers or numbers[0] is None or numbers[-1] is None:
        raise InputError(f"{place}: the {what} are not labelled with whole numbers. optfish needs a model by age.")
    expected = whole_range(numbers[0], numbers[-1], what, place)
    if numbers != expected.tolist():
        raise InputError(f"{place}: the {what} do not rise by one from {expected[0]} to {expected[-1]}. Mend them.")
    return expected


def ratio(top: Floats, bottom: Floats, otherwise: float = np.nan) -> Floats:
    """`otherwise` stands where `bottom` is 0 or missing."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.asarray(np.divide(top, bottom, out=np.full(top.shape, otherwise), where=bottom > 0))


def survivors(mortality: Floats) -> Floats:
    """The numbers that one recruit a year leaves at each age, which is the last axis and ends in a plus group."""
    numbers = np.exp(mortality - np.cumsum(mortality, axis=-1))
    numbers[..., -1] /= -np.expm1(-mortality[..., -1])
    return np.asarray(numbers)
