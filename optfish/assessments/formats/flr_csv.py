"""FLR's FLStock as one long table, with the columns slot, age, year and data."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from optfish.assessments.record import Assessment
from optfish.assessments.spreadsheets import gridded, whole_labels
from optfish.assessments.yearly import Yearly
from optfish.common.errors import InputError
from optfish.common.table import Table
from optfish.readers.tables import read_table
from optfish.readers.text import decode

from .choosing import choose_stock
from .flr_slots import BY_AGE, OTHER_DIMENSIONS, TOTALS, assessment_of, refuse_several

_UNUSED_SLOTS = ("discards",)


def recognises(path: Path, head: bytes) -> bool:
    try:
        lines = decode(head, path)[0].lower().split("\n")[:20]
    except InputError:
        return False
    is_script = path.suffix.lower() in (".r", ".rmd", ".qmd", ".md", ".py", ".html")
    return not is_script and any({"slot", "age", "year", "data"} <= set(re.findall("[a-z]+", line)) for line in lines)


def read(path: Path, stock: str | None) -> Assessment:
    table, name = _one_stock(read_table(path, "slot"), stock, path.name)
    for dimension in OTHER_DIMENSIONS:
        if column := table.find(dimension):
            refuse_several(dimension, len(set(table[column])), path.name)
    rows_of = defaultdict(list)
    for row, slot in enumerate(table[table.require("slot")]):
        rows_of[str(slot)].append(row)
    slots = {
        slot: _slot(table.rows(rows), f"{path.name} ({slot})", slot in TOTALS)
        for slot, rows in rows_of.items()
        if slot in BY_AGE or slot in TOTALS
    }
    assessment = assessment_of(slots, path.name)
    assessment.name = name
    if unknown := sorted(rows_of.keys() - {*slots, *_UNUSED_SLOTS}):
        assessment.warnings.append(f"{path.name} has rows of unknown slots, passed over: {', '.join(unknown[:10])}.")
    _warn_of_missing_rows(assessment, {slot: len(rows_of[slot]) for slot in slots if slot in BY_AGE}, path.name)
    return assessment


def _one_stock(table: Table, asked: str | None, source: str) -> tuple[Table, str | None]:
    column = table.find("cname") or table.find("stock")
    if column is None:
        if asked is not None:
            raise InputError(f"--stock: {source} has no column 'cname' that names stocks. Leave it out.")
        return table, None
    names = [str(cell) for cell in table[column]]
    chosen = choose_stock(list(dict.fromkeys(names)), asked, source)
    return table.rows([row for row, name in enumerate(names) if name == chosen]), chosen


def _slot(rows: Table, source: str, is_total: bool) -> Yearly:
    years, values = whole_labels(rows, rows.require("year")), rows.numbers("data", blanks=True)
    ages = np.zeros(len(years)) if is_total else whole_labels(rows, rows.require("age"))
    units = str(rows[column][0]) if (column := rows.find("units")) else ""
    return gridded(source, years, ages, values, title=units)


def _warn_of_missing_rows(assessment: Assessment, row_counts: dict[str, int], source: str) -> None:
    """FLR writes every slot for every year and age, so a shorter slot was filtered, or the file was cut."""
    most = max(row_counts.values(), default=0)
    short = [f"{slot} has {count}" for slot, count in row_counts.items() if count < most]
    short += [f"{slot} has none" for slot in ("harvest.spwn", "m.spwn") if slot not in row_counts]
    if short:
        assessment.warnings.append(
            f"A whole slot of {source} has {most} rows, but {', '.join(short)}. Check that the file is complete."
        )
