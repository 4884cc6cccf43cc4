"""Refuses a table whose headers state other units than the problem's [units]. Nothing is ever converted."""

import math

from optfish.common.errors import InputError
from optfish.common.table import Table
from optfish.readers.units import kilograms, unit_of

from .base import Units


def check_biomass_column(table: Table, header: str, units: Units) -> None:
    factor = unit_ratio(kilograms(unit_of(table, header)), kilograms(units.biomass))
    refuse_other_unit(table, header, factor, units.biomass)


def unit_ratio(stated: float | None, needed: float | None) -> float | None:
    """The factor from the stated unit to the needed one; None if either is not recognised."""
    return stated / needed if stated and needed else None


def refuse_other_unit(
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
