"""The Aberdeen files: `.sen`, the input of a forecast, and `.sum`, the stock's history."""

import re
from itertools import pairwise

import numpy as np

from optfish.common.errors import InputError

from .by_age import with_discards
from .fields import split_lines
from .record import Assessment, SeriesKind
from .summaries import read_columns
from .yearly import Yearly, whole_range

_LABELS = {"n": "numbers", "ws": "weight", "m": "natural_mortality", "mt": "maturity", "sh": "fishing_mortality"}
_LABELS |= {"wh": "catch_weight", "sd": "discard_mortality", "wd": "discard_weight"}


def read_sen(lines: list[str], source: str) -> Assessment:
    rows = split_lines(lines, source)
    head = rows[0].leading() if rows else []
    if len(head) < 3:
        raise InputError(f"{source}: the line under the title must give the first age, the last age and the year.")
    place = f"{source}, line {rows[0].number}"
    ages, years = whole_range(head[0], head[1], "ages", place), whole_range(head[2], head[2], "years", place)
    found: dict[str, dict[int, float]] = {}
    for line in rows[1:]:
        if label := re.fullmatch(r"([a-z]+)(\d{1,4})", str(line.cells[0]).lower()):
            value = line.cells[1] if len(line.cells) > 1 else ""
            if label[1] in (*_LABELS, "r", "si"):
                if isinstance(value, str) or found.setdefault(label[1], {}).get(int(label[2]), value) != value:
                    raise InputError(
                        f"{source}, line {line.number}: {label[0]} needs a number after it, and only once."
                    )
                found[label[1]][int(label[2])] = value
    if any(found.get("si", {}).values()):
        raise InputError(
            f"{source} has an industrial fleet (sI), and optfish has one fleet. Add it to sD, and remove it."
        )
    tables = {}
    for name in found.keys() & _LABELS.keys():
        numbered = sorted(found[name])  # by age, or from 1
        if numbered not in (ages.tolist(), list(range(1, len(ages) + 1))):
            raise InputError(
                f"{source} must have one row {name.upper()} for each age from {ages[0]} to {ages[-1]}. Mend them."
            )
        tables[_LABELS[name]] = Yearly(
            f"{source} ({name.upper()})", years, ages, np.array([[found[name][at] for at in numbered]])
        )
    pairs = [[cell for cell in line.cells if cell != ""] for line in rows[-8:]]
    ranges = [
        (int(pair[0]), int(pair[1]))
        for pair in pairs
        if len(pair) == 2 and pair[0] in list(ages) and pair[1] in list(ages)
    ]
    fbar = next((pair for pair in ranges if pair[0] <= pair[1]), None)
    recruits = next(iter(found.get("r", {}).values()), None)
    return Assessment(with_discards(tables), fbar=fbar, recruits=recruits, is_forecast=True, f_meaning="pattern")


def read_sum(lines: list[str], source: str) -> Assessment:
    """Its header's scale factors are often wrong, so they are ignored: the units come from the other tables."""
    rows = split_lines(lines, source)
    body = [line for line in rows if len(line.cells) >= 4 and isinstance(line.cells[0], float) and line.cells[0] > 1000]
    if not body:
        raise InputError(f"{source} has no rows of year, recruits and spawning biomass. Check that it is a .sum file.")
    header = "\n".join(lines[1 : body[0].number - 1]).lower()
    kinds: list[SeriesKind | None] = [None, "recruits", "ssb"]
    if 0 <= header.find("tsb") < header.find("ssb"):
        kinds = [None, "recruits", "total_biomass", "ssb"]
    elif len(body[0].cells) >= 9:
        kinds += ["total_biomass", "catch", None, None, None, "mean_f"]
    found = read_columns(body, kinds + [None] * (len(body[0].cells) - len(kinds)), source)
    for line, after in pairwise(rows):
        ages = after.leading()
        is_range = len(ages) == 2 and 0 <= ages[0] <= ages[1] and 0 < ages[1] < 100
        if is_range and re.match(r"mean\W*f", " ".join(map(str, line.cells)).lower()):
            found.fbar = int(ages[0]), int(ages[1])
            break
    return found
