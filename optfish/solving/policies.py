"""Efforts over time, as users and other solutions give them."""

from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..solution import Solution

_MAX_EFFORT = 1e100
_MAX_YEARS = 20_000  # beyond any horizon; the tail of a slow stock can be far longer


def efforts_of(solution: Solution) -> tuple[Floats, Floats]:
    """The times at which a solution's effort changes, and the mean effort between them."""
    columns = solution._columns
    if "years" in columns or len(columns["path"]["time"]) == 1:
        efforts = np.asarray(columns.get("years", columns.get("path", {}))["effort"])
        return np.arange(len(efforts) + 1.0), efforts
    stretches = [columns[name] for name in ("path", "tail") if name in columns]
    times = np.concatenate([[0.0], *(stretch["time"][1:] for stretch in stretches)])
    efforts = np.concatenate([stretch["mean_effort"][:-1] for stretch in stretches])
    count = np.count_nonzero(times[:-1] < _MAX_YEARS)
    return np.minimum(times[: count + 1], _MAX_YEARS), efforts[:count]


def yearly(name: str, values: Any, years: int, blanks: bool = False) -> Floats:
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
    for year in np.flatnonzero(~((numbers >= 0) & (numbers < _MAX_EFFORT) | blanks & np.isnan(numbers)))[:1]:
        when = f" in year {year}" if len(numbers) > 1 else ""
        value = "missing" if np.isnan(numbers[year]) else f"{numbers[year]:g}"
        raise InputError(f"{name} is {value}{when}. Give a finite number of at least 0.")
    return numbers
