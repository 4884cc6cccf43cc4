"""FLR's FLStock as one long table, with the columns slot, age, year and data."""

import re
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...readers.tables import read_table
from ...readers.text import decode
from ...table import Table
from ..record import Assessment, Series, SeriesKind
from ..spreadsheets import gridded, whole_labels
from .choosing import choose_stock

SLOTS = {
    "stock.n": "numbers",
    "harvest": "fishing_mortality",
    "m": "natural_mortality",
    "mat": "maturity",
    "stock.wt": "weight",
    "harvest.spwn": "f_before_spawning",
    "m.spwn": "m_before_spawning",
    "catch.n": "catch_numbers",
    "catch.wt": "catch_weight",
    "landings.n": "landings_numbers",
    "landings.wt": "landings_weight",
    "discards.n": "discard_numbers",
    "discards.wt": "discard_weight",
}
TOTALS: dict[str, SeriesKind] = {"catch": "catch", "landings": "landings", "stock": "total_biomass"}
_OTHER_DIMENSIONS = {"unit": "units (such as sexes)", "season": "seasons", "area": "areas", "iter": "iterations"}


def recognises(path: Path, head: bytes) -> bool:
    try:
        lines = decode(head, path)[0].lower().split("\n")[:20]
    except InputError:
        return False
    return any({"slot", "age", "year", "data"} <= set(re.findall("[a-z]+", line)) for line in lines)


def read(path: Path, stock: str | None) -> Assessment:
    table = read_table(path, "slot")
    if column := table.find("cname") or table.find("stock"):
        names = [str(cell) for cell in table[column]]
        chosen = choose_stock(list(dict.fromkeys(names)), stock, path.name)
        table = table.rows([row for row, name in enumerate(names) if name == chosen])
    for dimension, plural in _OTHER_DIMENSIONS.items():
        if (column := table.find(dimension)) and len(set(table[column])) > 1:
            raise InputError(f"{path.name} has several {plural}, and optfish models one. Combine them in FLR first.")
    assessment = Assessment()
    slots = table[table.require("slot")]
    for slot in dict.fromkeys(slots):
        if slot in SLOTS or slot in TOTALS:
            rows = table.rows([row for row, name in enumerate(slots) if name == slot])
            _read_slot(assessment, str(slot), rows, f"{path.name} ({slot})")
    return assessment


def _read_slot(assessment: Assessment, slot: str, rows: Table, source: str) -> None:
    years, values = whole_labels(rows, rows.require("year")), rows.numbers("data", blanks=True)
    if np.isnan(values).all():
        return
    if slot in TOTALS:
        totals = gridded(source, years, np.zeros(len(years)), values)
        assessment.published.append(Series(TOTALS[slot], source, totals.years, totals.values[:, 0]))
        return
    unit = str(rows[column][0]) if (column := rows.find("units")) else ""
    if slot == "harvest" and unit == "hr":
        raise InputError(f"{source} holds harvest rates, and optfish needs F. Convert them in FLR first.")
    ages = whole_labels(rows, rows.require("age"))
    assessment.tables[SLOTS[slot]] = gridded(
        source, years, ages, values, title="millions" if unit == "millions" else ""
    )
