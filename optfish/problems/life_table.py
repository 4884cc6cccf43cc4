"""A stock's parameters at each age, gathered from its table and curves, and checked."""

import math
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..curves import FromTable
from ..errors import InputError
from ..table import Table, allowed
from .age_structured import MAX_AGE
from .per_recruit import per_recruit

if TYPE_CHECKING:
    from .age_structured import AgeStructured

_MAX_MORTALITY = 50.0
_COLUMNS = ("weight", "maturity", "natural_mortality", "selectivity", "price", "f_before_spawning", "m_before_spawning")


@dataclass(frozen=True, eq=False)
class LifeTable:
    """All that the formulations and the simulator share, beside the curves of recruitment and demand."""

    ages: NDArray[np.int64]
    plus_group: bool
    weight: Floats
    maturity: Floats
    natural_mortality: Floats
    selectivity: Floats
    price: Floats | None
    f_before_spawning: Floats
    m_before_spawning: Floats
    unfished: Floats
    initial: Floats
    earlier_ssb: Floats | None  # of the years -(lag - 1) to -1, whose recruits are yet to come
    notes: tuple[str, ...]


def life_table(problem: "AgeStructured") -> LifeTable:
    stock, scale = problem.stock, problem.stock.scale
    source = _Source(problem)
    price = None
    if problem.price is not None or source.has("price"):
        price = scale.price * source.curve("price", problem.price or FromTable(), "weight", low=-math.inf)
    life = LifeTable(
        ages=source.ages,
        plus_group=stock.plus_group,
        weight=source.measure("weight"),
        maturity=scale.maturity * source.curve("maturity", problem.maturity, "age", high=1),
        natural_mortality=scale.natural_mortality * source.value("natural_mortality", high=_MAX_MORTALITY),
        selectivity=scale.selectivity * source.curve("selectivity", problem.selectivity, "age"),
        price=price,
        f_before_spawning=source.value("f_before_spawning", high=1, default=0.0),
        m_before_spawning=source.value("m_before_spawning", high=1, default=0.0),
        unfished=np.zeros(0),
        initial=np.zeros(0),
        earlier_ssb=_earlier_ssb(stock.earlier_ssb, problem.recruitment.lag or max(int(source.ages[0]), 1)),
        notes=(),
    )
    _refuse_lifeless(life)
    unfished = _unfished(problem, life)
    initial = scale.initial * (unfished if stock.initial == "unfished" else source.value("initial"))
    if not initial.any():
        raise InputError("stock.initial has no fish at any age. Give the numbers at the start of year 0.")
    return replace(life, unfished=unfished, initial=initial, notes=source.notes())


def _refuse_lifeless(life: LifeTable) -> None:
    if life.maturity.max() > 1 + 1e-4:
        raise InputError(f"stock.scale.maturity takes maturity to {life.maturity.max():g}, above 1. Lower it.")
    if life.plus_group and life.natural_mortality[-1] == 0:
        raise InputError(
            f"natural mortality is 0 in the plus group (age {life.ages[-1]}), so unfished it would grow without end. "
            "Give it a mortality, or set stock.plus_group = false."
        )
    if not (life.selectivity * life.weight).any():
        raise InputError("selectivity is 0 at every age that has weight, so nothing can be caught. Select some age.")


def _unfished(problem: "AgeStructured", life: LifeTable) -> Floats:
    recruit = per_recruit(life, 0.0)
    recruits = problem.recruitment.equilibrium(recruit.spawners)
    if recruits == math.inf:
        raise InputError("recruitment: the unfished stock would grow without end. Use a curve that levels off.")
    if not recruits > 0:
        need = f"more than {1 / recruit.spawners:.4g}" if recruit.spawners else "infinitely many"
        raise InputError(
            f"recruitment: the stock cannot replace itself, even unfished. One recruit gives {recruit.spawners:.4g} of "
            f"spawning biomass in its life, so a small stock needs {need} recruits per unit of spawning biomass, and "
            "the curve gives fewer. Check its parameters, and that they are in the same units as numbers and weight."
        )
    return recruits * recruit.numbers


def _earlier_ssb(given: Any, lag: int) -> Floats | None:
    if given is None:
        return None
    if isinstance(given, str) or np.min(given) < 0:
        raise InputError("stock.earlier_ssb must be a number or a list of numbers, none below 0.")
    if isinstance(given, float):
        return np.full(lag - 1, given)
    if len(given) < lag - 1:
        raise InputError(f"stock.earlier_ssb needs {lag - 1} years, ending with year -1, for a lag of {lag}. Add more.")
    return np.array(given[len(given) - (lag - 1) :], float)


class _Source:
    """Looks each quantity up, in order of age, where the problem says it is."""

    def __init__(self, problem: "AgeStructured") -> None:
        self._problem, self._table = problem, problem.stock.table
        self._used: set[str | None] = set()
        stock = problem.stock
        if self._table is not None:
            ages = _ages_in(self._table, stock.plus_group)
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
        return self._table is not None and self._table.find(column) is not None

    def notes(self) -> tuple[str, ...]:
        table = self._table
        unused = [name for name in _COLUMNS if table and table.find(name) not in {None, *self._used}]
        return tuple(f"The table's column {name} is not used: the problem gives {name} itself." for name in unused)

    def measure(self, name: str) -> Floats:
        problem = self._problem
        if name == "weight":
            return problem.stock.scale.weight * self.curve("weight", problem.weight, "length")
        if name == "length":
            return self.curve("length", problem.growth or FromTable(), "age", section="growth")
        return self.ages.astype(float)

    def curve(
        self, name: str, curve: Any, of: str, low: float = 0.0, high: float = math.inf, section: str | None = None
    ) -> Floats:
        section = section or name
        if isinstance(curve, FromTable):
            return self._column(curve.column or name, max(low, 0.0), high, f"a [{section}] section with a model")
        of = getattr(curve, "of", None) or of
        if of == name or (name, of) == ("length", "weight"):
            raise InputError(f"{section}.of = '{of}' goes round in a circle. Use age.")
        with np.errstate(all="ignore"):
            return self._in_range(np.array(curve(self.measure(of)), float), f"the curve under [{section}]", low, high)

    def value(self, key: str, high: float = math.inf, default: float | None = None) -> Floats:
        given = getattr(self._problem.stock, key)
        if given is None and default is not None and not self.has(key):
            given = default
        if given is None or isinstance(given, str):
            return self._column(given or key, 0.0, high, f"stock.{key} as a number or a list")
        if isinstance(given, tuple) and len(given) != len(self.ages):
            raise InputError(
                f"stock.{key} has {len(given)} values for the {len(self.ages)} ages {self.ages[0]} to {self.ages[-1]}. "
                "Give one for each age."
            )
        return self._in_range(np.broadcast_to(np.array(given, float), self.ages.shape), f"stock.{key}", 0.0, high)

    def _column(self, name: str, low: float, high: float, otherwise: str) -> Floats:
        if self._table is None:
            raise InputError(f"{name} is not given. Add {otherwise}, or a stock.table with a column '{name}'.")
        self._used.add(self._table.require(name, f", or {otherwise}"))
        return self._table.numbers(name, low, high)[self._order]

    def _in_range(self, values: Floats, place: str, low: float, high: float) -> Floats:
        for age, value in zip(self.ages, values, strict=True):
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
