"""Values by age: how they are declared, and how they are looked up in a stock's table and curves."""

import math
import re
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainValidator

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.common.table import Table, allowed
from optfish.curves import FromTable
from optfish.curves.base import Curve

if TYPE_CHECKING:
    from .sections import Stock

MAX_AGE = 300
_COLUMNS = (
    "weight",
    "maturity",
    "natural_mortality",
    "death_probability",
    "selectivity",
    "price",
    "f_before_spawning",
    "m_before_spawning",
    "catch_weight",
    "landings_weight",
    "discard_weight",
    "landed_fraction",
    "discard_survival",
)


def _by_age(value: object) -> float | tuple[float, ...] | str:
    if isinstance(value, str):
        return value
    if isinstance(value, int | float) and math.isfinite(value):
        return float(value)
    if isinstance(value, list | tuple) and value and all(map(_is_finite_number, value)):
        return tuple(map(float, value))
    raise ValueError("must be a number, a list of numbers, or the name of a column")


def _is_finite_number(value: object) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


ByAge = Annotated[float | tuple[float, ...] | str, PlainValidator(_by_age)]


class _TableReader:
    """Remembers what has been read from a table, since a problem with [by_year] reads it again for every year."""

    def __init__(self, table: Table, plus_group: bool, identity: int) -> None:
        """`identity` tells apart equal tables from different files, which an error must name."""
        self.ages = _ages_in(table, plus_group)
        self.find = cache(table.find)
        self.numbers = cache(table.numbers)


_reader_of = lru_cache(maxsize=1)(_TableReader)


class AgeLookup:
    """Looks each quantity up, in order of age, where the problem says it is."""

    def __init__(self, stock: "Stock", growth: Curve | FromTable | None, weight: Curve | FromTable) -> None:
        self._growth, self._weight = growth or FromTable(), weight
        self._weight_scale = stock.scale.weight
        self._table = stock.table
        self._used: set[str | None] = set()
        if self._table is not None:
            self._reader = _reader_of(self._table, stock.plus_group, id(self._table))
            ages = self._reader.ages
            self._order = np.argsort(ages)
            self.ages = ages[self._order]
            for key, given, found in ("min_age", stock.min_age, ages.min()), ("max_age", stock.max_age, ages.max()):
                if given not in (None, found):
                    raise InputError(
                        f"stock.{key} = {given}, but in {self._table.source} it is {found}. Remove the key."
                    )
        elif stock.min_age is None or stock.max_age is None or stock.max_age < stock.min_age:
            raise InputError("stock needs its ages: give a table, or min_age and a max_age that is no lower.")
        else:
            self.ages = np.arange(stock.min_age, stock.max_age + 1)

    def has(self, column: str) -> bool:
        return self._table is not None and self._reader.find(column) is not None

    def notes_on_unused_columns(self) -> tuple[str, ...]:
        table = self._table
        unused = [name for name in _COLUMNS if table and table.find(name) not in {None, *self._used}]
        return tuple(f"The table's column {name} is not used: the problem gives {name} itself." for name in unused)

    def measure(self, name: str) -> Floats:
        """Weight, length or age: what a curve can take as its argument."""
        if name == "weight":
            return self._weight_scale * self.curve("weight", self._weight, "length")
        if name == "length":
            return self.curve("length", self._growth, "age", section="growth")
        return self.ages.astype(float)

    def curve(
        self,
        name: str,
        curve: Curve | FromTable,
        of: str | Floats,
        low: float = 0.0,
        high: float = math.inf,
        section: str | None = None,
    ) -> Floats:
        """`of` is the usual argument: the name of a measure, or its values."""
        section = section or name
        if isinstance(curve, FromTable):
            return self._column(curve.column or name, max(low, 0.0), high, f"a [{section}] section with a model")
        of = getattr(curve, "of", None) or of
        if isinstance(of, str) and (of == name or (name, of) == ("length", "weight")):
            raise InputError(f"{section}.of = '{of}' goes round in a circle. Use age.")
        with np.errstate(all="ignore"):
            values = np.array(curve(self.measure(of) if isinstance(of, str) else of), float)
        return self._in_range(values, f"the curve under [{section}]", low, high)

    def value(
        self, place: str, given: ByAge | None, high: float = math.inf, default: float | Floats | None = None
    ) -> Floats:
        """What is `given` at a place such as "stock.catch_weight"; or else the column so named, or the default."""
        key = place.partition(".")[2]
        if given is None and default is not None and not self.has(key):
            return np.broadcast_to(default, self.ages.shape)
        if given is None or isinstance(given, str):
            return self._column(given or key, 0.0, high, f"{place} as a number or a list")
        if isinstance(given, tuple) and len(given) != len(self.ages):
            raise InputError(
                f"{place} has {len(given)} values for the {len(self.ages)} ages {self.ages[0]} to {self.ages[-1]}. "
                "Give one for each age."
            )
        return self._in_range(np.broadcast_to(np.array(given, float), self.ages.shape), place, 0.0, high)

    def _column(self, name: str, low: float, high: float, otherwise: str) -> Floats:
        if self._table is None:
            raise InputError(f"{name} is not given. Add {otherwise}, or a stock.table with a column '{name}'.")
        self._used.add(self._reader.find(name) or self._table.require(name, f", or {otherwise}"))
        return self._reader.numbers(name, low, high)[self._order]

    def _in_range(self, values: Floats, place: str, low: float, high: float) -> Floats:
        for age, value in zip(self.ages.tolist(), values.tolist(), strict=True):
            if not (math.isfinite(value) and low <= value <= high):
                raise InputError(f"{place} gives {value:g} at age {age}. {allowed(low, high)}")
        return values


def _ages_in(table: Table, plus_group: bool) -> NDArray[np.int64]:
    header = table.require("age")
    marked = {row: re.fullmatch(r"(\d+)(?:[.,]0*)? ?\+|\+ ?(\d+)", str(cell)) for row, cell in enumerate(table[header])}
    cells = [float(plus[1] or plus[2]) if plus else table[header][row] for row, plus in marked.items()]
    ages = table.with_column(header, cells).numbers(header, 0, MAX_AGE)
    seen: set[float] = set()
    for row, age in enumerate(ages):
        fault = None
        if age != round(age):
            fault = f"{age:g} is not a whole age. Give one row for each year of age."
        elif age in seen:
            fault = f"age {age:g} comes twice. Keep one row for each age."
        elif marked[row] and age != ages.max():
            fault = f"only the oldest age can be a plus group, and {age:g} is not the oldest. Remove the +."
        elif marked[row] and not plus_group:
            fault = "the + marks a plus group, but stock.plus_group is false. Change one of them."
        elif age > ages.min() and age - 1 not in ages:
            fault = f"there is a gap in the ages: {age - 1:g} is missing. Add a row for it."
        if fault:
            raise InputError(f"{table.place(header, row)}: {fault}")
        seen.add(age)
    return ages.astype(np.int64)
