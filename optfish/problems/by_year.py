"""Numbers that change from year to year: the section [by_year], and the problem as it is in any one year.

A kind takes it up in three steps. It declares the field `by_year: ByYear | None`. Its `_from_data` passes the data
through `after_changes`. And its `parameters_of` calls `check_by_year`, and then `for_each_year`.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from itertools import pairwise
from typing import TypeVar

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationInfo, model_validator

from optfish.common.aliases import Data
from optfish.common.arrays import Floats
from optfish.common.declaration import Section, alternatives, as_data, setting
from optfish.common.errors import InputError
from optfish.common.table import Table

from .base import Problem, problem_from_data, table_with

P = TypeVar("P", bound=Problem)
R = TypeVar("R")
_CALENDAR = 1000  # a year from here on is taken for a calendar year
_YEAR_TABLE: TypeAdapter[Table] = TypeAdapter(table_with("year"))


class ByYear(Section):
    """Every other key here names a number of the problem, as in "cost.per_effort", and lists its value in each `year`.

    Year t is the problem with those keys replaced. Between the listed years a value moves in a straight line; before
    the first and after the last it stays. After the horizon, the values are those of its last year.
    """

    model_config = ConfigDict(extra="allow")

    year: tuple[int, ...] = setting(
        "rising: calendar years if objective.start_year is set, and otherwise counted from 0", min_length=1
    )
    table: str | None = setting("a CSV, TSV or xlsx file with the column year, and one for each key", default=None)

    @model_validator(mode="before")
    @classmethod
    def _as_columns(cls, values: Data, info: ValidationInfo) -> Data:
        """A table becomes lists, so that a saved problem needs no other file."""
        if not isinstance(values, Mapping):
            return values
        listed = _flattened({key: value for key, value in values.items() if key != "table"})
        if values.get("table") is not None:
            read = _columns_of(_YEAR_TABLE.validate_python(values["table"], context=info.context))
            if list(listed.get("year", read["year"])) != read["year"]:
                raise InputError("year differs from the years of the table. Give the years in one place.")
            listed = read | listed
        return {key: cells if key == "year" else _numbers(key, cells) for key, cells in listed.items()}

    @model_validator(mode="after")
    def _in_order(self) -> "ByYear":
        for earlier, later in pairwise(self.year):
            if later <= earlier:
                raise InputError(f"year {later} comes after {earlier}. List each year once, in rising order.")
        for key, cells in self.columns.items():
            if len(cells) != len(self.year):
                raise InputError(f"{key} has {len(cells)} values for {len(self.year)} years. Give one for each year.")
            for year, cell in zip(self.year, cells, strict=True):
                if not math.isfinite(cell):
                    raise InputError(f"{key} is {cell} in year {year}. Give a finite number.")
        return self

    def __hash__(self) -> int:
        return hash((self.year, frozenset(self.columns.items())))

    @property
    def columns(self) -> dict[str, tuple[float, ...]]:
        """The listed values of each key."""
        return dict(self.model_extra or {})

    def columns_in(self, years: Sequence[int]) -> dict[str, Floats]:
        """For each key, its values in these years."""
        return {key: np.asarray(np.interp(years, self.year, cells)) for key, cells in self.columns.items()}

    def values_in(self, years: Sequence[int]) -> list[dict[str, float]]:
        """For each of these years, the value of each key."""
        lines = {key: line.tolist() for key, line in self.columns_in(years).items()}
        return [{key: line[row] for key, line in lines.items()} for row in range(len(years))]


def _flattened(values: Mapping[str, Data], path: str = "") -> dict[str, Data]:
    """Without quotes, TOML reads cost.per_effort as a table within a table."""
    flat: dict[str, Data] = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            flat |= _flattened(value, f"{path}{key}.")
        else:
            flat[f"{path}{key}"] = value.tolist() if hasattr(value, "tolist") else value
    return flat


def _columns_of(table: Table) -> dict[str, list[float]]:
    year = table.require("year")
    columns = {"year": table.numbers(year).tolist()}
    for header in table:
        if header != year and not _holds_remarks(table, header):
            columns[_key_in(header)] = table.numbers(header).tolist()
    return columns


def _holds_remarks(table: Table, header: str) -> bool:
    """Every key has a dot. A column without one is still an error if it holds numbers, since a key was likely meant."""
    has_numbers = any(str(cell).lstrip("+-., ")[:1].isdigit() for cell in table[header])
    return "." not in header and not has_numbers


def _key_in(header: str) -> str:
    """Without its unit. Capitals count only if the key begins without one, as in "stocks.Cod.scale.price"."""
    key = header.partition("(")[0].strip()
    return key if key[:1].islower() else key.lower()


def _numbers(key: str, cells: Data) -> tuple[float, ...]:
    is_list = isinstance(cells, list | tuple)
    if not is_list or not all(isinstance(cell, int | float) and not isinstance(cell, bool) for cell in cells):
        raise InputError(f"{key} must be a list of numbers, with one for each year.")
    return tuple(map(float, cells))


def varying_keys(problem: Problem) -> tuple[str, ...]:
    """The keys that [by_year] sets; none, if the problem has no such section."""
    by_year: ByYear | None = getattr(problem, "by_year", None)
    return () if by_year is None else tuple(by_year.columns)


def after_changes(data: Mapping[str, Data], changes: Mapping[str, Data]) -> Mapping[str, Data]:
    """The data without the columns whose key or section the changes remove.

    Raises InputError for a change that a column would override, since it would do nothing.
    """
    given = data.get("by_year")
    if not isinstance(given, Mapping | ByYear) or "by_year" in changes:
        return data
    columns = _flattened(as_data(given, complete=False) if isinstance(given, ByYear) else given)
    for key, value in changes.items():
        if value is None:
            columns = {name: cells for name, cells in columns.items() if not f"{name}.".startswith(f"{key}.")}
        elif key in columns and f"by_year.{key}" not in changes:
            raise InputError(
                f"{key} is set by [by_year], so changing it would do nothing. Change the list by_year.{key}, or remove "
                f"that list too, as in --set by_year.{key}="
            )
    return {**data, "by_year": columns}


def check_by_year(
    problem: Problem, start_year: int | None, years: int, may_vary: Sequence[str], fixed: Sequence[str] = ()
) -> None:
    """A key must match a pattern of `may_vary`, such as "cost.*", and none of `fixed`, and must hold a real number."""
    by_year: ByYear | None = getattr(problem, "by_year", None)
    if by_year is None:
        return
    first, last = by_year.year[0], by_year.year[-1]
    if start_year is None and first >= max(_CALENDAR, years):
        raise InputError(f"by_year.year begins with {first}, but years count from 0. Set objective.start_year.")
    if start_year is not None and last < _CALENDAR <= start_year:
        raise InputError(
            f"by_year.year ends with {last}, but objective.start_year is {start_year}. Give calendar years."
        )
    for key in by_year.columns:
        is_listed = any(fnmatchcase(key, one) for one in may_vary) and not any(fnmatchcase(key, one) for one in fixed)
        if not (is_listed and _may_be_real(problem, key)):
            raise InputError(
                f"by_year: {key} cannot vary by year, from year {first} or any other. Remove it. Those that can are "
                f"real numbers, and not counts, among: {', '.join(may_vary)}."
            )


def _may_be_real(problem: Problem, key: str) -> bool:
    """An unknown key passes, to get the usual message when it is set."""
    *path, name = key.split(".")
    section: Data = problem
    for part in path:
        section = section.get(part) if isinstance(section, Mapping) else getattr(section, part, None)
    if isinstance(section, Table):
        return False
    field = type(section).model_fields.get(name) if isinstance(section, Section) else None
    return field is None or float in alternatives(field.annotation)


def problem_in_year(problem: P, year: int) -> P:
    """The problem with the values of one year, as [by_year] counts them, and with nothing that varies."""
    by_year: ByYear | None = getattr(problem, "by_year", None)
    if by_year is None:
        return problem
    return problem.replace({"by_year": None, **by_year.values_in([year])[0]})


def for_each_year(problem: P, start_year: int | None, years: int, derive: Callable[[P], R]) -> list[R]:
    """What `derive` makes of the problem of each year from 0. Years with the same values share one result.

    Each key of those problems is validated, and it is for `derive` to make the checks across keys. An InputError is
    given the year and the values that caused it. A listed year is named before one in between.
    """
    by_year: ByYear | None = getattr(problem, "by_year", None)
    if by_year is None:
        return [derive(problem)] * years
    names = range(start_year or 0, (start_year or 0) + years)
    known: dict[tuple[float, ...], R] = {}
    listed = by_year.values_in(by_year.year)
    validated = []
    for year, values in zip(by_year.year, listed, strict=True):
        with _in_year(year, values):
            validated.append(_with_values(problem, values))
            known[tuple(values.values())] = derive(validated[-1])
    # A value between two valid ones is valid, so the other years can be plain copies, which take far less time. Not so
    # where the kind does more with a key than set it.
    may_copy = all(_copied(validated[0], values) == one for values, one in zip(listed, validated, strict=True))
    results = []
    for year, values in zip(names, by_year.values_in(names), strict=True):
        row = tuple(values.values())
        if row not in known:
            with _in_year(year, values):
                known[row] = derive(_copied(validated[0], values) if may_copy else _with_values(problem, values))
        results.append(known[row])
    return results


@contextmanager
def _in_year(year: int, values: Mapping[str, float]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        names_a_key = any(key in str(error) for key in values)
        listing = "" if names_a_key else f" ({', '.join(f'{key} = {value:g}' for key, value in values.items())})"
        raise InputError(f"by_year, in year {year}{listing}: {error}") from None


def _with_values(problem: P, values: Mapping[str, float]) -> P:
    """Without [by_year]. Each key is validated, but there are no checks across keys."""
    sections = {key: getattr(problem, key) for key in problem.model_fields_set - {"by_year"}}
    return problem_from_data(type(problem), sections, values, as_saved=True)


def _copied(problem: P, values: Mapping[str, float]) -> P:
    """With these values, and no validation."""
    sections = {key: getattr(problem, key) for key in type(problem).model_fields}
    for key, value in values.items():
        sections = _set_within(sections, key.split("."), value)
    return type(problem).model_construct(problem.model_fields_set, **sections)


def _set_within(section: Data, path: list[str], value: float) -> Data:
    name, *rest = path
    is_mapping = isinstance(section, dict)
    new = _set_within(section[name] if is_mapping else getattr(section, name), rest, value) if rest else value
    return section | {name: new} if is_mapping else section.model_copy(update={name: new})


def with_each_key_moved(problem: P, derive: Callable[[P], R]) -> list[R]:
    """What `derive` makes of the first listed year, with one key after another moved a little.

    That shows which derived numbers depend on [by_year], even where a column happens to be level.
    """
    by_year: ByYear | None = getattr(problem, "by_year", None)
    if by_year is None:
        return []
    values = by_year.values_in(by_year.year[:1])[0]
    results = []
    for key, value in values.items():
        for moved in (0.999 * value, 1.001 * value) if value else (1e-3,):
            with suppress(InputError):
                results.append(derive(_with_values(problem, values | {key: moved})))
                break
    return results


def year_name(start_year: int | None, year: int) -> str:
    """A year from 0, for a message: "year 3", or "year 3 (2030)"."""
    return f"year {year}" if start_year is None else f"year {year} ({start_year + year})"
