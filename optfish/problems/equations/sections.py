"""The sections of a problem in the user's own equations."""

import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import ConfigDict, PlainValidator, ValidationInfo, model_validator

from optfish.common.aliases import Data
from optfish.common.declaration import Section, setting
from optfish.common.table import Table
from optfish.problems.base import table_with

MAX_YEARS, MAX_ELEMENTS, MAX_SIZE = 20_000, 20_000, 500


class PythonFunction(Section):
    """A formula in Python. A file records only its name, so a saved problem needs it given again."""

    function: Callable[..., object] | None = setting("the function", default=None, exclude=True)
    python: str = setting("its name")


def _as_number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError("must be a finite number")
    return float(value)


def _as_text(value: object) -> str:
    return value if isinstance(value, str) else repr(_as_number(value))


def _formula(value: Data) -> "str | tuple[str, ...] | PythonFunction":
    if isinstance(value, PythonFunction):
        return value
    if callable(value):
        return PythonFunction(function=value, python=getattr(value, "__name__", "function"))
    if isinstance(value, Mapping) and "python" in value:
        return PythonFunction.model_validate(value)
    try:
        return tuple(map(_as_text, value)) if isinstance(value, list | tuple) and value else _as_text(value)
    except ValueError:
        raise ValueError('must be arithmetic in quotes, such as "2 * stock", or in Python a function') from None


def _constant(value: Data) -> "float | str | tuple[float, ...]":
    if isinstance(value, str):
        return value
    try:
        return tuple(map(_as_number, value)) if isinstance(value, list | tuple) and value else _as_number(value)
    except ValueError:
        raise ValueError("must be a number, a list of numbers, or arithmetic on parameters in quotes") from None


def _bound(value: Data) -> "float | str | tuple[float, ...] | None":
    """An infinite bound is none."""
    is_none = value is None or (isinstance(value, float) and math.isinf(value))
    return None if is_none else _constant(value)


Formula = Annotated[str | tuple[str, ...] | PythonFunction, PlainValidator(_formula)]
Constant = Annotated[float | str | tuple[float, ...], PlainValidator(_constant)]
Bound = Annotated[float | str | tuple[float, ...] | None, PlainValidator(_bound)]

if TYPE_CHECKING:
    SeriesTable = Table
else:
    SeriesTable = table_with(None)


class Described(Section):
    unit: str = setting("a label for results; nothing is converted", default="")
    description: str = setting("what to call it in results", default="")


class Parameter(Described):
    """A parameter may be a plain number, or a list with a value for each year. Write it as a table to say more."""

    value: float | None = setting("one number", default=None)
    series: tuple[float, ...] | None = setting("a value for each year from 0, or for each of `times`", default=None)
    times: tuple[float, ...] | None = setting(
        "of the series. Between them it moves in a straight line; before the first and after the last it stays",
        default=None,
    )
    table: SeriesTable | None = setting("a file that holds the series, with a column time or year", default=None)
    column: str | None = setting("its column in that file; by default the parameter's name", default=None)
    vector: tuple[float, ...] | None = setting("a value for each element of a vector, such as each age", default=None)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(source is not None for source in (self.value, self.series, self.table, self.vector)) != 1:
            raise ValueError("give exactly one of value, series, table and vector.")
        if () in (self.series, self.vector):
            raise ValueError("its list is empty. Give at least one number.")
        if self.times is not None and len(self.times) != len(self.series or ()):
            raise ValueError("times needs a series of the same length.")
        if self.column is not None and self.table is None:
            raise ValueError("column needs a table.")
        return self


class Variable(Described):
    min: Bound = setting("the least that it may be", default=None)
    max: Bound = setting("the most that it may be", default=None)
    guess: Constant | None = setting("a typical value, to start the search from. It is seldom needed", default=None)


class State(Variable):
    """What the past hands to the future. A start, a bound or a final value may be arithmetic on parameters."""

    initial: Constant = setting("its value at time 0; a list makes it a vector")
    next: Formula | None = setting("in discrete time: its value at the start of next year", default=None)
    rate: Formula | None = setting("in continuous time: its derivative in time", default=None)
    final: Constant | None = setting("the value that it must have at the end", default=None)
    final_min: Bound = setting("the least that it may be at the end", default=None)
    final_max: Bound = setting("the most that it may be at the end", default=None)


