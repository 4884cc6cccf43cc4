"""Checks the values by year of a policy that a user gives."""

import numpy as np

from optfish.common.aliases import Data
from optfish.common.arrays import Floats
from optfish.common.errors import InputError

_MAX_EFFORT = 1e100


def yearly(name: str, values: Data, years: int, blanks: bool = False) -> Floats:
    """One number for all years, or one for each. With `blanks`, a year may have None or NaN."""
    try:
        numbers = np.atleast_1d(np.array(values, float))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, or a list of numbers with one for each year.") from None
    if numbers.ndim > 1 or len(numbers) not in (1, years):
        raise InputError(
            f"{name} has {numbers.size} values, and the problem has {years} years. Give one value, or one for each "
            "year, or change objective.years."
        )
    is_valid = (numbers >= 0) & (numbers < _MAX_EFFORT)
    if blanks:
        is_valid |= np.isnan(numbers)
    if not is_valid.all():
        year = is_valid.argmin()
        when = f" in year {year}" if len(numbers) > 1 else ""
        value = "missing" if np.isnan(numbers[year]) else f"{numbers[year]:g}"
        raise InputError(f"{name} is {value}{when}. Give a finite number of at least 0.")
    return numbers
