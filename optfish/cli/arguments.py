"""The arguments that commands share, and how their text is read."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from optfish.common.aliases import Data
from optfish.common.errors import InputError
from optfish.readers.toml import parse_toml
from optfish.studies import MAX_POINTS

if TYPE_CHECKING:
    from optfish.problems.base import Problem

Source = Annotated[str, typer.Argument(metavar="PROBLEM", help="A problem file, or a bundled case.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key, as in objective.discount_rate=0.1. No value restores the default. May be repeated.",
    ),
]
SolverName = Annotated[str | None, typer.Option("--solver", metavar="NAME", help="ipopt, cyipopt or pyomo:NAME.")]
Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Save the result, CSV tables and a plot there.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def load_problem(source: str, settings: list[str] | None, solver: str | None = None) -> "Problem":
    from optfish.kinds.loading import load_with

    changes = {key: read_value(text) for key, text in (split_key(setting, "--set") for setting in settings or [])}
    return load_with(source, changes | ({"solver.name": solver} if solver is not None else {}))


def split_key(text: str, flag: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not all(key.strip().split(".")):
        raise InputError(f"{flag} {text}: write KEY=VALUE, as in objective.discount_rate=0.1.")
    return key.strip(), value.strip()


def read_value(text: str) -> Data:
    """As TOML; else as a string; None if empty."""
    if not text:
        return None
    try:
        read = parse_toml(f"value = {text}")
    except ValueError:
        return text
    return read["value"] if len(read) == 1 else text


def read_grid(variations: list[str] | None, flag: str = "--vary") -> dict[str, list[Data]]:
    grid: dict[str, list[Data]] = {}
    for variation in variations or []:
        key, text = split_key(variation, flag)
        if key in grid:
            raise InputError(f"{flag} {key} comes twice. List all its values at once, between commas.")
        grid[key] = _read_values(text, f"{flag} {variation}")
    return grid


def _read_values(text: str, place: str) -> list[Data]:
    parts = [read_value(part.strip()) for part in text.split(":")]
    if len(parts) > 1 and type(parts[0]) in (int, float):
        start, stop, count = parts if len(parts) == 3 else (0, 0, 0)
        if type(stop) not in (int, float) or type(count) is not int or not 2 <= count <= MAX_POINTS:
            raise InputError(f"{place}: a range is START:STOP:COUNT, with a whole COUNT from 2 to {MAX_POINTS}.")
        steps = [
            float(f"{(float(start) * (count - 1 - i) + float(stop) * i) / (count - 1):.14g}") for i in range(count)
        ]
        if not all(map(math.isfinite, steps)):
            raise InputError(f"{place}: the ends of the range are too large, or are not numbers. Change them.")
        whole = type(start) is type(stop) is int and all(step.is_integer() for step in steps)
        return list(map(int, steps)) if whole else steps
    if not text:
        raise InputError(f"{place}: give values between commas, or a range as START:STOP:COUNT.")
    listed = read_value(f"[{text}]")
    return listed if isinstance(listed, list) else [read_value(part.strip()) for part in text.split(",")]


def read_series(text: str, column: str, problem: "Problem") -> Data:
    """One number, numbers between commas, or the name of a table that has this column. A blank is NaN."""
    try:
        numbers = [float(part) if part.strip() else math.nan for part in text.strip("[] ").split(",")]
    except ValueError:
        if not Path(text).suffix[1:].isalpha():
            raise InputError(
                f"--{column} {text}: give a number, numbers between commas, or a CSV file with a column '{column}'."
            ) from None
    else:
        return numbers[0] if len(numbers) == 1 else numbers
    from optfish.problems.column_units import check_biomass_column
    from optfish.readers.listed import read_by_year

    table = read_by_year(Path(text), column)
    if column == "catch":
        check_biomass_column(table, table.require(column), problem.units)
    values = table.numbers(column, low=0 if column in ("effort", "catch", "f") else -math.inf, blanks=True)
    if (header := table.find("year")) is None:
        return values
    years = table.numbers(header)
    order = years.argsort(kind="stable")
    for step, row in enumerate(order):
        if years[row] != years[order[0]] + step:
            raise InputError(f"{table.place(header, row)}: the years skip or repeat here. Give one row for each year.")
    return values[order]
