"""The continuous parameters of a problem, and the problem with one of them moved."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from optfish.common.declaration import Section, suggestion
from optfish.common.errors import InputError
from optfish.common.table import Table, column_key
from optfish.kinds.register import kind_of
from optfish.problems.base import Problem
from optfish.problems.by_year import varying_keys

_LABELS = ("age", "size", "year")  # columns that name their rows


class Parameter(NamedTuple):
    """One number; or a list whose numbers move together, by a factor whose value is 1; or one element of a list."""

    key: str
    given: float | tuple[float, ...]
    element: int | None = None

    @property
    def name(self) -> str:
        return self.key if self.element is None else f"{self.key}[{self.element}]"

    @property
    def value(self) -> float:
        if not isinstance(self.given, tuple):
            return self.given
        return 1.0 if self.element is None else self.given[self.element]

    def moved(self, problem: Problem, step: float) -> Problem | None:
        """None if that is not a valid problem."""
        changed: float | list[float]
        if not isinstance(self.given, tuple):
            changed = self.given + step
        elif self.element is None:
            changed = [number * (1 + step) for number in self.given]
        else:
            changed = list(self.given)
            changed[self.element] += step
        try:
            return problem.replace({self.key: changed})
        except InputError:
            return None


def continuous_parameters(problem: Problem, keys: Iterable[str] | None, by_element: bool) -> list[Parameter]:
    """Those that `keys` name, as keys or as whole sections; by default all."""
    found = list(_within(problem, "", by_element))
    skipped = ("solver", *kind_of(problem).numerical_sections)
    found = [parameter for parameter in found if parameter.key.partition(".")[0] not in skipped]
    found = [parameter for parameter in found if parameter.key not in varying_keys(problem)]
    found = [one for one in found if one.key.rpartition(".")[2] not in kind_of(problem).numerical_keys]
    if keys is None:
        return [parameter for parameter in found if by_element or ".table." not in f".{parameter.key}"]
    chosen: dict[str, Parameter] = {}
    for key in [keys] if isinstance(keys, str) else keys:
        matches = {one.name: one for one in found if key == one.name or f"{one.key}.".startswith(f"{key}.")}
        if not matches:
            hint = suggestion(key, dict.fromkeys(one.key for one in found), "parameters")
            raise InputError(f"'{key}' is not a continuous parameter that this problem sets. {hint}")
        chosen |= matches
    if not chosen:
        raise InputError("no parameter is named. Name one, or leave the keys out to get them all.")
    return list(chosen.values())


def _within(section: Section | Table, path: str, by_element: bool) -> Iterator[Parameter]:
    for name, value in section.items() if isinstance(section, Table) else section:
        key = path + name
        if isinstance(section, Table) and (column_key(name) in _LABELS or "." in name):
            continue
        if isinstance(value, Section | Table):
            yield from _within(value, f"{key}.", by_element)
        elif isinstance(value, float):
            yield Parameter(key, value)
        elif isinstance(value, tuple) and value and all(isinstance(item, float) for item in value):
            elements = range(len(value)) if by_element else [None]
            yield from (Parameter(key, tuple(map(float, value)), at) for at in elements)
