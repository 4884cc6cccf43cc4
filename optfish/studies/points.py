"""The points of a study: which keys change, and to what."""

import itertools
import math
import os
import random
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from optfish.common.aliases import Data
from optfish.common.declaration import Section, as_data
from optfish.common.errors import InputError
from optfish.common.json_data import plain
from optfish.problems.base import Problem
from optfish.readers.listed import LABEL_HEADERS, NOTE_HEADERS, read_points

from . import MAX_POINTS

Point = dict[str, Data]
Vary = Mapping[str, Iterable[Data]] | Iterable[Mapping[str, Data]] | pd.DataFrame | str | os.PathLike[str]
_HEADERS = dict.fromkeys(LABEL_HEADERS, "name") | dict.fromkeys(NOTE_HEADERS, "")
_MOST_TRIED = 1000  # points, in the search for a valid one
_WORDS = {"true": True, "false": False}


def points_of(vary: Vary) -> list[Point]:
    """A mapping is a grid, whose last key changes fastest. Datathing else lists the points."""
    if isinstance(vary, str | os.PathLike):
        points = _from_file(Path(vary))
    elif isinstance(vary, pd.DataFrame):
        if not vary.columns.is_unique:
            raise InputError("two columns of the points have one name. Remove one.")
        points = [_filled(row) for row in vary.to_dict("records")]
    elif isinstance(vary, Mapping):
        points = _grid(vary)
    else:
        points = list(itertools.islice(vary, MAX_POINTS + 1)) if isinstance(vary, Iterable) else [vary]
        if not all(isinstance(point, Mapping) for point in points):
            raise InputError('give a grid, as {"price.strength": [0, 1]}, or points, as [{"price.strength": 0}, ...].')
    _refuse_too_many(len(points))
    points = [_by_key(point) for point in points]
    if not any(points):
        raise InputError("there is nothing to vary. Give a key and at least one value for it.")
    return points


def _by_key(point: Mapping[Data, Data]) -> Point:
    """A label names the point, and notes are left out."""
    cells = [(key, value) for header, value in point.items() if (key := _HEADERS.get(header, str(header)))]
    if len(dict(cells)) < len(cells):
        raise InputError("a point is named twice. Keep one of name, scenario and label.")
    return {key: _label(value) if key == "name" else _native(value) for key, value in cells}


def _label(value: Data) -> Data:
    """A number that labels a point, such as a year, is text."""
    value = _native(value)
    return f"{value:.15g}" if isinstance(value, int | float) and not isinstance(value, bool) else value


def _grid(axes: Mapping[str, Data]) -> list[Data]:
    values = {}
    for key, axis in axes.items():
        single = isinstance(axis, str | Mapping | Section | pd.DataFrame) or not isinstance(axis, Iterable)
        values[key] = [axis] if single else list(itertools.islice(axis, MAX_POINTS + 1))
        if not values[key]:
            raise InputError(f"{key} has no values. Give at least one.")
    _refuse_too_many(math.prod(map(len, values.values())))
    return [dict(zip(values, combination, strict=True)) for combination in itertools.product(*values.values())]


def _refuse_too_many(count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(f"{count} points are past the limit of {MAX_POINTS}. Use a coarser grid, or several sweeps.")


def _from_file(path: Path) -> list[Data]:
    table = read_points(path)
    keys = [_HEADERS.get(header.lower(), header.lower()) for header in table]
    if len(named := list(filter(None, keys))) > len(set(named)):
        raise InputError(f"{path} has two columns for one key. Remove one.")
    rows = [dict(zip(keys, cells, strict=True)) for cells in zip(*table.values(), strict=True)]
    for row in rows:
        for key, cell in row.items():
            if isinstance(cell, str) and key != "name":
                row[key] = str(path.parent / cell) if cell and names_file(key) else _WORDS.get(cell.lower(), cell)
    return [_filled(row) for row in rows]


def _filled(row: Mapping[Data, Data]) -> Point:
    """An empty cell leaves its key as the problem has it."""
    return {
        key: cell
        for key, cell in row.items()
        if key and not ((pd.api.types.is_scalar(cell) and pd.isna(cell)) or (isinstance(cell, str) and not cell))
    }


def _native(value: Data) -> Data:
    return value.tolist() if hasattr(value, "tolist") else value


def names_file(key: str) -> bool:
    return key.rpartition(".")[2] == "table"


def keys_of(points: list[Point]) -> list[str]:
    return list(dict.fromkeys(key for point in points for key in point))


def as_json(value: Data) -> Data:
    """A key's value as it is saved and shown."""
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("list"))
    if isinstance(value, Mapping):
        return {str(key): as_json(item) for key, item in value.items()}
    if callable(value) and not isinstance(value, Section):
        return getattr(value, "__name__", "custom")
    data = plain(as_data(value, complete=True))
    return data if data is None or isinstance(data, str | int | float | list | dict) else str(data)


def value_at(data: Data, key: str) -> Data:
    """What nested data hold under a dotted key, if anything."""
    for part in key.split("."):
        data = data.get(part) if isinstance(data, Mapping) else None
    return data


def refuse_if_all_bad(problem: Problem, points: list[Point]) -> None:
    """One bad point is a row of the results. If none is good, the fault is in the request: a misspelt key, say.

    Of very many points, the first, the last and a sample are tried, so that the refusal comes at once.
    """
    tried = points
    if len(points) > _MOST_TRIED:
        tried = [points[0], points[-1], *random.Random(0).sample(points, _MOST_TRIED - 2)]
    faults = []
    for point in tried:
        try:
            problem.replace(point)
        except InputError as error:
            faults.append(str(error))
        else:
            return
    sampled = f" None is valid of {len(tried)} points tried, from all over the sweep." if tried is not points else ""
    raise InputError(faults[0] + sampled)
