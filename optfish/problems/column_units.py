"""Refuses a table whose headers state other units than the problem's [units]. Nothing is ever converted."""

import math
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from optfish.common.errors import InputError
from optfish.common.table import Table, column_key
from optfish.curves import FromTable
from optfish.readers.units import fish, kilograms, money, unit_of

if TYPE_CHECKING:
    from optfish.problems.age_structured.declaration import AgeStructured

    from .base import Units

_VAGUE_CURRENCIES = ("$", "kr")


def check_column_units(problem: "AgeStructured") -> None:
    """Only columns that the problem uses are checked, and only against labels that are recognised as units."""
    units, stock = problem.units, problem.stock
    if (table := stock.table) is not None:
        for header in _headers(table, _weight_columns(problem)):
            factor = _ratio(kilograms(unit_of(table, header)), kilograms(units.weight))
            _refuse_other_unit(table, header, factor, units.weight, "stock.scale.weight", stock.scale.weight)
        for header in _headers(table, [stock.initial]):
            factor = _ratio(fish(unit_of(table, header)), _fish_in_unit(units))
            _refuse_other_unit(table, header, factor, _numbers_label(units), "stock.scale.initial", stock.scale.initial)
        if problem.price is None or isinstance(problem.price, FromTable):
            for header in _headers(table, [getattr(problem.price, "column", None) or "price"]):
                _check_price(table, header, units, stock.scale.price)
    if isinstance(history := getattr(problem.noise, "table", None), Table):
        _check_history(history, units)


def check_biomass_column(table: Table, header: str, units: "Units") -> None:
    factor = _ratio(kilograms(unit_of(table, header)), kilograms(units.biomass))
    _refuse_other_unit(table, header, factor, units.biomass)


def _weight_columns(problem: "AgeStructured") -> list[object]:
    columns: list[object] = [problem.weight.column or "weight"] if isinstance(problem.weight, FromTable) else []
    keys = [(problem.stock, key) for key in ("catch_weight", "landings_weight", "discard_weight")]
    sections = keys + ([(problem.density, key) for key in ("sparse_weight", "dense_weight")] if problem.density else [])
    return columns + [key if getattr(section, key) is None else getattr(section, key) for section, key in sections]


def _headers(table: Table, columns: list[object]) -> Iterator[str]:
    """A key that holds numbers, and not a column's name, has no header."""
    for column in columns:
        if isinstance(column, str) and (header := table.find(column)):
            yield header


def _check_history(history: Table, units: "Units") -> None:
    for header in history:
        if column_key(header) == "ssb":
            check_biomass_column(history, header, units)
        elif column_key(header) in ("r", "rec", "recruits", "recruitment"):
            factor = _ratio(fish(unit_of(history, header)), _fish_in_unit(units))
            _refuse_other_unit(history, header, factor, _numbers_label(units))


def _check_price(table: Table, header: str, units: "Units", scale: float) -> None:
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
    masses = _ratio(_kilograms_in_biomass(units), kilograms(per))
    if masses is not None and (stated[1] == needed[1] or scale == 1):
        factor, label = masses * stated[0] / needed[0], f"{units.money} per {units.biomass}"
        _refuse_other_unit(table, header, factor, label, "stock.scale.price", scale)


def _kilograms_in_biomass(units: "Units") -> float | None:
    weight, numbers = kilograms(units.weight), fish(units.numbers)
    implied = weight * numbers if weight and numbers and units.numbers != "fish" else None
    return kilograms(units.biomass) or implied


def _fish_in_unit(units: "Units") -> float | None:
    """The label "fish" is the default, and so tells nothing: then biomass over weight gives the unit."""
    return fish(units.numbers) if units.numbers != "fish" else _ratio(kilograms(units.biomass), kilograms(units.weight))


def _numbers_label(units: "Units") -> str:
    return units.numbers if units.numbers != "fish" else f"{units.biomass} over {units.weight}"


def _ratio(stated: float | None, needed: float | None) -> float | None:
    return stated / needed if stated and needed else None


def _refuse_other_unit(
    table: Table, header: str, factor: float | None, needed: str, scale_key: str = "", scale: float = 1.0
) -> None:
    """A scale that is nearer to the factor than to 1 is taken to convert the column, so that it can still be varied."""
    if factor is None or math.isclose(factor, 1) or scale == 0:
        return
    if abs(math.log(scale / factor)) < abs(math.log(scale)):
        return
    by_scale = f", or set {scale_key} = {factor:g}" if scale_key else ""
    raise InputError(
        f"{table.source}: the column '{header}' is in {unit_of(table, header)}, and [units] needs {needed}. Multiply "
        f"the column by {factor:g} and change its unit{by_scale}."
    )
