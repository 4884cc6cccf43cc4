"""What each fleet catches: from its own tables in the problem file, and from the long table of catches."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from pydantic import ValidationError

from optfish.common.aliases import Data, Document
from optfish.common.arrays import Floats
from optfish.common.declaration import as_data, suggestion
from optfish.common.errors import InputError
from optfish.common.table import Cell, Table, column_key
from optfish.common.text import listed

from .sections import Catch, CatchTable, check_name
from .stocks import SingleStock, at_place

if TYPE_CHECKING:
    from .declaration import MixedFishery

_RANGES = {
    "catchability": (0.0, np.inf),
    "quota_share": (0.0, 1.0),
    "landed_fraction": (0.0, 1.0),
    "price": (0.0, np.inf),
    "tax": (-np.inf, np.inf),
}


class Gear(NamedTuple):
    """How one fleet takes one stock, by age."""

    catchability: Floats  # times selectivity
    landed_weight: Floats  # of one fish caught: never more than its catch weight, which is the same for all fleets
    price: Floats  # NaN if there is none


def with_fleets_of_table(data: Mapping[str, Data], context: Mapping[str, Data]) -> Mapping[str, Data]:
    """The data of a problem. One that declares no fleets has those of its table of catches, without costs."""
    if data.get("fleets") or "catches" not in data:
        return data
    try:
        table = CatchTable.model_validate(data["catches"], context=dict(context)).table
    except ValidationError:  # which the problem's own validation words for the user
        return data
    names = [_as_name(cell) for cell in table[table.require("fleet")]]
    return {**data, "fleets": {name: {} for name in _names(table, "fleet", names)}}


def catches_of(problem: "MixedFishery") -> dict[tuple[str, str], Catch]:
    """By fleet and stock. A key comes before a cell of the table."""
    fleets, stocks = problem.fleets.by_name(), problem.stocks.by_name()
    keys = {} if problem.catches is None else _rows(problem.catches.table, list(fleets), list(stocks))
    for name, fleet in fleets.items():
        for stock, catch in fleet.catches.by_name().items():
            if stock not in stocks:
                hint = suggestion(stock, stocks, "stocks")
                raise InputError(f"fleets.{name}.catches: there is no stock '{stock}'. {hint}")
            keys[name, stock] = keys.get((name, stock), {}) | as_data(catch, complete=False)
    if problem.catches is not None:
        _refuse_blank_catchability(problem.catches.table, keys)
    return {pair: Catch(**given) for pair, given in keys.items()}


def _refuse_blank_catchability(table: Table, keys: Mapping[tuple[str, str], Document]) -> None:
    """The default is 1, but a blank among numbers more often means that the fleet does not catch the stock."""
    if (header := table.find("catchability")) is None:
        return
    pairs = zip(table[table.require("fleet")], table[table.require("stock")], strict=True)
    for row, (fleet, stock) in enumerate(pairs):
        if "catchability" not in keys[_as_name(fleet), _as_name(stock)]:
            raise InputError(
                f"{table.place(header, row)}: there is no number. Write one: 0 if the fleet does not catch this stock."
            )


def _rows(table: Table, fleets: list[str], stocks: list[str]) -> dict[tuple[str, str], Document]:
    columns = {key: table.numbers(key, *limits, blanks=True) for key, limits in _RANGES.items() if table.find(key)}
    if not columns:
        raise InputError(f"{table.source} has none of the columns {listed(list(_RANGES))}. Add one.")
    rows: dict[tuple[str, str], Document] = {}
    pairs = zip(_names(table, "fleet", fleets), _names(table, "stock", stocks), strict=True)
    for row, (fleet, stock) in enumerate(pairs):
        if (fleet, stock) in rows:
            place = table.place(table.require("stock"), row)
            raise InputError(f"{place}: the fleet '{fleet}' has a row for '{stock}' already. Keep one.")
        rows[fleet, stock] = {key: float(cells[row]) for key, cells in columns.items() if not np.isnan(cells[row])}
    return rows


def _names(table: Table, column: str, known: list[str]) -> list[str]:
    header = table.require(column)
    names = [_as_name(cell) for cell in table[header]]
    for row, name in enumerate(names):
        with at_place(table.place(header, row)):
            check_name(name)
            if name not in known:
                raise InputError(f"no {column} '{name}' is declared. {suggestion(name, known, f'{column}s')}")
    return names


def _as_name(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else f"{cell:.15g}"


def notes_on_unused_columns(problem: "MixedFishery") -> list[str]:
    known = {column_key(name) for name in ("fleet", "stock", *_RANGES)}
    headers = () if problem.catches is None else problem.catches.table
    unused = [header for header in headers if column_key(header) not in known]
    return [f"The table of catches has columns that are not used: {listed(unused)}."] if unused else []


def gear_of(fleet: str, stocks: Mapping[str, SingleStock], catches: Mapping[tuple[str, str], Catch]) -> Gear:
    """For the ages of all stocks, one stock after another."""
    parts = []
    for name, stock in stocks.items():
        with at_place(f"fleets.{fleet}.catches.{name}"):
            parts.append(_gear(stock, catches.get((fleet, name))))
    return Gear(*map(np.concatenate, zip(*parts, strict=True)))


def _gear(stock: SingleStock, catch: Catch | None) -> Gear:
    lookup, nothing = stock.lookup, np.zeros(len(stock.biology.ages))
    if catch is None:
        return Gear(nothing, nothing, nothing)
    landed_fraction, price = stock.landed_fraction, stock.catching.price
    if catch.landed_fraction is not None:
        landed_fraction = lookup.value("stock.landed_fraction", catch.landed_fraction, high=1)
    if catch.price is not None:
        price = stock.declared.scale.price * lookup.value("stock.price", catch.price)
    catchability = 1.0 if catch.catchability is None else catch.catchability
    return Gear(
        catchability=catchability * stock.selectivity(catch.selectivity),
        landed_weight=np.minimum(landed_fraction * stock.landings_weight, stock.catching.catch_weight),
        price=nothing + np.nan if price is None else price,
    )
