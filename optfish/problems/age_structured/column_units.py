"""Refuses a stock's table or history whose headers state other units than the problem's [units]."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from optfish.common.errors import InputError
from optfish.common.table import Table, column_key
from optfish.curves import FromTable
from optfish.problems.base import Units
from optfish.problems.column_units import check_biomass_column, refuse_other_unit, unit_ratio
from optfish.readers.units import fish, kilograms, money, unit_of

if TYPE_CHECKING:
    from .declaration import AgeStructured

_VAGUE_CURRENCIES = ("$", "kr")


def check_column_units(problem: "AgeStructured") -> None:
    """Only columns that the problem uses are checked, and only against labels that are recognised as units."""
    units, stock = problem.units, problem.stock
    if (table := stock.table) is not None:
        for header in _headers(table, _weight_columns(problem)):
            factor = unit_ratio(kilograms(unit_of(table, header)), kilograms(units.weight))
            refuse_other_unit(table, header, factor, units.weight, "stock.scale.weight", stock.scale.weight)
        for header in _headers(table, [stock.initial]):
            factor = unit_ratio(fish(unit_of(table, header)), _fish_in_unit(units))
            refuse_other_unit(table, header, factor, _numbers_label(units), "stock.scale.initial", stock.scale.initial)
        if problem.price is None or isinstance(problem.price, FromTable):
            for header in _headers(table, [getattr(problem.price, "column", None) or "price"]):
                _check_price(table, header, units, stock.scale.price)
    if isinstance(history := getattr(problem.noise, "table", None), Table):
        _check_history(history, units)


def _weight_columns(problem: "AgeStructured") -> list[object]:
    """What each key of a weight holds. A key that is not set stands for the column of its own name."""
    stock, density = problem.stock, problem.density
    keys = {
        "catch_weight": stock.catch_weight,
        "landings_weight": stock.landings_weight,
        "discard_weight": stock.discard_weight,
    }
    if density is not None:
        keys |= {"sparse_weight": density.sparse_weight, "dense_weight": density.dense_weight}
    columns: list[object] = [key if given is None else given for key, given in keys.items()]
    if isinstance(problem.weight, FromTable):
        columns.insert(0, problem.weight.column or "weight")
    return columns


def _headers(table: Table, columns: list[object]) -> Iterator[str]:
    """A key that holds numbers, and not a column's name, has no header."""
    for column in columns:
        if isinstance(column, str) and (header := table.find(column)):
            yield header


def _check_history(history: Table, units: Units) -> None:
    for header in history:
        if column_key(header) == "ssb":
            check_biomass_column(history, header, units)
        elif column_key(header) in ("r", "rec", "recruits", "recruitment"):
            factor = unit_ratio(fish(unit_of(history, header)), _fish_in_unit(units))
            refuse_other_unit(history, header, factor, _numbers_label(units))


def _check_price(table: Table, header: str, units: Units, scale: float) -> None:
    amount, _, per = re.sub(r"(?i)(^| )per ", "/", unit_of(table, header)).partition("/")
    needed = money(units.money)
    stated = money(amount) if amount.strip() or needed is None else (1.0, needed[1])
    if stated is None or needed is None:
        return
    if stated[1] != needed[1] and not {stated[1], needed[1]} & set(_VAGUE_CURRENCIES) and scale == 1:
        raise InputError(
            f"{table.source}: the column '{header}' is in {stated[1].upper()}, and [units] has money in {units.money}. "
            "Change one of them, or give the exchange rate as stock.scale.price."
        )
    masses = unit_ratio(_kilograms_in_biomass(units), kilograms(per))
    if masses is not None and (stated[1] == needed[1] or scale == 1):
        factor, label = masses * stated[0] / needed[0], f"{units.money} per {units.biomass}"
        refuse_other_unit(table, header, factor, label, "stock.scale.price", scale)


def _kilograms_in_biomass(units: Units) -> float | None:
    weight, numbers = kilograms(units.weight), fish(units.numbers)
    implied = weight * numbers if weight and numbers and units.numbers != "fish" else None
    return kilograms(units.biomass) or implied


def _fish_in_unit(units: Units) -> float | None:
    """The label "fish" is the default, and so tells nothing: then biomass over weight gives the unit."""
    return (
        fish(units.numbers)
        if units.numbers != "fish"
        else unit_ratio(kilograms(units.biomass), kilograms(units.weight))
    )


def _numbers_label(units: Units) -> str:
    return units.numbers if units.numbers != "fish" else f"{units.biomass} over {units.weight}"