class Control(Variable):
    """What is chosen."""

    size: int | None = setting("makes it a vector of this many elements", default=None, ge=1, le=MAX_SIZE)


class Definition(Described):
    """It may be the formula alone. Write it as a table to say more."""

    expression: Formula = setting("the formula")


def _parameter(value: Data, info: ValidationInfo) -> "float | tuple[float, ...] | Parameter":
    if isinstance(value, Parameter | Mapping):
        return Parameter.model_validate(value, context=info.context)
    if isinstance(value, str):
        raise ValueError("must be a number. Arithmetic on other parameters belongs under [quantities]")
    return tuple(map(_as_number, value)) if isinstance(value, list | tuple) and value else _as_number(value)


def _definition(value: Data) -> "Formula | Definition":
    is_table = isinstance(value, Definition) or (isinstance(value, Mapping) and "python" not in value)
    return Definition.model_validate(value) if is_table else _formula(value)


ParameterEntry = Annotated[float | tuple[float, ...] | Parameter, PlainValidator(_parameter)]
DefinitionEntry = Annotated[str | tuple[str, ...] | PythonFunction | Definition, PlainValidator(_definition)]


class ByName(Section):
    """A section whose keys are names of the user's choosing."""

    model_config = ConfigDict(extra="allow")

    def __hash__(self) -> int:
        return hash(tuple(self))


class Parameters(ByName):
    __pydantic_extra__: dict[str, ParameterEntry]
    _others: ClassVar = Parameter


class States(ByName):
    __pydantic_extra__: dict[str, State]
    _others: ClassVar = State


class Controls(ByName):
    __pydantic_extra__: dict[str, Control]
    _others: ClassVar = Control


class Definitions(ByName):
    __pydantic_extra__: dict[str, DefinitionEntry]
    _others: ClassVar = Definition


def definitions_in(section: Definitions) -> dict[str, Definition]:
    """Each as a table, however it was written."""
    return {name: entry if isinstance(entry, Definition) else Definition(expression=entry) for name, entry in section}


class Objective(Section):
    """The sum over years t = 0, 1, ... times (1 + discount_rate)^-t; or the integral, times exp(-discount_rate t)."""

    maximize: Formula | None = setting("the gain of a year, or its rate in continuous time", default=None)
    minimize: Formula | None = setting("in its place: the loss", default=None)
    terminal: Formula | None = setting(
        "the value of the states at the end, in money of that time; by default nothing", default=None
    )
    discount_rate: float = setting("0.05 is 5% for each unit of time", default=0.05, ge=0, le=1000)
    years: int | float = setting("the horizon, in the equations' unit of time", default=50)
    unit: str = setting("of the sum or the integral; a label for results", default="")
    description: str = setting("what to call it in results", default="")
    start_year: int | None = setting("the calendar year of time 0, if a series is given by calendar year", default=None)

    @model_validator(mode="after")
    def _has_one_goal(self) -> Self:
        if (self.maximize is None) == (self.minimize is None):
            raise ValueError("give either maximize or minimize.")
        if not 0 < self.years <= MAX_YEARS:
            raise ValueError(f"years must be above 0, and at most {MAX_YEARS}.")
        return self


class Policy(Section):
    """What may be chosen."""

    form: Literal["path", "constant", "steady_state"] = setting(
        "controls that change over time; one value of each for all time; or the discounted steady state", default="path"
    )
    at_time: float | None = setting("for a steady state: the time at which t and every series are held", default=None)


class Grid(Section):
    """How Pyomo.DAE discretises continuous time. Under collocation a control moves in a straight line in an element."""

    method: Literal["collocation", "finite_difference"] = setting(
        "three Radau points in each element, or backward differences", default="collocation"
    )
    elements: int | None = setting(
        "of equal length; by default the mesh is refined until the answer verifies", default=None, ge=2, le=MAX_ELEMENTS
    )
