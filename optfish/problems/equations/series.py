"""A declared parameter as one number, a vector, or a series over time."""

import math
from dataclasses import dataclass

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.common.table import Table

from .sections import Objective, Parameter

_TIME_COLUMNS = ("time", "year", "t")
_FIRST_CALENDAR_YEAR = 1500


@dataclass(frozen=True, eq=False)
class Series:
    """It moves in a straight line between its times. Before the first and after the last, it stays."""

    times: Floats
    values: Floats

    def __call__(self, time: Floats | float) -> Floats:
        return np.asarray(np.interp(time, self.times, self.values))


def resolve_parameter(
    name: str, entry: float | tuple[float, ...] | Parameter, objective: Objective, vector_sizes: set[int]
) -> float | tuple[float, ...] | Series:
    """A tuple is a vector. `vector_sizes` are those of the states and controls that are vectors."""
    if isinstance(entry, float):
        return entry
    if isinstance(entry, tuple):
        return _from_bare_list(entry, objective, vector_sizes)
    if entry.table is not None:
        return _from_table(entry.table, entry.column or name, objective)
    if entry.series is not None and entry.times is not None:
        return _at_times(np.array(entry.times), np.array(entry.series), objective)
    if entry.series is not None:
        return _year_by_year(np.array(entry.series), objective)
    return entry.vector or float(entry.value or 0.0)


def _from_bare_list(
    values: tuple[float, ...], objective: Objective, vector_sizes: set[int]
) -> tuple[float, ...] | Series:
    if len(values) not in vector_sizes:
        return _year_by_year(np.array(values), objective)
    if 0 <= len(values) - math.ceil(objective.years) <= 1:
        raise InputError(
            f"its {len(values)} numbers could be one for each year, or one for each element of a vector. Write "
            "{series = [...]} or {vector = [...]}."
        )
    return values


def _year_by_year(values: Floats, objective: Objective) -> Series:
    if len(values) < math.ceil(objective.years):
        raise InputError(
            f"it has {len(values)} values, and the horizon has {objective.years:g} years. Give one for each year, or "
            "their times as {series = [...], times = [...]}. For a vector, write {vector = [...]}."
        )
    return Series(np.arange(len(values), dtype=float), values)


def _from_table(table: Table, column: str, objective: Objective) -> Series:
    values = table.numbers(column)
    header = next(filter(None, map(table.find, _TIME_COLUMNS)), None)
    if header is None:
        raise InputError(f"{table.source} has no column time or year. Add one, so that each row has its time.")
    return _at_times(table.numbers(header), values, objective)


def _at_times(times: Floats, values: Floats, objective: Objective) -> Series:
    order = np.argsort(times, kind="stable")
    times, values = times[order], values[order]
    if (repeated := times[1:][np.diff(times) == 0]).size:
        raise InputError(f"the time {repeated[0]:g} comes twice. Keep one; for a jump, give two times close together.")
    if times[0] >= _FIRST_CALENDAR_YEAR and objective.start_year is not None:
        times = times - objective.start_year
    if times[0] > objective.years and (len(times) > 1 or times[0] >= _FIRST_CALENDAR_YEAR):
        raise InputError(
            f"its times begin at {times[0]:g}, after the horizon. Count them from 0, or set objective.start_year."
        )
    return Series(times, values)
