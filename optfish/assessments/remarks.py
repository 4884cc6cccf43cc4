"""The units that a spreadsheet states in a title or a footnote, such as "numbers in millions"."""

import re
from itertools import islice
from pathlib import Path

from optfish.common.errors import InputError
from optfish.readers.rows import read_sheet
from optfish.readers.tables import MAX_ROWS

from .yearly import WEIGHTS

_MULTIPLE = re.compile(r"\b(?:thousands?|millions?|billions?)\b|\b1?000s\b|'000\b|\b10 ?\^ ?\d\b")
_MASS = re.compile(r"(?:\bin |\()(g|grams?|kg|kilograms?|lbs?|pounds)\b")
_OF_NUMBERS = re.compile(r"\b(n|numbers?|abundance|population|individuals|of fish)\b")
_OF_WEIGHTS = re.compile(r"\b(wts?|weights?)\b")
_OF_OTHER_THINGS = re.compile(r"\b(catch\w*|landings|discards|eggs|ssb|biomass|tonnes|tons)\b")
_END_OF_CLAUSE = re.compile(r"[;,.](?:\s|$)|;|\band\b")


def remarked_units(path: Path, source: str, warnings: list[str]) -> dict[str, str]:
    """The unit of each quantity for which a line outside the table gives one."""
    rows = (row.filled() for row in islice(read_sheet(path, "age").rows, MAX_ROWS))
    lines = [[cell[:300] for cell in cells if isinstance(cell, str)] for cells in rows if len(cells) <= 2]
    units: dict[str, str] = {}
    for line in map(", ".join, lines):
        for clause in _END_OF_CLAUSE.split(line.lower()):
            for quantity, unit in _units_in(clause).items():
                if units.setdefault(quantity, unit).rstrip("s") != unit.rstrip("s"):
                    raise InputError(
                        f"{source}: its notes give {quantity} both in {units[quantity]} and in {unit}. Keep one."
                    )
        if _MULTIPLE.search(line.lower()) and "numbers" not in units:
            warnings.append(
                f"{source}: the note '{line}' is not taken as the unit of the stock's numbers. If it is, give "
                "--numbers-unit."
            )
    return units


def _units_in(clause: str) -> dict[str, str]:
    units: dict[str, str] = {}
    if _OF_OTHER_THINGS.search(clause):
        return units
    if (multiple := _MULTIPLE.search(clause)) and _OF_NUMBERS.search(clause):
        units["numbers"] = multiple[0].strip()
    if (mass := _MASS.search(clause)) and _OF_WEIGHTS.search(clause):
        units |= dict.fromkeys(WEIGHTS, mass[1])
    return units
